"""Draws panels with no library, so that the core install gives a plot too."""

import html
import math
from collections.abc import Collection, Iterator, Sequence

from jaxdpg.benchmark.plot.panels import FAINT, GREY, Line, Panel
from jaxdpg.messages import printable

_WIDTH, _HEIGHT = 960, 400  # Of a panel, in pixels.
_LEFT, _RIGHT, _TOP, _BOTTOM = 90, 560, 60, 340  # Of its axes.
_LEGEND_SPACING = 18


def draw(panels: Sequence[Panel], machine: str) -> bytes:
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {_HEIGHT * len(panels)}" '
        'font-family="sans-serif" font-size="13"><rect width="100%" height="100%" fill="white"/>'
    ]
    for number, panel in enumerate(panels):
        parts += [
            f'<g transform="translate(0 {number * _HEIGHT})">',
            *_parts(panel, machine),
            "</g>",
        ]
    return "\n".join([*parts, "</svg>\n"]).encode()


def _parts(panel: Panel, machine: str) -> Iterator[str]:
    xs, ys = panel.x_ticks, panel.y_ticks
    yield _text(_LEFT, 24, panel.title, 'font-size="16"')
    yield _text(_LEFT, 44, machine, f'fill="{GREY}"')
    yield _text((_LEFT + _RIGHT) / 2, _BOTTOM + 42, panel.x_label, 'text-anchor="middle"')
    yield _text(
        -(_TOP + _BOTTOM) / 2, 22, panel.y_label, 'text-anchor="middle" transform="rotate(-90)"'
    )
    for tick, label in xs.items():
        x = _place(tick, xs, _LEFT, _RIGHT)
        yield f'<path d="M{x},{_TOP}V{_BOTTOM}" stroke="{FAINT}"/>'
        yield _text(x, _BOTTOM + 20, label, 'text-anchor="middle"')
    for tick, label in ys.items():
        y = _place(tick, ys, _BOTTOM, _TOP)
        yield f'<path d="M{_LEFT},{y}H{_RIGHT}" stroke="{FAINT}"/>'
        yield _text(_LEFT - 10, y + 4, label, 'text-anchor="end"')
    for number, line in enumerate(panel.lines):
        points = [
            (_place(x, xs, _LEFT, _RIGHT), _place(y, ys, _BOTTOM, _TOP)) for x, y in line.points
        ]
        y = _TOP + number * _LEGEND_SPACING
        yield from _stroke(line, points)
        yield from _stroke(line, [(_RIGHT + 30, y)])
        yield _text(_RIGHT + 42, y + 4, line.label)


def _stroke(line: Line, points: Sequence[tuple[float, float]]) -> Iterator[str]:
    listed, dashes = " ".join(f"{x},{y}" for x, y in points), "5" if line.is_peer else "none"
    yield (
        f'<polyline points="{listed}" fill="none" stroke="{line.colour}" stroke-width="2" '
        f'stroke-dasharray="{dashes}"/>'
    )
    fill = line.colour if line.marker == "o" else "white"
    for x, y in points:
        yield (
            f'<circle cx="{x}" cy="{y}" r="4" fill="{fill}" stroke="{line.colour}">'
            f"<title>{html.escape(line.label)}</title></circle>"
        )


def _place(value: float, ticks: Collection[float], start: int, end: int) -> float:
    """Where a value lies on a logarithmic axis."""
    span = math.log(max(ticks) / min(ticks))
    return round(start + (end - start) * (math.log(value / min(ticks)) / span if span else 0.5), 1)


def _text(x: float, y: float, text: str, style: str = "") -> str:
    return f'<text x="{x}" y="{y}" {style}>{html.escape(printable(text))}</text>'
