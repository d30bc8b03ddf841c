"""What the plot shows: a rate or a time per game, against the game's size or the batch's."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from jaxdpg.benchmark.machine import CPU
from jaxdpg.benchmark.results import SOLVE, Measurement, Results
from jaxdpg.benchmark.tables import figure
from jaxdpg.messages import printable

GREY, FAINT = "#555555", "#E6E6E6"

# Okabe and Ito's colours, which stay distinct to colour-blind readers.
_COLOURS = ("#0072B2", "#D55E00", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#000000")
_MARKERS = "osD^vP"
_BATCH_AXIS = "games in the batch"
# A study's title, the label of its x axis, and the field that gives x.
_PLOTTED = {
    "headline": ("Games of 64 vertices, as the batch fills the device", _BATCH_AXIS, "games"),
    "size": ("Random games of out-degree 4 and discount 0.95", "vertices", "vertices"),
    "batch": ("Batches of games of 64 vertices", _BATCH_AXIS, "games"),
    "paths": ("Ways to call the solver, at 64 vertices", _BATCH_AXIS, "games"),
}


class Line(NamedTuple):
    label: str
    points: list[tuple[int, float]]
    colour: str
    marker: str  # By matplotlib's names.
    is_peer: bool


class Panel(NamedTuple):
    title: str
    x_label: str
    lines: list[Line]  # The highest first, as a legend lists them.
    shows_rates: bool

    @property
    def y_label(self) -> str:
        if self.shows_rates:
            return "games per second (higher is better)"
        return "time per game (lower is better)"

    @property
    def x_ticks(self) -> dict[float, str]:
        return {x: f"{x:,}" for x in sorted({x for line in self.lines for x, _ in line.points})}

    @property
    def y_ticks(self) -> dict[float, str]:
        """Powers of ten that cover the points."""
        powers = [math.log10(y) for line in self.lines for _, y in line.points]
        covering = range(math.floor(min(powers)), math.floor(max(powers)) + 2)
        label = figure if self.shows_rates else _with_unit
        return {10.0**power: label(10.0**power) for power in covering}


def panels_of(results: Results) -> list[Panel]:
    panels = []
    for name, (title, x_label, field) in _PLOTTED.items():
        shows_rates = name == "headline"
        lines = _lines(results.studies.get(name, []), field, shows_rates)
        panels.append(Panel(title, x_label, lines, shows_rates))
    return [panel for panel in panels if panel.lines]


def _lines(study: Sequence[Measurement], field: str, shows_rates: bool) -> list[Line]:
    points: dict[tuple[str, bool], list[tuple[int, float]]] = {}
    has_gpu = any(row.device != CPU for row in study)
    has_paths = any(row.path not in (SOLVE, None) for row in study)
    precisions = ("float32", "float64") if shows_rates else ("float32",)
    for row in study:
        if row.seconds_per_game and not row.wrong and getattr(row, field):
            path = row.path if has_paths and not shows_rates else None
            precision = next((name for name in precisions if row.workload.endswith(name)), None)
            parts = (row.solver, path, precision, row.device if has_gpu else None)
            key = printable(", ".join(filter(None, parts))), not row.is_ours
            y = 1 / row.seconds_per_game if shows_rates else row.seconds_per_game
            points.setdefault(key, []).append((getattr(row, field), y))
    styles: dict[bool, Iterator[tuple[str, str]]] = {
        False: itertools.cycle((colour, marker) for marker in _MARKERS for colour in _COLOURS),
        True: itertools.cycle((GREY, marker) for marker in _MARKERS[1:]),
    }
    lines = [
        Line(label, sorted(found), *next(styles[is_peer]), is_peer)
        for (label, is_peer), found in points.items()
    ]
    shared = min(map(len, points.values()), default=0) - 1  # The last point that all lines reach.
    return sorted(lines, key=lambda line: -line.points[shared][1])


def _with_unit(seconds: float) -> str:
    scale, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{seconds * scale:g} {unit}"
