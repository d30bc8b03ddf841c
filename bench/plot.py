"""Time a game against game size, a line for each solver."""

from collections.abc import Sequence
from typing import BinaryIO

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullLocator

from bench.measure import Measurement

# Okabe and Ito's colours, which stay distinct to colour-blind readers.
_COLOURS = ("#0072B2", "#D55E00", "#E69F00", "#009E73", "#CC79A7")
_PEER_COLOUR = "#555555"
_PEER_MARKERS = "sD^vP"


def draw(measurements: Sequence[Measurement], subtitle: str, file: BinaryIO) -> None:
    lines: dict[str, list[tuple[int, float]]] = {}
    for m in measurements:
        if m.seconds_a_game and not m.wrong:
            lines.setdefault(m.solver, []).append((m.vertices, m.seconds_a_game))

    figure = Figure(figsize=(8.5, 4.8), dpi=150, layout="constrained")
    axes = figure.subplots()
    colours, markers = iter(_COLOURS), iter(_PEER_MARKERS)
    for solver, points in lines.items():
        if solver.startswith("jaxdpg"):
            width = 2.6 if solver.endswith("default") else 1.4
            style = {"color": next(colours), "marker": "o", "linewidth": width, "zorder": 3}
        else:
            style = {"color": _PEER_COLOUR, "marker": next(markers), "linewidth": 1}
            style |= {"linestyle": "--", "markerfacecolor": "white"}
        axes.loglog(*zip(*points, strict=True), label=solver, markersize=5, **style)

    sizes = sorted({m.vertices for m in measurements})
    axes.set_xticks(sizes, [f"{size:,}" for size in sizes])
    axes.yaxis.set_major_formatter(FuncFormatter(lambda seconds, _: _with_unit(seconds)))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_minor_locator(NullLocator())
    axes.set(xlabel="vertices", ylabel="time a game (lower is better)")
    axes.set_title("Random games of out-degree 4 and discount 0.95", loc="left", pad=20)
    axes.text(0, 1.02, subtitle, transform=axes.transAxes, fontsize=9, color=_PEER_COLOUR)
    axes.grid(color="#e6e6e6")
    axes.spines[["top", "right"]].set_visible(False)

    # The legend runs from slow to fast, as the lines do at the largest size that all reach.
    shared = min(map(len, lines.values())) - 1
    slowest_first = sorted(axes.lines, key=lambda line: -line.get_ydata()[shared])
    figure.legend(handles=slowest_first, loc="outside right center", frameon=False, fontsize=9)
    figure.savefig(file, format="png")


def _with_unit(seconds: float) -> str:
    scale, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{seconds * scale:g} {unit}"
