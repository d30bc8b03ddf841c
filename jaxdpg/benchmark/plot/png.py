"""Draws panels with matplotlib."""

import io
from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure

from jaxdpg.benchmark.plot.panels import FAINT, GREY, Panel
from jaxdpg.messages import printable


def draw(panels: Sequence[Panel], machine: str) -> bytes:
    figure = Figure(figsize=(8.5, 0.6 + 3.6 * len(panels)), dpi=130)
    figure.set_layout_engine("constrained", h_pad=0.12)
    for axes, panel in zip(figure.subplots(len(panels), squeeze=False)[:, 0], panels, strict=True):
        _draw_panel(axes, panel, printable(machine))
    picture = io.BytesIO()
    figure.savefig(picture, format="png")
    return picture.getvalue()


def _draw_panel(axes: Any, panel: Panel, machine: str) -> None:
    for line in panel.lines:
        style = {"linestyle": "--", "linewidth": 1, "markerfacecolor": "white"}
        axes.loglog(
            *zip(*line.points, strict=True),
            label=line.label,
            color=line.colour,
            marker=line.marker,
            markersize=5,
            **(style if line.is_peer else {"zorder": 3}),
        )
    for axis, ticks in ((axes.xaxis, panel.x_ticks), (axes.yaxis, panel.y_ticks)):
        axis.set_ticks(list(ticks), list(ticks.values()))
    axes.minorticks_off()
    axes.set(xlabel=panel.x_label, ylabel=panel.y_label)
    axes.set_title(panel.title, loc="left", pad=20)
    axes.text(0, 1.02, machine, transform=axes.transAxes, size=9, color=GREY, parse_math=False)
    axes.grid(color=FAINT)
    axes.spines[["top", "right"]].set_visible(False)
    legend = axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize=9)
    for text in legend.get_texts():
        text.set_parse_math(False)
