"""The `Results` of a sweep, and the two ways to get them: `sweep` and `load`."""

import os
import shutil
import tempfile
import weakref
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd
from matplotlib.figure import Figure

from jaxdpg.api import solve
from jaxdpg.errors import advising, resumable
from jaxdpg.lab.analysis.dataset import Dataset
from jaxdpg.lab.analysis.merging import refuse_unlike
from jaxdpg.lab.experiment.columns import IGNORED, SOLVER_AXES, SOLVER_SETTINGS, one_row
from jaxdpg.lab.experiment.folder import harmless_name, open_folder
from jaxdpg.lab.experiment.plan import Plan, make_plan
from jaxdpg.lab.experiment.runner import fill_folder
from jaxdpg.lab.experiment.sources import remake
from jaxdpg.lab.experiment.user_functions import recall
from jaxdpg.lab.report.document import write_report
from jaxdpg.lab.report.figures import illustrate
from jaxdpg.lab.report.notes import printed
from jaxdpg.options import CHOICES
from jaxdpg.solution import Solution

_Path: TypeAlias = str | os.PathLike[str]

_NOTHING_KEPT = "this folder is temporary; to keep the rows, give --out, or out= in Python"


class Results(Dataset):
    """A sweep's rows, tables, figures and report. Only `rows()` holds all rows in memory.

    A `counter` is a field of `stats`, or "rounds": linear programs for objective improvement, and
    iterations for the other methods. Every statistic includes unsolved and repaired games.
    """

    def figures(self, counter: str = "pivots") -> dict[str, Figure]:
        """Those that the sweep has data for, by name.

        The names are "growth", "perturbation", "distributions", "tails", "phases" and "rounds".
        """
        return {name: figure for name, (figure, _) in illustrate(self, counter).items()}

    def report(self, path: _Path) -> Path:
        """Writes the tables and figures as one self-contained HTML page, and returns its path.

        Inside a sweep's folder, the page's name gains a leading "_", so that pandas skips it.
        """
        if not self.groups():
            raise ValueError("there are no rows to report on")
        if Path(path).suffix.lower() in (".pdf", ".png", ".svg", ".csv", ".tex", ".md"):
            raise ValueError(f"a report is an HTML page, so {path} should end in .html")
        write_report(self, saved := harmless_name(Path(path)))
        return saved

    def rerun(self, row: Any, **changes: Any) -> Solution:
        """Solves a row's game again with all of that run's options, but for any `changes`."""
        row, settings = one_row(row, ("solver_seed", *SOLVER_AXES)), self.settings
        functions = settings["rule_fingerprints"]
        options = {axis: row[axis] for axis in SOLVER_AXES if row[axis] != IGNORED}
        for axis, name in options.items():
            if name in functions and name not in CHOICES.get(axis, ()) and axis not in changes:
                options[axis] = recall(name, functions[name])
        options |= {name: settings[name] for name in SOLVER_SETTINGS}
        options["seed"] = int(row["solver_seed"])
        return solve(remake(row), **options | changes)

    def __repr__(self) -> str:
        return "\n\n".join(
            block
            if isinstance(block, str)
            else pd.DataFrame(block.rows, columns=block.headings).to_string(index=False)
            for block in printed(self)
        )


def sweep(
    games: Any = None, *, out: _Path | None = None, scheduler: str | None = None, **settings: Any
) -> Results:
    """Solves the same games under every combination of the settings, from a cold start.

    These take one value or a list: `family`, `vertices`, `degree`, `discount`, `outcomes`,
    `perturbation`, `perturbation_law`, `perturbation_scale`, `method`, `start`, `phase_one`,
    `pivot_rule`, `switch_rule`, `updates` and `offset_factors`. These take one: `games`, `seed`,
    `batch`, `noise`, `tolerance`, `max_steps` and `precision`. A pivot rule or a family may be a
    function. For games of your own, pass `files`, or a batch or a list as `games`; each is solved
    `runs` times.

    Rows go to the folder `out`, or to a temporary one that lasts as long as the results. Only the
    rows that `out` lacks are solved. `scheduler` is the address of a Dask cluster. See docs/lab.md.
    """
    return run(make_plan(games=games, **settings), out, scheduler, lambda rows: None)


def load(folder: _Path | Iterable[_Path], *more: _Path) -> Results:
    """The results in one or more sweeps' folders. A running sweep gives the rows it has so far."""
    paths = [*([folder] if isinstance(folder, str | os.PathLike) else folder), *more]
    if not paths:
        raise ValueError("there are no folders to load")
    folders = [open_folder(path) for path in {Path(p).resolve(): Path(p) for p in paths}.values()]
    refuse_unlike(folders)
    return Results(folders)


def run(
    plan: Plan,
    out: _Path | None,
    scheduler: str | None,
    progress: Callable[[int], None],
) -> Results:
    """As `sweep`, for a plan that is already made. `progress` gets counts of finished rows."""
    folder = Path(tempfile.mkdtemp(prefix="jaxdpg-sweep-") if out is None else out)
    remover = _Remover(folder) if out is None else None
    with advising(folder, _NOTHING_KEPT) if remover else resumable(folder, "sweep"):
        fill_folder(folder, plan, scheduler, progress)
    return Results([open_folder(folder)], owned=(remover, plan))


class _Remover:
    """Removes a temporary folder when the last results that refer to it are gone."""

    def __init__(self, folder: Path) -> None:
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
