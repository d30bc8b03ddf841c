"""Whether rows that another release of jaxdpg stored may stand beside those of this one.

Known changes of counts are in a table. A sample of the stored rows is also solved again, for those
changes that depend on a game's numbers, such as a tie that rounding now breaks the other way.
Perturbed rows from before format 3 are all solved again: their games had lost their exact numbers.
"""

import contextlib
import itertools
import math
import re
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import pandas as pd
import pyarrow as pa

from jaxdpg import __version__
from jaxdpg.games.families import FAMILIES
from jaxdpg.lab.experiment.columns import OUTCOME, SOLVER_AXES
from jaxdpg.lab.experiment.folder import Folder, Part
from jaxdpg.lab.experiment.plan import Plan, Task
from jaxdpg.lab.experiment.sources.batch import batch_size

_Solve: TypeAlias = Callable[[Iterator[Task]], Generator[tuple[Task, pa.Table]]]


class Change(NamedTuple):
    release: str  # The first that gives the new counts.
    runs: str
    columns: Mapping[str, Sequence[Any]]  # A row is affected if each column has one of its values.

    def affects(self, part: Part) -> bool:
        rows = part.read(list(self.columns)).to_pandas()
        return bool(rows.isin(self.columns).all(axis=1).any())


CHANGES = [
    Change(
        "0.2.0",
        "parity games and mean-payoff games from the warm start",
        {"family": ["parity-file", "mean-payoff-file"], "start": ["warm"]},
    ),
]

ROUNDING_FAULT = "an earlier jaxdpg rounded a game's exact numbers to floats when it perturbed it"

_SAMPLE_PARTS = 16  # Per source.
_SAMPLE_GAMES = 128  # Per source of ordinary games. A change to 1 run in 20 escapes 1 time in 700.
# Above this discount, or with a user's own numbers, rounding can change the counts of one game in
# hundreds, which only a large sample finds.
_ORDINARY_DISCOUNT = 0.95


def refuse_stale_rows(folder: Folder, plan: Plan, solve: _Solve) -> None:
    """Raises unless the rows of other releases are, as far as we can tell, what this one gives."""
    if folder.unchecked and (cause := _first_difference(folder, _perturbed(folder), plan, solve)):
        raise ValueError(
            f"{folder.path} cannot grow, since {ROUNDING_FAULT}, and its perturbed rows are from "
            f"that time: {cause}; run the sweep again in another folder"
        )
    releases = {part: part.versions()["jaxdpg"] for part in folder.parts}
    foreign = {part: release for part, release in releases.items() if release != __version__}
    if not foreign:
        return
    cause = next(_known_differences(foreign), None) or _first_difference(
        folder, _samples(list(foreign)), plan, solve
    )
    if cause:
        raise ValueError(
            f"{folder.path} has rows from jaxdpg {', '.join(sorted(set(foreign.values())))}, and "
            f"this is {__version__}: {cause}; use that version, or choose another folder"
        )


def may_have_rounded_games(folder: Folder) -> bool:
    """Whether the fault may have changed its counts. Other precisions round a game anyway."""
    return folder.unchecked and folder.settings["precision"] == "exact"


def refuse_mixed_counts(folders: Sequence[Folder]) -> None:
    """Raises if some folders have runs from before a known change, and others from after it."""
    perturbed = [folder for folder in folders if any(folder.settings["perturbation"])]
    if len(set(map(may_have_rounded_games, perturbed))) > 1:
        raise ValueError(
            f"{ROUNDING_FAULT}, and these folders have exact perturbed runs from both that time "
            "and since; load them one at a time"
        )
    releases = {part: part.versions()["jaxdpg"] for folder in folders for part in folder.parts}
    for change in CHANGES:
        before = {part for part in releases if _order(releases[part]) < _order(change.release)}
        if all(any(map(change.affects, side)) for side in (before, releases.keys() - before)):
            raise ValueError(
                f"jaxdpg {change.release} changed the counts of {change.runs}, and these folders "
                "have such runs from both before and after it; load them one at a time"
            )


def _known_differences(foreign: Mapping[Part, str]) -> Iterator[str]:
    ours = _order(__version__)
    for part, release in foreign.items():
        if _order(release) > ours:
            yield "it cannot know what a later version changed"
        for change in CHANGES:
            if _order(release) < _order(change.release) <= ours and change.affects(part):
                yield f"{change.release} changed the counts of {change.runs}"


def _first_difference(
    folder: Folder, samples: Iterator[tuple[int, pd.DataFrame]], plan: Plan, solve: _Solve
) -> str | None:
    places = {source.key: place for place, source in enumerate(plan.sources)}
    configurations = {one.key: place for place, one in enumerate(plan.configurations)}
    waiting: dict[int, pd.DataFrame] = {}  # The stored rows of each task that is under way.

    def tasks() -> Iterator[Task]:
        for number, (source, stored) in enumerate(samples):
            waiting[number] = stored
            groups = stored.groupby(list(SOLVER_AXES))["index"]
            wanted = {configurations[key]: sorted(set(indices)) for key, indices in groups}
            # These rows are never saved, so the task's start is free to tell it from the others.
            yield Task(places[folder.sources[source]], number, wanted)

    with contextlib.closing(solve(tasks())) as finished:
        differences = (_difference(waiting.pop(task.start), rows) for task, rows in finished)
        return next(filter(None, differences), None)


def _difference(stored: pd.DataFrame, fresh: pa.Table) -> str | None:
    both = stored.merge(fresh.to_pandas(), on=["index", *SOLVER_AXES], suffixes=("_then", ""))
    for name in OUTCOME:
        if name in stored and len(changed := both[both[f"{name}_then"] != both[name]]):
            row = changed.iloc[0]
            return (
                f"solving them again gives other counts, as in {row['family']} game "
                f"{row['index']} of {row['vertices']} vertices, where {name} was "
                f"{row[f'{name}_then']} and is now {row[name]}"
            )
    return None


def _perturbed(folder: Folder) -> Iterator[tuple[int, pd.DataFrame]]:
    for part in folder.parts:
        if (rows := part.read().to_pandas())["perturbation"].any():
            yield part.source, rows


def _samples(parts: Sequence[Part]) -> Iterator[tuple[int, pd.DataFrame]]:
    """Rows from all over each source: a few if its games are ordinary, and else whole parts."""
    for source, its_parts in itertools.groupby(sorted(parts), lambda part: part.source):
        chosen = _spread(list(its_parts), _SAMPLE_PARTS)
        for part in chosen:
            rows = part.read().to_pandas()
            if rows["family"].isin(FAMILIES).all() and rows["discount"].max() <= _ORDINARY_DISCOUNT:
                games = min(_SAMPLE_GAMES, batch_size(rows["edges"].max()))
                share = _spread(rows["index"].unique(), math.ceil(games / len(chosen)))
                rows = rows[rows["index"].isin(share)]
            yield source, rows


def _spread(items: Sequence[Any], most: int) -> list[Any]:
    count = min(most, len(items))
    return [items[place * len(items) // count] for place in range(count)]


def _order(release: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", release)[:3]))
