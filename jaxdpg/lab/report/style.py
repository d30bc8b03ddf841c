"""The look of the figures. It is set per figure, and leaves matplotlib's global settings alone."""

import bisect
import contextlib
import io
import math
import os
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib import rc_context, ticker
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.scale import FuncScale

from jaxdpg.errors import naming

# Okabe and Ito's colours, which colour-blind readers can tell apart; markers serve for print.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
COLOURS = (BLUE, VERMILION, GREEN, "#CC79A7", ORANGE, "#56B4E9", "#000000", "#999999")
MARKERS = "os^Dv<>P"
INK, FAINT = "#222222", "#E6E6E6"
TEXT, SMALL = 9, 7.5  # Font sizes in points, for a figure as wide as a page.

_PAGE_INCHES = 7.0
_COLUMN_INCHES = 3.5
_PANEL_INCHES = 2.5
_MARGIN = 0.03
_TRUETYPE = 42  # Publishers refuse matplotlib's default, the fonts of Type 3.
_LABEL_LETTERS = 40  # A longer line would crowd out its panel.
_NOTE_LETTERS = 60
_MOST_DECADE_STEPS = 5
_LEAST_POWER = -323  # Of ten, in float64.


class NotebookFigure(Figure):
    """A figure that a notebook shows without pyplot, and whose PDF has TrueType fonts."""

    def savefig(self, fname: Any, **options: Any) -> None:
        fonts: Any = {"pdf.fonttype": _TRUETYPE, "ps.fonttype": _TRUETYPE}
        named = naming(fname) if isinstance(fname, str | os.PathLike) else contextlib.nullcontext()
        # PdfPages embeds its fonts when it closes, so the user's setting must hold throughout.
        with rc_context(None if isinstance(fname, PdfPages) else fonts), named:
            super().savefig(fname, **options)

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=110)
        return picture.getvalue()


def panels(count: int, height: float = _PANEL_INCHES) -> tuple[Figure, list[Any]]:
    """A figure with `count` panels, two per row."""
    columns, rows = min(count, 2), math.ceil(count / 2)
    width = _PAGE_INCHES if count > 1 else 0.7 * _PAGE_INCHES
    figure = NotebookFigure(figsize=(width, rows * height))
    figure.set_layout_engine("constrained", hspace=0.06, wspace=0.06)
    made = [figure.add_subplot(rows, columns, place + 1) for place in range(count)]
    for panel in made:
        panel.spines[["top", "right"]].set_visible(False)
        panel.tick_params(which="both", labelsize=SMALL)
        panel.grid(color=FAINT, linewidth=0.6)
        panel.set_axisbelow(True)
    return figure, made


def stack_panels(figure: Figure) -> None:
    """Rearranges a figure's panels in one narrow column."""
    count = len(figure.axes)
    column = figure.add_gridspec(count, 1)
    for place, panel in enumerate(figure.axes):
        panel.set_subplotspec(column[place])
    figure.set_size_inches(_COLUMN_INCHES, figure.get_figheight() * count / math.ceil(count / 2))


def annotate(panel: Any, title: str, x: str = "", y: str = "") -> None:
    panel.set_title(title, loc="left", fontsize=TEXT, parse_math=False)
    panel.set_xlabel(x, fontsize=TEXT - 1)
    panel.set_ylabel(y, fontsize=TEXT - 1)


def legend(owner: Any, handles: Sequence[Any], labels: Sequence[str], **placing: Any) -> None:
    # The labels are set afterwards, because matplotlib drops one that starts with "_".
    blanks = [" "] * len(labels)
    made = owner.legend(handles, blanks, fontsize=SMALL, frameon=False, handlelength=1.6, **placing)
    for text, label in zip(made.get_texts(), labels, strict=True):
        text.set(text=wrapped(label), parse_math=False)


def wrapped(label: str, letters: int = _LABEL_LETTERS) -> str:
    return textwrap.fill(label, letters)


def linear_ticks(axis: Any, low: float, high: float, *, integer: bool = False) -> None:
    locator = ticker.MaxNLocator(5, integer=integer, steps=[1, 2, 5, 10])
    _cover(axis, locator.tick_values(low, max(high, low + integer) or 1), low, high)
    axis.set_major_formatter(_plain)


