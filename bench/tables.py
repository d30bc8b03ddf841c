"""Measurements as Markdown tables, aligned so that they also read well on a terminal."""

from collections.abc import Sequence

from bench.measure import BASELINE, Measurement

LEGEND = (
    "Times leave out compiling, unless a row says otherwise. A shape compiles "
    "only in the first row that needs it. "
    f"The ratio is a solver's time over that of {BASELINE}, so lower is better. "
    "Pivots are means of phase one + phase two. "
    "For the default, the games with no pivot are those that the warm start settles."
)

_TEXT_COLUMNS = ("workload", "solver", "answers")


def markdown(measurements: Sequence[Measurement]) -> str:
    baselines = {m.workload: m.seconds_a_game for m in measurements if m.solver == BASELINE}
    rows = [_cells(m, baselines.get(m.workload)) for m in measurements]
    columns = [
        _aligned(heading, cells)
        for heading in rows[0]
        if any(cells := [row[heading] for row in rows])
    ]
    return "\n".join(f"| {' | '.join(line)} |" for line in zip(*columns, strict=True))


def _aligned(heading: str, cells: list[str]) -> list[str]:
    width = max(map(len, [heading, *cells]))
    if heading in _TEXT_COLUMNS:
        return [cell.ljust(width) for cell in (heading, "-" * width, *cells)]
    return [cell.rjust(width) for cell in (heading, "-" * (width - 1) + ":", *cells)]


def _cells(m: Measurement, baseline: float | None) -> dict[str, str]:
    each = m.seconds_a_game
    phases = [] if m.phase_one_pivots is None else [m.phase_one_pivots, m.phase_two_pivots]
    return {
        "workload": m.workload,
        "solver": m.solver,
        "games": f"{m.games:,}",
        "µs a game": _figure(each * 1e6) if each else "",
        "ratio": _figure(each / baseline) if each and baseline else "",
        "games/s": _figure(1 / each) if each else "",
        "pivots/s": _figure(sum(phases) / m.seconds) if phases else "",
        "pivots": " + ".join(f"{pivots / m.games:,.2f}" for pivots in phases),
        "no pivot": f"{m.games_without_pivots / m.games:.2%}" if phases else "",
        "compile s": "" if m.compile_seconds is None else f"{m.compile_seconds:.1f}",
        "peak GiB": f"{m.peak_bytes / 2**30:.2f}" if m.peak_bytes else "",
        "answers": m.failure or _verdict(m),
    }


def _verdict(m: Measurement) -> str:
    notes = [f"{n:,} {what}" for what, n in (("repaired", m.repaired), ("redone", m.redone)) if n]
    return ", ".join([f"{m.wrong:,} WRONG" if m.wrong else "right", *notes])


def _figure(number: float) -> str:
    """Three significant digits, which is more than a timing deserves."""
    rounded = float(f"{number:.3g}")
    return f"{rounded:,.0f}" if rounded >= 100 else f"{rounded:g}"
