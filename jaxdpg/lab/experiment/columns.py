"""The columns of a sweep's rows. There is one row per game and configuration of the solver."""

import dataclasses
from collections.abc import Iterable
from typing import Any

import pandas as pd
import pyarrow as pa

from jaxdpg.solution import Stats

FORMAT_VERSION = 3
IGNORED = "-"  # In the column of an option that has no effect on the row.

PERTURBATION_AXES = ("perturbation", "perturbation_law", "perturbation_scale")
# Tables omit an axis that earlier ones determine, so order matters: a family may fix the degree,
# and a file fixes the size.
GAME_AXES = ("family", "file", "vertices", "degree", "outcomes", "discount", *PERTURBATION_AXES)
SOLVER_AXES = (
    "method",
    "start",
    "phase_one",
    "pivot_rule",
    "switch_rule",
    "updates",
    "offset_factors",
)
SOLVER_SETTINGS = ("noise", "tolerance", "max_steps", "precision")  # Options that have no column.
COUNTERS = tuple(field.name for field in dataclasses.fields(Stats))
FLAGS = ("status", "repaired", "redone")
OUTCOME = (*COUNTERS, *FLAGS)
# Rows that agree on these have the same game and the same solver seed.
SAME_GAME = (
    "family",
    "vertices",
    "degree",
    "outcomes",
    "discount",
    *PERTURBATION_AXES,
    "checksum",
    "member",
    "seed",
    "index",
)
CENSUS = ("games", "unsolved", "repaired", "restarted")  # Counts of games in every table.

SCHEMA = pa.schema(
    {
        "family": pa.string(),
        "vertices": pa.int64(),
        "edges": pa.int64(),
        "degree": pa.int64(),
        "outcomes": pa.int64(),
        "discount": pa.float64(),
        "perturbation": pa.float64(),
        "perturbation_law": pa.string(),
        "perturbation_scale": pa.string(),
        "file": pa.string(),
        "member": pa.int64(),
        "checksum": pa.string(),
        "exact_checksum": pa.string(),
        "seed": pa.int64(),
        "index": pa.int64(),
    }
    | dict.fromkeys(SOLVER_AXES, pa.string())
    | {
        "offset_factors": pa.bool_(),
        "solver_seed": pa.int64(),
        "status": pa.int8(),
        "repaired": pa.bool_(),
        "redone": pa.bool_(),
    }
    | dict.fromkeys(COUNTERS, pa.int64())
)


def rounds_counter(method: str) -> str:
    return "linear_programs" if method == "objective" else "iterations"


def one_row(row: Any, needed: Iterable[str]) -> dict[str, Any]:
    """A row in any form that pandas gives: a series, a dict, a named tuple or a frame of one."""
    if isinstance(row, pd.DataFrame):
        if len(row) != 1:
            raise ValueError(f"expected one row, but got {len(row):,}; pick one with .iloc[0]")
        row = row.iloc[0]
    if isinstance(row, tuple) and hasattr(row, "_asdict"):
        row = row._asdict()
    columns = dict(row) if hasattr(row, "keys") else {}
    if missing := [name for name in needed if name not in columns]:
        raise ValueError(f"expected a row of results.rows(), but this has no column {missing[0]}")
    return columns