def log_ticks(axis: Any, low: float, high: float) -> None:
    """Ticks such as 20, 50 and 100, and powers of ten only if the range is wide."""
    steps = (1,) if high > 100 * low else (1, 2, 5) if high > 4 * low else (1, 1.5, 2, 3, 4, 6, 8)
    powers = range(math.floor(math.log10(low)) - 1, math.ceil(math.log10(high)) + 2)
    _cover(axis, [step * 10.0**power for power in powers for step in steps], low, high)
    axis.set_major_formatter(_plain)
    axis.set_minor_locator(ticker.NullLocator())


def log_x_with_zero(panel: Any, values: Sequence[float]) -> None:
    """A logarithmic axis for ascending values of any range. A first value of 0 stands apart."""
    powers = [math.log10(value) for value in values if value]
    first, last = math.floor(powers[0]), math.ceil(powers[-1])
    stride = math.ceil(max(last - first, 1) / _MOST_DECADE_STEPS)
    shown = [power for power in range(last, first - stride, -stride) if power >= _LEAST_POWER]
    ticks = {10.0**power: f"$10^{{{power}}}$" for power in reversed(shown)}
    low, high = max(min([*shown, first]), _LEAST_POWER), last
    if values[0]:
        panel.set_xscale("log")
    else:
        panel.set_xscale(_LogWithZero(panel.xaxis, low, stride))
        ticks = {0: "0"} | ticks
    panel.xaxis.set_major_locator(_TinyLocator(list(ticks)))
    panel.xaxis.set_major_formatter(ticker.FixedFormatter(list(ticks.values())))
    panel.xaxis.set_minor_locator(ticker.NullLocator())
    margin = 2 * _MARGIN * (high - low + stride)
    left = 10.0 ** max(low - margin, _LEAST_POWER)
    panel.set_xlim(left if values[0] else -(10.0**low) * margin / stride, 10.0 ** (high + margin))


class _LogWithZero(FuncScale):
    """Linear over a `gap` of decades from 0 to 10 ** `power`, and logarithmic from there on.

    Matplotlib's own scale of this kind overflows between 1e-300 and 1.
    """

    name = "symlog"

    def __init__(self, axis: Any, power: int, gap: int) -> None:
        knee = 10.0**power

        def forward(x: Any) -> Any:
            return gap * (np.minimum(x, knee) / knee - 1) + np.log10(np.maximum(x, knee))

        def inverse(y: Any) -> Any:
            return knee * np.minimum(y - power, 0) / gap + 10.0 ** np.maximum(y, power)

        super().__init__(axis, (forward, inverse))


class _TinyLocator(ticker.FixedLocator):
    def nonsingular(self, v0: float, v1: float) -> tuple[float, float]:
        return v0, v1  # Matplotlib would take a range that ends at 1e-300 for an empty one.


def footnote(figure: Figure, text: str) -> None:
    """It is part of the figure, so that it is saved with it."""
    figure.supxlabel(wrapped(text, _NOTE_LETTERS), fontsize=SMALL, parse_math=False)


def percent_ticks(axis: Any) -> None:
    axis.set_major_formatter(lambda share, _: f"{_plain(100 * share)}%")


def _cover(axis: Any, ticks: Iterable[float], low: float, high: float) -> None:
    """Shows the ticks from the last one at or below the data to the first at or above it."""
    ticks = sorted(ticks)
    first = max(0, bisect.bisect_right(ticks, low) - 1)
    shown = ticks[first : max(bisect.bisect_left(ticks, high), first + 1) + 1]
    axis.set_major_locator(ticker.FixedLocator(shown))
    # A margin keeps points on the outer ticks whole. Bars and areas stand on a zero, though.
    scale = axis.get_transform()
    ends = scale.transform(np.array([shown[0], shown[-1]]))
    margin = _MARGIN * np.ptp(ends) * np.array([-1 if shown[0] else 0, 1])
    axis.axes.set(**{f"{axis.axis_name}lim": scale.inverted().transform(ends + margin)})


def _plain(number: float, _: Any = None) -> str:
    return f"{number:,.10f}".rstrip("0").rstrip(".")
