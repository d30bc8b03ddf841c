"""Filters the rows of sweeps, and makes their tables."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd

from jaxdpg.lab.analysis import merging, tables
from jaxdpg.lab.analysis.groups import ROUNDS, Group, counts_in, gather
from jaxdpg.lab.experiment.columns import GAME_AXES, IGNORED, PERTURBATION_AXES, SCHEMA, SOLVER_AXES
from jaxdpg.lab.experiment.folder import Folder
from jaxdpg.lab.experiment.timing import Timing
from jaxdpg.lab.experiment.user_functions import name_of


class Dataset:
    """The rows in sweeps' folders, and their tables. Only `rows()` holds all rows in memory."""

    def __init__(
        self,
        folders: Sequence[Folder],
        chosen: Sequence[tuple[str, list[Any]]] = (),
        owned: object = None,
    ) -> None:
        self.folders, self.chosen = folders, chosen
        self._owned = owned  # Keeps a temporary folder and games in memory alive.
        self._gathered: dict[tuple[str, ...], list[Group]] = {}

    @property
    def settings(self) -> dict[str, Any]:
        """What the sweep was asked to do. Where several folders differ, a setting is a list."""
        return merging.merged_settings(self.folders)

    def rows(self) -> pd.DataFrame:
        """A row for each game in each configuration."""
        chunks = [chunk.drop(columns=ROUNDS) for chunk in self._chunks()]
        return pd.concat(chunks or [SCHEMA.empty_table().to_pandas()], ignore_index=True)

    def where(self, **axes: Any) -> Self:
        """Keeps rows with these values, one or a list, and those that the axis does not affect."""
        if unknown := sorted(axes.keys() - set(SCHEMA.names)):
            raise TypeError(f"there is no column {unknown[0]}")
        chosen = list(self.chosen)
        for axis, given in axes.items():
            values = [given] if isinstance(given, str) or not np.iterable(given) else given
            chosen.append((axis, list(map(name_of, values))))
        return type(self)(self.folders, chosen, self._owned)

    def overview(self) -> pd.DataFrame:
        """The first table that `jaxdpg sweep` prints: pivots, their two phases, and rounds."""
        return tables.overview(self.groups())

    def times(self) -> pd.DataFrame:
        """Solving time without compiling, beside mean counts, for each setting and device.

        A batch is timed as a whole, so it is left out if `where` keeps only some of its games.
        """
        return tables.times(filter(self._keeps_all_of, merging.timings(self.folders)), self._axes())

    def summary(self, counter: str = "pivots") -> pd.DataFrame:
        """Mean, median, quantiles and maximum, with 95% confidence intervals."""
        seeds = {folder.settings["seed"] for folder in self.folders}
        return tables.summary(self.groups(), counter, with_seed=len(seeds) > 1)

    def growth(self, counter: str = "pivots") -> pd.DataFrame:
        """The exponent of a power law fitted to the mean against the number of vertices."""
        return tables.growth(self.groups(by_size=True), counter)

    def compare(self, counter: str = "pivots", **control: Any) -> pd.DataFrame:
        """Each configuration against the first one that has the given options, game by game."""
        if unknown := sorted(control.keys() - set(SOLVER_AXES)):
            raise TypeError(f"a control is chosen by {', '.join(SOLVER_AXES)}, not {unknown[0]}")
        wanted = {axis: name_of(value) for axis, value in control.items()}
        for group in self.groups():
            if wanted.items() <= group.axes.items() and counts_in(group.axes["method"], counter):
                options = {axis: group.axes[axis] for axis in SOLVER_AXES}
                return tables.comparison(self._chunks(), self._axes(), counter, options)
        hint = "" if counter == ROUNDS else f'; the counter that all methods have is "{ROUNDS}"'
        raise ValueError(
            f"the sweep has no configuration with {wanted} that counts {counter}{hint}"
        )

    def groups(self, *, by_size: bool = False) -> list[Group]:
        """The rows, tallied into one group per line of a table. The result is cached."""
        axes = self._axes(by_size=by_size)
        if axes not in self._gathered:
            self._gathered[axes] = gather(self._chunks(), axes)
        return self._gathered[axes]

    def environments(self) -> list[Mapping[str, str]]:
        """Each distinct combination of software and device that solved a batch."""
        each = (part.versions() for folder in self.folders for part in folder.parts)
        return list({str(found): found for found in each}.values())

    def _axes(self, *, by_size: bool = False) -> tuple[str, ...]:
        """The columns to group by. Files are pooled if solved once each, and otherwise apart."""
        settings = [folder.settings for folder in self.folders]
        if not merging.has_own_games(settings[0]):
            return tuple(axis for axis in GAME_AXES if axis != "file") + SOLVER_AXES
        repeated = any("files" in one and one["games"] > 1 for one in settings)
        apart = ("vertices",) if by_size else ("file",) if repeated else ()
        return ("family", *apart, "discount", *PERTURBATION_AXES, *SOLVER_AXES)

    def _keeps_all_of(self, timing: Timing) -> bool:
        setting = timing.setting
        return all(
            axis in setting and (setting[axis] in values or setting[_marker_of(axis)] == IGNORED)
            for axis, values in self.chosen
        )

    def _chunks(self) -> Iterator[pd.DataFrame]:
        for rows in merging.chunks(self.folders):
            for axis, values in self.chosen:
                rows = rows[rows[axis].isin(values) | (rows[_marker_of(axis)] == IGNORED)]
            is_objective = rows["method"] == "objective"
            rounds = rows["linear_programs"].where(is_objective, rows["iterations"])
            yield rows.assign(**{ROUNDS: rounds})


def _marker_of(axis: str) -> str:
    """The column that holds IGNORED where this axis has no effect."""
    # A boolean column cannot hold it. The same methods ignore phase_one.
    return "phase_one" if axis == "offset_factors" else axis
