"""The tables of a sweep, as data frames with a row for each group of games."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxdpg.lab.analysis.groups import ROUNDS, Group, counts_in, split, telling_axes
from jaxdpg.lab.analysis.statistics import Distribution, PowerLaw, fit_power_law
from jaxdpg.lab.experiment.columns import IGNORED, PERTURBATION_AXES, SAME_GAME, SOLVER_AXES
from jaxdpg.lab.experiment.timing import Timing

PHASES = ("phase_one_pivots", "phase_two_pivots")

_QUANTILES = {"median": 0.5, "q90": 0.9, "q99": 0.99}


class Curve(NamedTuple):
    """One counter against the number of vertices, with the other axes fixed."""

    axes: dict[str, Any]
    sizes: list[int]
    counts: list[Distribution]
    law: PowerLaw | None


class Smoothed(NamedTuple):
    """One counter against the size of the perturbation, with the other axes fixed."""

    axes: dict[str, Any]
    counts: dict[float, Distribution]  # By size, in ascending order.


def overview(groups: Sequence[Group]) -> pd.DataFrame:
    def describe(group: Group) -> dict[str, Any]:
        counts = group.counts
        simplex = {
            **counts["pivots"].mean().columns("pivots"),
            "median": counts["pivots"].quantile(0.5).value,
            "max": group.hardest["pivots"][0],
            **{phase: counts[phase].mean().value for phase in PHASES},
        }
        if not counts_in(group.axes["method"], "pivots"):
            simplex = dict.fromkeys(simplex, np.nan)
        return {**group.census, **simplex, **counts[ROUNDS].mean().columns(ROUNDS)}

    return _frame([(group.axes, describe(group)) for group in groups])


def summary(groups: Sequence[Group], counter: str, *, with_seed: bool) -> pd.DataFrame:
    def describe(group: Group) -> dict[str, Any]:
        counts = group.counts[counter]
        columns = {**group.census, **counts.mean().columns("mean")}
        for name, share in _QUANTILES.items():
            columns |= counts.quantile(share).columns(name)
        largest, index, seed = group.hardest[counter]
        return columns | {
            "max": largest,
            "above_max": counts.chance_above_maximum(),
            "hardest_index": index,
            **({"hardest_seed": seed} if with_seed else {}),
        }

    return _frame([(group.axes, describe(group)) for group in with_counter(groups, counter)])


def times(timings: Iterable[Timing], axes: Sequence[str]) -> pd.DataFrame:
    """Devices are never pooled. An axis is None for the batches that mix its values."""
    totals: dict[Any, Any] = defaultdict(lambda: np.zeros(4))
    for one in timings:
        line = tuple(map(one.setting.get, axes)), one.device
        totals[line] += one.games, one.pivots, one.rounds, one.seconds

    def describe(setting: Any, device: str) -> tuple[dict[str, Any], dict[str, Any]]:
        games, pivots, rounds, seconds = totals[setting, device]
        point = dict(zip(axes, setting, strict=True))
        return point, {
            "device": device,
            "games": int(games),
            "pivots": pivots / games if counts_in(point["method"], "pivots") else np.nan,
            ROUNDS: rounds / games,
            "seconds": seconds,
            "microseconds_per_game": 1e6 * seconds / games,
            "microseconds_per_pivot": 1e6 * seconds / pivots if pivots else np.nan,
        }

    return _frame([describe(*line) for line in totals])


def curves(groups: Sequence[Group], counter: str) -> list[Curve]:
    found = []
    for held, by_size in _against("vertices", groups, counter).items():
        sizes, counts = list(by_size), list(by_size.values())
        found.append(Curve(dict(held), sizes, counts, fit_power_law(sizes, counts)))
    return found


def smoothed(groups: Sequence[Group], counter: str) -> list[Smoothed]:
    """The unperturbed games have no law and no scale, so they start the curve of each."""
    each = _against("perturbation", groups, counter)

    def unperturbed(held: Any) -> dict[Any, Distribution]:
        return each.get(tuple((a, IGNORED if a in PERTURBATION_AXES else v) for a, v in held), {})

    return [Smoothed(dict(held), unperturbed(held) | its) for held, its in each.items() if any(its)]


def _against(
    axis: str, groups: Sequence[Group], counter: str
) -> dict[Any, dict[Any, Distribution]]:
    """For each setting of the other axes, the counts at each value of this one, ascending."""
    found: dict[Any, dict[Any, Distribution]] = defaultdict(dict)
    for group in with_counter(groups, counter):
        held = tuple(item for item in group.axes.items() if item[0] != axis)
        found[held][group.axes[axis]] = group.counts[counter]
    return {held: dict(sorted(counts.items())) for held, counts in found.items()}


def growth(groups: Sequence[Group], counter: str) -> pd.DataFrame:
    def describe(sizes: Sequence[int], law: PowerLaw) -> dict[str, Any]:
        fit = law.exponent.columns("exponent") | {"factor": law.factor}
        return {"smallest": sizes[0], "largest": sizes[-1]} | fit | {"last_slope": law.last_slope}

    found = curves(groups, counter)
    fitted = [(axes, describe(sizes, law)) for axes, sizes, _, law in found if law]
    return _frame(fitted, [curve.axes for curve in found])


def comparison(
    chunks: Iterable[pd.DataFrame],
    axes: Sequence[str],
    counter: str,
    control: Mapping[str, Any],
) -> pd.DataFrame:
    """Each configuration against `control`, game by game. A chunk holds all rows of its games."""
    samples: dict[Any, list[Distribution]] = defaultdict(lambda: [Distribution() for _ in range(3)])
    for chunk in chunks:
        is_control = (chunk[list(SOLVER_AXES)] == pd.Series(control)).all(axis=1)
        theirs = chunk[is_control][[*SAME_GAME, counter]].rename(columns={counter: "control"})
        for key, rows in split(chunk[~is_control].merge(theirs, on=list(SAME_GAME)), axes):
            if counts_in(rows["method"].iloc[0], counter):
                columns = rows[counter], rows["control"], rows[counter] - rows["control"]
                for sample, column in zip(samples[key], columns, strict=True):
                    sample.add(column)

    def describe(ours: Distribution, theirs: Distribution, gap: Distribution) -> dict[str, Any]:
        values, games = gap.histogram()
        return {
            "games": gap.games,
            "mean": ours.mean().value,
            "baseline": theirs.mean().value,
            **gap.mean().columns("difference"),
            "fewer": games[values < 0].sum() / gap.games,
            "more": games[values > 0].sum() / gap.games,
        }

    described = [(dict(zip(axes, key, strict=True)), describe(*s)) for key, s in samples.items()]
    return _frame(described, [dict(axes) | dict(control) for axes, _ in described])


def with_counter(groups: Sequence[Group], counter: str) -> list[Group]:
    """The groups whose method has this counter."""
    return [group for group in groups if counts_in(group.axes["method"], counter)]


def _frame(
    rows: Sequence[tuple[Mapping[str, Any], dict[str, Any]]],
    unlisted: Sequence[Mapping[str, Any]] = (),
) -> pd.DataFrame:
    """A table that starts with the axes in which its rows differ, or differ from `unlisted`."""
    shown = telling_axes([*(axes for axes, _ in rows), *unlisted])
    return pd.DataFrame([{axis: axes[axis] for axis in shown} | rest for axes, rest in rows])
