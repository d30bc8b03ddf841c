"""Tables and settings as text, for the terminal, the figures and the report alike."""

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import PurePath
from typing import Any, NamedTuple

import pandas as pd

from jaxdpg.formats.text.cells import cell_for
from jaxdpg.lab.experiment.columns import CENSUS, GAME_AXES, IGNORED, SOLVER_AXES
from jaxdpg.messages import printable

_NAMES = {
    "degree": "out-degree",
    "phase_one_pivots": "phase 1",
    "phase_two_pivots": "phase 2",
    "q90": "90% quantile",
    "q99": "99% quantile",
    "hardest_index": "hardest game",
    "hardest_seed": "its seed",
    "smallest": "smallest size",
    "largest": "largest size",
    "baseline": "control's mean",
    "microseconds_per_game": "µs per game",
    "microseconds_per_pivot": "µs per pivot",
}
_WHOLE = (*CENSUS, "median", "q90", "q99", "max", "smallest", "largest")
_SHARES = ("fewer", "more", "above_max")
_TIMES = ("seconds", "microseconds_per_game", "microseconds_per_pivot")
_NOTHING = "-"


class TextTable(NamedTuple):
    headings: list[str]
    rows: list[tuple[str, ...]]
    axes: int  # How many columns, from the left, are settings. The rest are numbers.


def as_text(table: pd.DataFrame) -> TextTable:
    """Rounds each number to its precision, and joins each estimate with its interval."""
    names = [name for name in table if not name.endswith(("_low", "_high"))]
    axes = [name for name in names if name in (*GAME_AXES, *SOLVER_AXES, "device")]
    columns = [
        labels(name, table[name].tolist()) if name in axes else _numbers(table, name)
        for name in names
    ]
    return TextTable(list(map(name_of, names)), list(zip(*columns, strict=True)), len(axes))


def as_csv(table: pd.DataFrame) -> str:
    """The table unrounded. A name is marked as text where a spreadsheet might run or change it."""

    def cell(value: Any) -> str:
        if isinstance(value, str) and value != IGNORED:
            return cell_for(value)
        return "" if pd.isna(value) else str(value)

    if "file" in table:
        table = table.assign(file=labels("file", table["file"].tolist()))
    lines = [table.columns, *table.itertuples(index=False)]
    return "".join(",".join(map(cell, line)) + "\n" for line in lines)


def name_of(column: str) -> str:
    return _NAMES.get(column, column.replace("_", " "))


def labels(axis: str, values: Sequence[Any]) -> list[str]:
    if axis == "file":
        paths = {value: PurePath(value) for value in values if not pd.isna(value)}
        root = os.path.commonpath([path.parent for path in paths.values()] or [PurePath()])
        values = [paths[value].relative_to(root) if value in paths else None for value in values]
    return [_NOTHING if pd.isna(value) else printable(str(value)) for value in values]


def describe(axes: Mapping[str, Any]) -> str:
    """Settings as a phrase, without those that have no effect."""
    return ", ".join(
        f"{name_of(axis)} = {labels(axis, [value])[0]}"
        for axis, value in axes.items()
        if value and value != IGNORED
    )


def plus_minus(value: float, margin: float, decimals: int) -> str:
    return f"{value:,.{decimals}f}" + ("" if math.isnan(margin) else f" ± {margin:,.{decimals}f}")


def _numbers(table: pd.DataFrame, name: str) -> list[str]:
    values = table[name]
    low, high = (table.get(name + end, values * math.nan) for end in ("_low", "_high"))
    decimals = _decimals(high - values)

    def text(value: float, low: float, high: float) -> str:
        if math.isnan(value):
            return _NOTHING
        if name.startswith("hardest_"):
            return str(value)
        if name in _SHARES:
            return f"{100 * value:.2g}%" if value < 0.001 else f"{value:.1%}"
        if name in _TIMES:
            return f"{value:,.0f}" if value >= 99.95 else f"{value:#.3g}"
        if name not in _WHOLE:
            return plus_minus(value, high - value, decimals)
        if f"{name}_low" not in table:
            return f"{value:,.0f}"
        bounds = ["?" if math.isnan(bound) else f"{bound:.0f}" for bound in (low, high)]
        return f"{value:,.0f} [{', '.join(bounds)}]"

    return list(map(text, values, low, high))


def _decimals(margins: Iterable[float]) -> int:
    """How many decimals it takes to show one significant digit of the smallest margin."""
    smallest = min((margin for margin in margins if margin > 0), default=0.05)
    return min(3, max(0, -math.floor(math.log10(smallest))))
