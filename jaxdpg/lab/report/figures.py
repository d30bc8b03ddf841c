"""The figures of a sweep."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxdpg.lab.analysis import tables
from jaxdpg.lab.analysis.dataset import Dataset
from jaxdpg.lab.analysis.groups import ROUNDS, Group, telling_axes
from jaxdpg.lab.analysis.statistics import Distribution, Estimate
from jaxdpg.lab.experiment.columns import GAME_AXES
from jaxdpg.lab.report import style, wording
from jaxdpg.lab.report.panels import Illustration, bar_figure, series_figure

_MOST_BINS = 50
_MOST_SIZE_TICKS = 9
_MOST_NAMED = 4


def illustrate(dataset: Dataset, counter: str) -> dict[str, Illustration]:
    """Each figure that the sweep has data for."""
    groups, by_size = dataset.groups(), dataset.groups(by_size=True)
    curves, smoothed = tables.curves(by_size, counter), tables.smoothed(groups, counter)
    counted, simplex = tables.with_counter(groups, counter), tables.with_counter(groups, "pivots")
    drawn = {}
    if any(curve.law for curve in curves):
        drawn["growth"] = _growth(curves, counter)
    if any(len(curve.counts) > 1 for curve in smoothed):
        drawn["perturbation"] = _perturbation(smoothed, counter)
    if counted:
        drawn["distributions"] = _distributions(counted, counter)
        drawn["tails"] = _tails(counted, counter)
    if simplex:
        drawn["phases"] = _phases(simplex)
        drawn["rounds"] = _rounds(simplex, [g for g in groups if g.axes["method"] == "strategy"])
    return drawn


def _growth(curves: Sequence[tables.Curve], counter: str) -> Illustration:
    def draw(panel: Any, series: Sequence[tuple[str, tables.Curve]]) -> dict[Any, str]:
        labels = {}
        sizes = sorted({size for _, curve in series for size in curve.sizes})
        few = len(sizes) <= _MOST_SIZE_TICKS
        gaps = np.diff(np.log(sizes))
        for (label, curve), colour, marker in zip(
            series, style.COLOURS, style.MARKERS, strict=False
        ):
            assert curve.law is not None
            means = [count.mean() for count in curve.counts]
            slope = curve.law.exponent
            exponent = f"k = {wording.plus_minus(slope.value, slope.margin, 2)}"
            if zeros := [n for n, mean in zip(curve.sizes, means, strict=True) if not mean.value]:
                exponent += f" (mean 0 at n = {', '.join(map(str, zeros))})"
            points = panel.errorbar(
                curve.sizes,
                [mean.value or math.nan for mean in means],
                _margins(means) if few else None,
                fmt=marker,
                color=colour,
                markersize=3.5 if few else 2,
                capsize=1.5,  # The legend keeps clear of caps, but not of bars.
            )
            labels[points] = f"{label}: {exponent}" if label else exponent
            ends = np.array([curve.sizes[0], curve.sizes[-1]])
            panel.plot(ends, curve.law.factor * ends**slope.value, c=colour, lw=0.9)
        panel.set(xscale="log", yscale="log")
        if gaps.min() >= gaps.sum() / _MOST_SIZE_TICKS:  # Each size has room for its own tick.
            panel.set_xticks(sizes, [f"{size:,}" for size in sizes])
            panel.set_xticks([], minor=True)
        else:
            style.log_ticks(panel.xaxis, sizes[0], sizes[-1])
        # An interval may reach below zero, which a logarithmic axis cannot show.
        style.log_ticks(panel.yaxis, panel.dataLim.minposy, panel.dataLim.ymax)
        return labels

    name = _counter_name(counter)
    drawn = series_figure(
        [curve for curve in curves if curve.law],
        draw,
        ("vertices, $n$", f"mean {name} per game"),
        f"Mean {name} per game against the number of vertices n, with 95% confidence intervals. "
        "Each line is a fit of c · nᵏ, and the legend gives its exponent k.",
    )
    axes = telling_axes([curve.axes for curve in curves])
    if unfitted := [wording.describe({a: c.axes[a] for a in axes}) for c in curves if not c.law]:
        more = f"; and {len(unfitted) - _MOST_NAMED:,} more" * (len(unfitted) > _MOST_NAMED)
        reason = "Not drawn, for lack of a mean above 0 at two sizes"
        style.footnote(drawn.figure, f"{reason}: {'; '.join(unfitted[:_MOST_NAMED])}{more}.")
    return drawn


def _perturbation(curves: Sequence[tables.Smoothed], counter: str) -> Illustration:
    sizes = sorted({size for curve in curves for size in curve.counts})

    def draw(panel: Any, series: Sequence[tuple[str, tables.Smoothed]]) -> dict[Any, str]:
        labels = {}
        style.log_x_with_zero(panel, sizes)
        for (label, curve), colour, marker in zip(
            series, style.COLOURS, style.MARKERS, strict=False
        ):
            means = [count.mean() for count in curve.counts.values()]
            x, y = np.array(list(curve.counts)), np.array([mean.value for mean in means])
            points = panel.errorbar(
                x, y, _margins(means), fmt=marker, color=colour, markersize=3.5, capsize=1.5
            )
            labels[points] = label
            panel.plot(x[x > 0], y[x > 0], c=colour, lw=0.9)  # No line leads to 0 on this axis.
        style.linear_ticks(panel.yaxis, 0, panel.dataLim.ymax)
        return labels

    name = _counter_name(counter)
    return series_figure(
        curves,
        draw,
        ("perturbation", f"mean {name} per game"),
        f"Mean {name} per game against the size of the perturbation, on a logarithmic axis, with "
        "95% confidence intervals.",
    )


def _distributions(groups: Sequence[Group], counter: str) -> Illustration:
    def draw(panel: Any, series: Sequence[tuple[str, Group]]) -> dict[Any, str]:
        labels = {}
        for (label, group), colour in zip(series, style.COLOURS, strict=False):
            share, edges = _binned(group.counts[counter])
            panel.stairs(share, edges, fill=True, color=colour, alpha=0.12)
            labels[panel.stairs(share, edges, color=colour, linewidth=1.1)] = label
        style.linear_ticks(panel.yaxis, 0, panel.dataLim.ymax)
        style.percent_ticks(panel.yaxis)
        # A bin starts half a count early, but no tick should stand below zero.
        low, high = panel.dataLim.intervalx
        style.linear_ticks(panel.xaxis, max(low, 0), high, integer=True)
        panel.set_xlim(left=min(low, panel.get_xlim()[0]))
        return labels

    name = _counter_name(counter)
    caption = f"The distribution of {name}: the share of games at each count."
    return series_figure(groups, draw, (name, "share of games"), caption)


def _tails(groups: Sequence[Group], counter: str) -> Illustration:
    def draw(panel: Any, series: Sequence[tuple[str, Group]]) -> dict[Any, str]:
        labels = {}
        for (label, group), colour in zip(series, style.COLOURS, strict=False):
            values, games = group.counts[counter].histogram()
            at_least = np.cumsum(games[::-1])[::-1] / games.sum()
            (line,) = panel.step(values, at_least, where="pre", color=colour, linewidth=1.1)
            labels[line] = label
            panel.plot(values[-1], at_least[-1], "o", color=colour, markersize=2.5)
        panel.set_yscale("log")
        style.log_ticks(panel.yaxis, min(panel.dataLim.ymin, 0.5), 1)
        style.percent_ticks(panel.yaxis)
        style.linear_ticks(panel.xaxis, *panel.dataLim.intervalx, integer=True)
        return labels

    name = _counter_name(counter)
    caption = f"The share of games that need at least so many {name}. A dot marks the maximum."
    return series_figure(groups, draw, (name, "games with at least so many"), caption)


def _phases(groups: Sequence[Group]) -> Illustration:
    def draw(panel: Any, series: Sequence[Group]) -> None:
        places, left = np.arange(len(series)), np.zeros(len(series))
        names = ("phase 1: up to the first corner", "phase 2: after the first corner")
        for phase, name, colour in zip(
            tables.PHASES, names, (style.BLUE, style.ORANGE), strict=True
        ):
            means = np.array([group.counts[phase].mean().value for group in series])
            bars = panel.barh(places, means, 0.6, left, color=colour, label=name)
            left += means
        split = [" + ".join(_brief(g.counts[p].mean()) for p in tables.PHASES) for g in series]
        panel.bar_label(bars, split, padding=3, fontsize=style.SMALL)
        style.linear_ticks(panel.xaxis, 0, 1.4 * left.max())  # With room for the labels.

    caption = "Mean pivots per game, before and after the simplex first reaches the polytope."
    return bar_figure(groups, draw, "mean pivots per game", caption)


def _rounds(groups: Sequence[Group], rivals: Sequence[Group]) -> Illustration:
    def draw(panel: Any, series: Sequence[Group]) -> None:
        sides = {
            "objective improvement: linear programs": [g.counts[ROUNDS].mean() for g in series]
        }
        if rivals:
            sides["strategy improvement: rounds"] = [_rival_rounds(rivals, one) for one in series]
        height = 0.72 / len(sides)
        for side, ((name, means), colour) in enumerate(
            zip(sides.items(), style.COLOURS, strict=False)
        ):
            places = np.arange(len(means)) + (side - (len(sides) - 1) / 2) * height
            bars = panel.barh(
                places,
                [mean.value for mean in means],
                height,
                xerr=_margins(means),
                error_kw={"linewidth": 0.8},
                color=colour,
                label=name,
            )
            panel.bar_label(bars, list(map(_brief, means)), padding=3, fontsize=style.SMALL - 1)
        style.linear_ticks(panel.xaxis, 0, 1.12 * panel.dataLim.xmax)

    beside = ", beside strategy improvement's rounds" if rivals else ""
    caption = f"Mean linear programs per game of objective improvement{beside}."
    return bar_figure(groups, draw, "mean per game", caption)


def _rival_rounds(rivals: Sequence[Group], to: Group) -> Estimate:
    """Those of the rival with the same games and the nearest options. NaN if there is none."""
    alike = [one for one in rivals if all(one.axes.get(a) == to.axes.get(a) for a in GAME_AXES)]
    if not alike:
        return Estimate(math.nan)
    return min(alike, key=lambda one: len(one.axes.items() - to.axes.items())).counts[ROUNDS].mean()


def _binned(counts: Distribution) -> tuple[Any, Any]:
    """The share of games at each count, averaged over bins of a whole number of counts."""
    values, games = counts.histogram()
    bins = min(_MOST_BINS, max(10, math.isqrt(counts.games) * 3 // 4))
    width = math.ceil((values[-1] - values[0] + 1) / bins)
    edges = np.arange(values[0], values[-1] + width + 1, width) - 0.5
    return np.histogram(values, edges, weights=games)[0] / (counts.games * width), edges


def _margins(estimates: Sequence[Estimate]) -> Any:
    return np.nan_to_num([estimate.margin for estimate in estimates])


def _brief(estimate: Estimate) -> str:
    return f"{estimate.value:,.{1 if estimate.value < 100 else 0}f}"


def _counter_name(counter: str) -> str:
    return counter.replace("_", " ")
