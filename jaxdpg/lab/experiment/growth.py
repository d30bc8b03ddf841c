"""Compares a plan with what a folder holds: the rows that are missing, and those in conflict."""

import json
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from jaxdpg.lab.experiment.columns import SOLVER_AXES
from jaxdpg.lab.experiment.folder import Folder
from jaxdpg.lab.experiment.plan import Plan, Task
from jaxdpg.lab.experiment.sources.given import Given
from jaxdpg.lab.experiment.sources.stored import Stored
from jaxdpg.lab.experiment.user_functions import fingerprint, name_of
from jaxdpg.messages import shown

_CHECKED_APART = ("files", "given", "rule_fingerprints")
_SOMETIMES_ABSENT = ("outcomes", "perturbation_law", "perturbation_scale")  # Where no row has one.


class Holdings:
    """The rows in a folder: for each source and configuration, ranges of the games' indices."""

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._ranges: dict[tuple[Any, Any], list[range]] = defaultdict(list)
        for part in folder.parts:
            grouped = part.read([*SOLVER_AXES, "index"]).group_by(SOLVER_AXES, use_threads=False)
            for row in grouped.aggregate([("index", "list")]).to_pylist():
                key = folder.sources[part.source], tuple(row[axis] for axis in SOLVER_AXES)
                self._ranges[key] = _joined([*self._ranges[key], *_ranges_of(row["index_list"])])
        self.rows = sum(len(one) for ranges in self._ranges.values() for one in ranges)

    def missing(self, plan: Plan) -> Iterator[Task]:
        """The plan's tasks, without the rows that are here already."""
        for task in plan.tasks():
            wanted = {}
            for place, indices in task.wanted.items():
                key = plan.sources[task.source].key, plan.configurations[place].key
                for held in self._ranges.get(key, ()):
                    if indices and held.start <= indices[-1] and indices[0] < held.stop:
                        indices = [index for index in indices if index not in held]
                        task = task._replace(whole=False)
                if indices:
                    wanted[place] = indices
            if wanted:
                yield task._replace(wanted=wanted)

    def refuse_conflicts(self, plan: Plan) -> None:
        """Raises unless every row here is one that a fresh run of the plan would give."""
        if conflict := next(self._conflicts(plan), None):
            raise ValueError(
                f"{self._folder.path} holds a sweep with other settings ({conflict}); "
                "choose another folder"
            )

    def _conflicts(self, plan: Plan) -> Iterator[str]:
        old, new = self._folder.settings, plan.settings
        # A value that never gave a row, such as a rule that failed, may be taken back. Without a
        # lock, though, another run may be about to give that row.
        may_shrink = self._folder.locked and self._is_within(plan)
        yield from _conflicts_of_own_games(old, plan, may_shrink)
        for name in new | old:
            before, now = old.get(name), new.get(name)
            change = f"{name} was {json.dumps(before)} and is now {json.dumps(now)}"
            if (isinstance(before, list) and isinstance(now, list)) or name == "games":
                grown = new[name] >= old[name] if name == "games" else {*old[name]} <= {*new[name]}
                if not (grown or may_shrink):
                    yield f"{change}, but a sweep can only grow"
            elif name not in (*_CHECKED_APART, *_SOMETIMES_ABSENT, "batch") and before != now:
                yield change
        used = {value for source, options in self._ranges for value in (source[0], *options)}
        for pinned in plan.functions:
            name, now = name_of(pinned), pinned.fingerprint
            if self._folder.format_version == 1:
                now = fingerprint(pinned.function, format_1=True)
            edited = old["rule_fingerprints"].get(name, now) != now
            if edited and (name in used or not self._folder.locked):
                yield f"the function {shown(name)} has changed"

    def _is_within(self, plan: Plan) -> bool:
        games = {source.key: source.games for source in plan.sources}
        configurations = {one.key for one in plan.configurations}
        return all(
            options in configurations and ranges[-1].stop <= games.get(source, 0)
            for (source, options), ranges in self._ranges.items()
        )


def _conflicts_of_own_games(old: dict[str, Any], plan: Plan, may_shrink: bool) -> Iterator[str]:
    """A run's index gives it its seed, so games and runs may be added only after the others."""
    source, new, games = plan.sources[0], plan.settings, 0
    if any((kind in old) != (kind in new) for kind in ("files", "given")):
        yield "its games are from another source"
    elif isinstance(source, Stored):
        before, now = list(old["files"].items()), list(new["files"].items())
        if before != now[: len(before)] and not (may_shrink and now == before[: len(now)]):
            yield "the files have changed, and new ones may only follow the old ones"
        games = sum(file.members for file in source.files[: len(before)])
    elif isinstance(source, Given):
        games = old["given"]["games"]
        if not old["given"].items() <= source.record(games).items():
            yield "the games have changed, and new ones may only follow the old ones"
    if games > 1 and old["games"] != new["games"]:
        yield (
            f"each game had {old['games']} runs and now has {new['games']}, which would give the "
            "runs other seeds"
        )


def _ranges_of(indices: list[int]) -> list[range]:
    ordered = np.sort(indices)
    pieces = np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1)
    return [range(piece[0], piece[-1] + 1) for piece in pieces]


def _joined(ranges: list[range]) -> list[range]:
    joined: list[range] = []
    for one in sorted(ranges, key=lambda one: one.start):
        if joined and one.start <= joined[-1].stop:
            joined[-1] = range(joined[-1].start, max(joined[-1].stop, one.stop))
        else:
            joined.append(one)
    return joined
