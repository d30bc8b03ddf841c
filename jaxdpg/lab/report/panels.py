"""Lays the groups of a sweep out in panels.

A grid may have many axes. Each panel therefore varies one of them and holds the others at a base:
the first value of each, and the largest size. The tables cover the whole grid. An axis with more
values than there are colours takes several panels.
"""

import math
import numbers
import string
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from jaxdpg.lab.analysis.groups import Group, along, counts_in, telling_axes
from jaxdpg.lab.experiment.columns import IGNORED, PERTURBATION_AXES
from jaxdpg.lab.report import style, wording

_MOST_SERIES = len(style.COLOURS)
_MOST_VALUES = 8 * _MOST_SERIES  # Of one axis. A sweep may have thousands of files.
_BAR_LABEL_LETTERS = 22


class Illustration(NamedTuple):
    figure: Figure
    caption: str


class Panel(NamedTuple):
    title: str
    series: list[tuple[str, Any]]  # A label, and a group or a curve.


def series_figure(
    items: Sequence[Any], draw: Callable[..., dict[Any, str]], names: tuple[str, str], caption: str
) -> Illustration:
    """`draw` fills one panel, and returns the label of each line in it."""
    layout, note = _one_axis_at_a_time(items)
    figure, panels = style.panels(len(layout))
    for panel, (title, series) in zip(panels, layout, strict=True):
        labels = draw(panel, series)
        style.annotate(panel, title, *names)
        if any(labels.values()):
            style.legend(panel, list(labels), list(labels.values()))
    return Illustration(figure, f"{caption} {note}")


def bar_figure(
    groups: Sequence[Group], draw: Callable[..., None], name: str, caption: str
) -> Illustration:
    layout, note = _one_axis_at_a_time(groups)
    most = max(len(series) for _, series in layout)
    figure, panels = style.panels(len(layout), height=1.15 + 0.26 * most)
    for panel, (title, series) in zip(panels, layout, strict=True):
        draw(panel, [group for _, group in series])
        names = [style.wrapped(label, _BAR_LABEL_LETTERS) for label, _ in series]
        panel.set_yticks(range(len(series)), names, parse_math=False)
        panel.set_ylim(
            len(series) - 0.5 + (most - len(series)) / 2, -0.5 - (most - len(series)) / 2
        )
        panel.tick_params(axis="y", length=0)
        panel.grid(False, axis="y")
        style.annotate(panel, title, name)
    style.legend(figure, *panels[0].get_legend_handles_labels(), loc="outside upper center")
    return Illustration(figure, f"{caption} {note}")


def _one_axis_at_a_time(items: Sequence[Any]) -> tuple[list[Panel], str]:
    """The panels for groups or curves, and a sentence on what they hold fixed."""
    points: list[Mapping[str, Any]] = [item.axes for item in items]
    base = max(points, key=lambda at: (counts_in(at["method"], "pivots"), at.get("vertices", 0)))
    # An unperturbed base has no law and no scale, so the first ones stand in its note.
    stated = dict(base)
    for axis in PERTURBATION_AXES:
        if base.get(axis) == IGNORED:
            stated[axis] = next((at[axis] for at in points if at[axis] != IGNORED), IGNORED)
    axes, layout = telling_axes(points), []
    for letter, axis in zip(string.ascii_lowercase, axes, strict=False):
        places = along(axis, points, base)
        if isinstance(base[axis], numbers.Number):
            places.sort(key=lambda place: points[place][axis])
        labels = _labels(axis, [points[place] for place in places], stated)
        series = [(label, items[place]) for label, place in zip(labels, places, strict=True)]
        title = f"({letter}) by" if len(axes) > 1 else "By"
        layout += _in_panels(f"{title} {wording.name_of(axis)}", series)
    note = f"Where a panel does not vary them, the settings are: {wording.describe(stated)}."
    return layout or [Panel("", [("", items[0])])], note


def _labels(axis: str, points: Sequence[Mapping[str, Any]], base: Mapping[str, Any]) -> list[str]:
    """A label notes any other axis that differs, as when a family fixes the out-degree."""
    labels = wording.labels(axis, [point[axis] for point in points])
    for at, point in enumerate(points):
        forced = {a: point[a] for a in base if a != axis and point[a] != base[a]}
        if remark := wording.describe(forced):
            labels[at] += f" ({remark})"
    return labels


def _in_panels(title: str, series: list[tuple[str, Any]]) -> list[Panel]:
    """As few panels as have a colour for each. Their titles say if some are left out."""
    omission = ""
    if len(series) > _MOST_VALUES:
        omission = f"\nonly {_MOST_VALUES} of {len(series):,} values, picked evenly"
        spread = np.linspace(0, len(series) - 1, _MOST_VALUES).round().astype(int)
        series = [series[at] for at in spread]
    if len(series) <= _MOST_SERIES:
        return [Panel(title + omission, series)]
    parts = np.array_split(range(len(series)), math.ceil(len(series) / _MOST_SERIES))
    return [
        Panel(f"{title}, {number} of {len(parts)}{omission}", [series[at] for at in part])
        for number, part in enumerate(parts, 1)
    ]
