"""What a run of the benchmark has measured, and its JSON file."""

import dataclasses
import json
import math
import os
import typing
from pathlib import Path
from typing import Any

from jaxdpg.benchmark.machine import CPU, description

FORMAT_VERSION = 3
LEFT_OUT = "left out for lack of time"
SOLVE = "solve"
YARDSTICK = "compiled strategy improvement"


@dataclasses.dataclass(frozen=True)
class Measurement:
    """One solver on one workload. Times and counts are for all the games together."""

    workload: str
    vertices: int  # Of the largest game.
    solver: str
    games: int
    seconds: float | None  # The median call, without compiling.
    wrong: int = 0  # Games that were unsolved or failed the check.
    failure: str | None = None  # Why there is no time.
    path: str | None = None  # How jaxdpg was called: a key of `paths.PATHS`.
    device: str = CPU
    is_reference: bool = False  # The ratios of its workload are to this time.
    # These two are set if the calls took turns with the reference's, or with the CPU's.
    ratio: float | None = None
    speed_up: float | None = None
    fastest_seconds: float | None = None  # These two are set if there were several calls.
    slowest_seconds: float | None = None
    upload_seconds: float | None = None  # These two are set if `seconds` leaves them out.
    download_seconds: float | None = None
    compile_seconds: float | None = None
    phase_one_pivots: int | None = None
    phase_two_pivots: int | None = None
    games_without_pivots: int | None = None
    iterations: int | None = None
    evaluations: int | None = None
    repaired: int = 0
    redone: int = 0
    peak_bytes: int | None = None

    @property
    def seconds_per_game(self) -> float | None:
        return self.seconds / self.games if self.seconds and self.games else None

    @property
    def is_ours(self) -> bool:
        return self.solver.startswith("jaxdpg")


@dataclasses.dataclass
class Results:
    date: str
    hardware: dict[str, Any]
    versions: dict[str, str]
    compilation_cache: bool
    peer_limit_seconds: float | None
    studies: dict[str, list[Measurement]] = dataclasses.field(default_factory=dict)
    titles: dict[str, str] = dataclasses.field(default_factory=dict)
    unfinished: list[str] = dataclasses.field(default_factory=list)  # The time ran out for these.

    @property
    def all_right(self) -> bool:
        """Whether jaxdpg's answers were. A peer's wrong answer shows only in its row."""
        return not any(row.wrong and row.is_ours for rows in self.studies.values() for row in rows)

    @property
    def machine(self) -> str:
        return description(self.hardware)

    def as_json(self) -> str:
        return json.dumps({"format_version": FORMAT_VERSION} | dataclasses.asdict(self), indent=1)


def load(path: str | os.PathLike[str]) -> Results:
    """Reads the `results.json` of this release or an earlier one."""
    try:
        record = json.loads(Path(path).read_bytes())
        version = record.pop("format_version")
        if version > FORMAT_VERSION:
            raise ValueError(f"its format version is {version}, which needs a newer jaxdpg")
        results = _built(Results, record)
        results.studies = {
            name: [_built(Measurement, _upgraded(row, version, results)) for row in rows]
            for name, rows in record["studies"].items()
        }
        _ = results.machine  # It needs several keys.
    except KeyError as error:
        raise ValueError(f"{path}: cannot read a benchmark's results: {error} is missing") from None
    except (AttributeError, RecursionError, TypeError, ValueError) as error:
        raise ValueError(f"{path}: cannot read a benchmark's results: {error}") from None
    return typing.cast(Results, results)


def _upgraded(row: dict[str, Any], version: int, results: Results) -> dict[str, Any]:
    """Version 1 timed only `solve`, on the default device, and all ratios were to the yardstick."""
    if version > 1:
        return row
    if not row["solver"].startswith("jaxdpg"):
        return row | {"is_reference": row["solver"] == YARDSTICK}
    is_cpu = results.hardware["backend"] == "cpu"
    return row | {"path": SOLVE, "device": CPU if is_cpu else results.hardware["device"]}


def _built(kind: Any, record: dict[str, Any]) -> Any:
    """A dataclass from the keys that it knows, so that a version may gain keys."""
    given = {}
    for field in dataclasses.fields(kind):
        if field.name in record or field.default is field.default_factory:  # Neither is set.
            value = given[field.name] = record[field.name]
            if not _is_a(field.type, value):
                raise ValueError(f"{field.name} cannot be {json.dumps(value)[:40]}")
    return kind(**given)


def _is_a(kind: Any, value: Any) -> bool:
    if typing.get_origin(kind) in (dict, list):
        return isinstance(value, typing.get_origin(kind))
    if type(value) in (int, float) and not 0 <= value < math.inf:
        return False
    return isinstance(value, kind) or (type(value) is int and isinstance(0.0, kind))
