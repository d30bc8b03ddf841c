"""Puts a run's figures into docs/performance.md, between `<!-- NAME -->` and `<!-- end -->`."""

import dataclasses
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from bench.small_jobs import ONE_BATCH
from jaxdpg.benchmark import plot, tables
from jaxdpg.benchmark.plan import USUAL_SIZE
from jaxdpg.benchmark.results import Measurement, Results
from jaxdpg.formats.atomic import replacing

PAGE = Path(__file__).parents[1] / "docs" / "performance.md"

_GRIDS = ("size", "family", "precision")
_COLUMNS = {
    "first": ("workload", "solver", "games", "in all", "±", "ratio"),
    "small": ("workload", "solver", "a game", "±", "ratio"),
    "large": ("workload", "solver", "in all", "ratio", "peak GiB"),
    "chance": ("workload", "solver", "path", "a game", "±", "ratio", "peak GiB"),
    "models": ("workload", "solver", "in all", "±", "ratio"),
    "parity": ("workload", "games", "in all", "±", "answers"),
    "other": ("workload", "solver", "in all", "±"),
}
_RATES = ("solver", "device", "games/s", "pivots/s", "±", "pivots", "no pivot", "iterations")
_UNITS = (("s", 1), ("ms", 1e-3), ("µs", 1e-6))


def update(results: Results) -> None:
    found = {}
    for name, study in results.studies.items():
        if name in _GRIDS:
            found[name] = _grid(study)
        elif name in _COLUMNS:
            found[name] = _columns([row for row in study if _is_shown(row)], *_COLUMNS[name])
    if sizes := results.studies.get("size"):
        usual = [row for row in sizes if row.is_ours and row.vertices == USUAL_SIZE]
        found["rates"] = _columns(usual, *_RATES)
        picture = plot.picture_of(dataclasses.replace(results, studies={"size": sizes}))
        with replacing(PAGE.with_name(f"speed.{picture.format}")) as file:
            file.write(picture.content)
    source = f"Measured on {results.machine}, with JAX {results.versions['jax']}."
    paste({name: f"{table}\n\n{source}" for name, table in found.items()})


def paste(blocks: Mapping[str, str]) -> None:
    def filled(place: re.Match[str]) -> str:
        name = place["name"]
        return f"<!-- {name} -->\n{blocks[name]}\n<!-- end -->" if name in blocks else place[0]

    text = re.sub(
        r"(?s)<!-- (?P<name>[a-z ]+) -->\n.*?<!-- end -->", filled, PAGE.read_text("utf-8")
    )
    with replacing(PAGE) as file:
        file.write(text.encode())


def _is_shown(row: Measurement) -> bool:
    """Of QuantEcon's ways only the fastest is. The table of rates has the speed of a batch."""
    is_beaten = row.solver.startswith("QuantEcon") and not row.is_reference
    return not is_beaten and row.solver != ONE_BATCH


def _columns(study: Sequence[Measurement], *titles: str) -> str:
    rows = (tables.cells_of(row, study) | _times_of(row) for row in study)
    return tables.markdown([{title: cells[title] for title in titles} for cells in rows])


def _times_of(row: Measurement) -> dict[str, str]:
    if not row.seconds:
        return dict.fromkeys(("in all", "a game"), row.failure or "")
    each = row.seconds_per_game
    return {"in all": _duration(row.seconds), "a game": _duration(each) if each else ""}


def _duration(seconds: float) -> str:
    unit, size = next((unit for unit in _UNITS if seconds >= unit[1]), _UNITS[-1])
    return f"{tables.figure(seconds / size)} {unit}"


def _grid(study: Sequence[Measurement]) -> str:
    """Ratios, with a row for each solver and a column for each workload."""
    has_gpu = len({row.device for row in study}) > 1
    rows: dict[str, dict[str, str]] = {}
    for row in sorted(study, key=lambda row: row.is_reference):
        cells = tables.cells_of(row, study)
        solver = f"{row.solver}, {row.device}" if has_gpu else row.solver
        figure = cells["ratio"]
        if row.is_reference:
            solver, figure = "the yardstick, in µs per game", cells["µs per game"]
        notes = [f"±{cells['±']}"] * bool(cells["±"]) + ["(wrong answers)"] * bool(row.wrong)
        cell = row.failure or " ".join([figure, *notes])
        rows.setdefault(solver, {"solver": solver})[row.workload] = cell
    return tables.markdown(list(rows.values()))
