"""What the families share: keys for their random numbers, owners, weights and parameter checks."""

import enum
import numbers
from typing import Any, TypeAlias

import numpy as np

from jaxdpg.errors import InvalidGameError
from jaxdpg.games.coefficients import as_number, discount_as_float
from jaxdpg.games.discounted import FILLERS, Game, assemble
from jaxdpg.games.families import splitmix
from jaxdpg.games.validation import frozen

Degree: TypeAlias = int | tuple[int, int]
Discount: TypeAlias = float | tuple[float, float]

DEFAULT_DEGREE, DEFAULT_DISCOUNT, DEFAULT_OUTCOMES = 4, 0.95, 3
_LARGEST_KEY = 2**64 - 1
MOST_EDGES = 2**31 - 1  # Edges are numbered in int32.


class Stream(enum.IntEnum):
    """One independent stream per purpose, so that a new discount keeps the graph, and so on."""

    OWNER = 0
    DEGREE = 1
    TARGET = 2
    WEIGHT = 3
    DISCOUNT = 4
    SOLVER = 5
    USERS_FAMILY = 6
    PROBABILITY = 7
    MUTATION = 7


def games_on(
    keys: Any,
    target: Any,  # [games, n, most]
    degrees: tuple[int, int],
    discounts: tuple[float, float],
    maximiser: Any = None,
) -> Game:
    """Draws owners, weights, discounts and degrees for games whose successors are given.

    A vertex of degree d gets the first d of its entries in `target`.
    """
    games, vertices, most = target.shape

    def for_each_edge(stream: Stream, low: float, high: float) -> Any:
        if low == high:
            return np.float64(low)
        return splitmix.several_uniform(vertex_keys(keys, stream, vertices), most, low, high)

    if maximiser is None:
        maximiser = splitmix.below(vertex_keys(keys, Stream.OWNER, vertices), 2)
    per_edge = {
        "source": np.arange(vertices)[:, None],
        "target": target,
        "weight": for_each_edge(Stream.WEIGHT, -1, 1),
        "discount": for_each_edge(Stream.DISCOUNT, *discounts),
    }
    if (least := degrees[0]) < most:
        degree = least + splitmix.below(
            vertex_keys(keys, Stream.DEGREE, vertices), most - least + 1
        )
        kept = np.arange(most) < degree[..., None]
        per_edge = {
            field: _packed(array, kept, FILLERS[field]) for field, array in per_edge.items()
        }
    shape = per_edge["target"].shape
    edges = (
        frozen(array, shape, np.int32 if array.dtype.kind == "i" else None).reshape(games, -1)
        for array in per_edge.values()
    )
    return assemble([frozen(maximiser, (games, vertices), bool), *edges])


def regular_games_on(keys: Any, target: Any, discount: float, maximiser: Any = None) -> Game:
    """As `games_on`, with one degree and one discount. All games may share `target`, [n, d]."""
    target = np.broadcast_to(target, (len(keys), *target.shape[-2:]))
    degree = target.shape[-1]
    return games_on(keys, target, (degree, degree), (discount, discount), maximiser)


def game_keys(count: int, seed: int, first: int) -> Any:
    """One key per game, from which all of that game's random numbers follow."""
    count = whole_number(count, "the number of games", 1)
    seed = whole_number(seed, "seed", 0, _LARGEST_KEY)
    first = whole_number(first, "first", 0, _LARGEST_KEY - count)
    return keys_at(seed, np.arange(count, dtype=np.uint64) + np.uint64(first))


def keys_at(seed: int, indices: Any) -> Any:
    return splitmix.fold(splitmix.fold(seed, 0), indices)


def vertex_keys(keys: Any, stream: Stream, vertices: int) -> Any:
    return splitmix.split(splitmix.fold(keys, stream), vertices)


def degree_range(degree: Degree, candidates: int | None = None) -> tuple[int, int]:
    """The least and the greatest out-degree, checked against the `candidates` if given."""
    low, high = _ordered([whole_number(end, "degree", 1) for end in _ends(degree)], "degree")
    if candidates is None:
        return low, high
    if high > candidates:
        raise InvalidGameError(
            f"a vertex cannot have {high} distinct successors among {candidates} vertices; "
            "lower the degree"
        )
    if high * candidates > MOST_EDGES:
        raise InvalidGameError(f"a game can have at most {MOST_EDGES:,} edges")
    return low, high


def discount_range(discount: Discount) -> tuple[float, float]:
    ends = [discount_as_float(as_number(end, "discount")) for end in _ends(discount)]
    return _ordered(ends, "discount")


def whole_number(value: Any, what: str, least: int, most: int | None = None) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InvalidGameError(f"{what} must be an integer, {least} or more, not {value!r}")
    if most is not None and int(value) > most:
        raise InvalidGameError(f"{what} must be at most {most:,}, not {value}")
    return int(value)


def refuse_odd(vertices: int, family: str) -> None:
    if vertices % 2:
        raise InvalidGameError(f"a {family} game has an even number of vertices, not {vertices}")


def _ends(value: Any) -> list[Any]:
    return list(value) if isinstance(value, tuple | list) or np.ndim(value) else [value, value]


def _ordered(ends: list[Any], what: str) -> tuple[Any, Any]:
    if len(ends) != 2 or ends[0] > ends[1]:
        raise InvalidGameError(
            f"{what} must be a number or a range (low, high), but is {tuple(ends)}"
        )
    return ends[0], ends[1]


def _packed(array: Any, kept: Any, filler: int) -> Any:
    """Each game's kept edges in order, then padding."""
    edges = kept.sum(axis=(1, 2))
    filled = np.arange(edges.max()) < edges[:, None]
    packed = np.full(filled.shape, filler, array.dtype)
    packed[filled] = np.broadcast_to(array, kept.shape)[kept]
    return packed
