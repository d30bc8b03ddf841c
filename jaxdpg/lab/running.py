"""Runs a sweep: solves each batch that its folder does not hold yet."""

import contextlib
import os
import shutil
import tempfile
import weakref
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from jaxdpg.lab.batches import solve_task
from jaxdpg.lab.folder import claim, part_path, write_part
from jaxdpg.lab.plan import Plan, Task, make_plan
from jaxdpg.lab.results import Results


def sweep(
    *, out: str | os.PathLike[str] | None = None, scheduler: str | None = None, **settings: Any
) -> Results:
    """Solves the same games under every combination of the settings, from a cold start.

    These take one value or a list: `family`, `vertices`, `degree`, `discount`, `method`, `start`,
    `phase_one`, `pivot_rule`, `switch_rule`, `updates` and `offset_factors`. These take one:
    `games`, `seed`, `batch`, `noise`, `tolerance`, `max_steps` and `precision`. With `files`, the
    games are the user's, each solved `games` times; `perturbation` and `mean_payoff` then apply.

    Rows go to the folder `out`, where the same call resumes, or to a temporary one that lasts as
    long as the results. `scheduler` is the address of a Dask cluster. See docs/lab.md.
    """
    return run(make_plan(**settings), out, scheduler, lambda rows: None)


def run(
    plan: Plan,
    out: str | os.PathLike[str] | None,
    scheduler: str | None,
    progress: Callable[[int], None],
) -> Results:
    if scheduler is not None:
        from jaxdpg.lab.cluster import solve_on_cluster
    folder = Path(tempfile.mkdtemp(prefix="jaxdpg-sweep-") if out is None else out)
    owner = _Remover(folder) if out is None else None

    def missing() -> Iterator[Task]:
        for task in plan.tasks():
            if part_path(folder, task).exists():
                progress(len(task.indices) * len(plan.configurations))
            else:
                yield task

    with claim(folder, plan):
        if scheduler is None:
            for task in missing():
                write_part(folder, task, solve_task(plan, task, progress))
        else:
            with contextlib.closing(solve_on_cluster(scheduler, plan, missing())) as finished:
                for task, rows in finished:
                    write_part(folder, task, rows)
                    progress(len(rows))
    return Results(folder, owner=owner)


class _Remover:
    """Removes a temporary folder when the last results that refer to it are gone."""

    def __init__(self, folder: Path) -> None:
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
