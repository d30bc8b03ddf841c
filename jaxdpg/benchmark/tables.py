"""Measurements as Markdown tables, aligned so that they also read well on a terminal."""

from collections.abc import Sequence

from jaxdpg.benchmark.machine import CPU
from jaxdpg.benchmark.results import SOLVE, Measurement, Results
from jaxdpg.messages import printable

_LEGEND = """\
A time is the median call, without compiling unless a row says so; ± is half the calls' range.
A ratio is a time over that of the workload's row with ratio 1, so lower is better.
A speed-up is the time of solve on the CPU over this time, so higher is better.
Where the two took turns, either is the median of the turns' quotients.
Where transfers are given (up + down), the time leaves them out.
Pivots are means of phase one + phase two. A program compiles only in the first row that needs it.
"""
_CACHED = "JAX's compilation cache is on, so compile times may be those of loading.\n"
_TEXT_COLUMNS = ("workload", "solver", "path", "device", "per", "answers")
_HEADLINE = (
    *("workload", "device", "games", "games/s", "pivots/s"),
    *("±", "speed-up", "compile s", "answers"),
)
_PLAIN = {"path": SOLVE, "device": CPU}  # A column that says only this is left out.


def document(results: Results) -> str:
    parts = [heading(results), *(section(results, name) for name in results.studies)]
    return "\n".join(parts + [ending(results)] * bool(results.unfinished))


def heading(results: Results) -> str:
    software = ", ".join(f"{name} {version}" for name, version in results.versions.items())
    return (
        f"Machine: {printable(results.machine)}.\nVersions: {printable(software)}.\n"
        f"{_CACHED * results.compilation_cache}\n{_LEGEND}"
    )


def section(results: Results, name: str) -> str:
    rows, title = results.studies[name], printable(str(results.titles.get(name, name)))
    cells = _headline(rows) if name == "headline" else [cells_of(row, rows) for row in rows]
    return f"### {title}\n\n{markdown(cells)}\n"


def _headline(study: Sequence[Measurement]) -> list[dict[str, str]]:
    """Few columns, and the rows by precision and batch size, not in the order of their timing."""

    def place(row: Measurement) -> tuple[bool, int]:
        games = max(other.games for other in study if other.workload == row.workload)
        return row.workload.endswith("float32"), games

    rows = (cells_of(row, study) for row in sorted(study, key=place))
    return [{title: cells[title] for title in _HEADLINE} for cells in rows]


def line(row: Measurement) -> str:
    """One row in short, to show while the run goes on."""
    cells = cells_of(row, [])
    rates = [f"{cells[unit]} {unit}" for unit in ("games/s", "pivots/s") if cells[unit]]
    about = ", ".join(
        filter(None, (row.solver, None if row.path == SOLVE else row.path, row.device))
    )
    return printable(f"{row.workload}; {about}: {', '.join([*rates, cells['answers']])}")


def ending(results: Results) -> str:
    names = printable(", ".join(map(str, results.unfinished)))
    return f"Rows are missing from these studies: {names}. --minutes sets the time limit.\n"


def markdown(rows: Sequence[dict[str, str]]) -> str:
    """A table without its empty columns."""
    columns = []
    for title in dict.fromkeys(title for row in rows for title in row):
        cells = [printable(row.get(title, "")).replace("|", r"\|") for row in rows]
        if set(cells) - {"", _PLAIN.get(title)}:
            columns.append(_aligned(title, cells))
    return "\n".join(f"| {' | '.join(line)} |" for line in zip(*columns, strict=True))


def cells_of(row: Measurement, study: Sequence[Measurement]) -> dict[str, str]:
    peers = [other for other in study if other.workload == row.workload]
    reference = next((other for other in peers if other.is_reference), None)
    on_cpu = (row.solver, SOLVE, CPU)
    plain = next((one for one in peers if (one.solver, one.path, one.device) == on_cpu), None)
    plain = None if plain is row else plain
    each, games = row.seconds_per_game, max(row.games, 1)
    phases = [n for n in (row.phase_one_pivots, row.phase_two_pivots) if n is not None]
    transfers = [s for s in (row.upload_seconds, row.download_seconds) if s is not None]
    return {
        "workload": row.workload,
        "solver": row.solver,
        "path": row.path or "",
        "device": row.device,
        "games": f"{row.games:,}",
        "µs per game": figure(each * 1e6) if each else "",
        "±": _spread(row),
        "transfers µs": " + ".join(figure(seconds / games * 1e6) for seconds in transfers),
        "ratio": figure(row.ratio) if row.ratio else _quotient(row, reference),
        "speed-up": figure(row.speed_up) if row.speed_up else _quotient(plain, row),
        "games/s": figure(1 / each) if each else "",
        "pivots/s": figure(sum(phases) / row.seconds) if phases and row.seconds else "",
        "pivots": " + ".join(f"{pivots / games:,.2f}" for pivots in phases),
        "no pivot": f"{row.games_without_pivots / games:.1%}" if row.games_without_pivots else "",
        "iterations": figure(row.iterations / games) if row.iterations else "",
        "compile s": "" if row.compile_seconds is None else f"{row.compile_seconds:.1f}",
        "peak GiB": f"{row.peak_bytes / 2**30:.2f}" if row.peak_bytes else "",
        "answers": row.failure or _verdict(row),
    }


def figure(number: float) -> str:
    """Three significant digits, which is more than a timing deserves."""
    rounded = float(f"{number:.3g}")
    return f"{rounded:,.0f}" if rounded >= 100 else f"{rounded:g}"


def _aligned(title: str, cells: list[str]) -> list[str]:
    width = max(3, *map(len, [title, *cells]))
    if title in _TEXT_COLUMNS:
        return [cell.ljust(width) for cell in (title, "-" * width, *cells)]
    return [cell.rjust(width) for cell in (title, "-" * (width - 1) + ":", *cells)]


def _spread(row: Measurement) -> str:
    if not (row.seconds and row.fastest_seconds and row.slowest_seconds):
        return ""
    return f"{(row.slowest_seconds - row.fastest_seconds) / 2 / row.seconds:.0%}"


def _quotient(above: Measurement | None, below: Measurement | None) -> str:
    if above and below and above.seconds_per_game and below.seconds_per_game:
        return figure(above.seconds_per_game / below.seconds_per_game)
    return ""


def _verdict(row: Measurement) -> str:
    marks = {"repaired": row.repaired, "redone": row.redone}
    notes = [f"{count:,} {mark}" for mark, count in marks.items() if count]
    return ", ".join([f"{row.wrong:,} WRONG" if row.wrong else "right", *notes])
