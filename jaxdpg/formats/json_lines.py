"""Solutions as lines of JSON, one per game. docs/cli.md describes the format."""

import json
import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from jaxdpg.formats.answers import Answer, Refusal
from jaxdpg.formats.reading import Request
from jaxdpg.games.kinds import MeanPayoffGame
from jaxdpg.reductions.reducible import ParitySolution, ReducedSolution
from jaxdpg.solution import MESSAGES_OF_THE_COMMAND, Status

FORMAT_VERSION = 1  # Raise it when a key changes its meaning, but not for a new key.

_NOT_BLANK = re.compile(r"\S")
# The keys that say which game a line is about, with their types.
_ADDRESS = {
    "file": str,
    "index": int,
    "discount": str,
    "mean_payoff": bool,
    "priorities_as_weights": bool,
    "format_version": int,
}


class Line(NamedTuple):
    place: str  # The file and the line number, for messages.
    fields: dict[str, Any]


def lines_of(result: Answer | Refusal, request: Request) -> Iterator[str]:
    if isinstance(result, Refusal):
        yield _line({"file": result.file, "status": "invalid", "message": result.message})
    else:
        yield from (_line(_fields(answer, request)) for answer in result)


def parse(text: str, file: str) -> Iterator[Line]:
    """Each solution in a file. One may also span several lines, as it does when jq prints it."""
    decoder = json.JSONDecoder()
    number, start, end = 1, 0, 0
    while found := _NOT_BLANK.search(text, end):
        number, start = number + text.count("\n", start, found.start()), found.start()
        place = f"{file}, line {number}"
        try:
            fields, end = decoder.raw_decode(text, start)
        except (ValueError, RecursionError):
            fields = None
        if not isinstance(fields, dict):
            raise ValueError(f"{place}: this is not a line of `jaxdpg solve --json`")
        _check_address(place, fields)
        yield Line(place, fields)


def _check_address(place: str, fields: dict[str, Any]) -> None:
    for key, kind in _ADDRESS.items():
        if key in fields and type(fields[key]) is not kind:
            raise ValueError(f"{place}: '{key}' must be of type {kind.__name__}")
    if (version := fields.get("format_version", FORMAT_VERSION)) > FORMAT_VERSION:
        raise ValueError(
            f"{place}: the format version is {version}, but this jaxdpg reads only up to "
            f"{FORMAT_VERSION}; upgrade it"
        )


def _line(fields: dict[str, Any]) -> str:
    return json.dumps(fields | {"format_version": FORMAT_VERSION}, allow_nan=False)


def _fields(answer: Answer, request: Request) -> dict[str, Any]:
    solution, names = answer.solution, answer.game.names

    def by_name(column: list[Any]) -> dict[str, Any]:
        return dict(zip(names, column, strict=True))

    fields: dict[str, Any] = {"file": answer.file}
    if answer.index is not None:
        fields["index"] = answer.index
    fields["status"] = answer.status.name.lower()
    if answer.status != Status.OPTIMAL:
        fields["message"] = MESSAGES_OF_THE_COMMAND[answer.status]
    if isinstance(solution, ParitySolution):
        fields["winner"] = by_name(solution.winner.tolist())
    else:
        fields["values"] = by_name([_strict(value) for value in answer.values])
    fields |= {
        "strategy": by_name(answer.successors),
        "edges": by_name(solution.strategy.tolist()),
        "error_bound": _strict(float(solution.error_bound)),
        "repaired": bool(solution.repaired),
        "redone": bool(solution.redone),
        "stats": {name: int(count) for name, count in vars(solution.stats).items()},
    }
    if isinstance(solution, ReducedSolution):
        fields["reductions"] = int(solution.reductions)
        fields["attracted"] = int(solution.attracted)
    elif request.discount is not None:
        fields["discount"] = request.discount
    if isinstance(answer.game, MeanPayoffGame):
        fields["mean_payoff"] = True
    if request.priorities_as_weights:
        fields["priorities_as_weights"] = True
    return fields


def _strict(value: float | str) -> float | str | None:
    """Replaces infinity and NaN, which JSON lacks, with null."""
    return value if isinstance(value, str) or math.isfinite(value) else None
