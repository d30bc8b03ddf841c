"""Where a play next stands at a player's vertex, from every vertex, and how likely each place is.

Shapes count all vertices by N and all edges by M, the players' by n and m, and outcomes by k.

JAX cannot find this from a traced graph, so a game carries a `Plan` of integers into `jit`. The
plan says how to compute the chances from the probabilities, which may then be traced.
"""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import gmpy2
import jax.numpy as jnp
import numpy as np
from jax import lax

from jaxdpg.games import coefficients
from jaxdpg.games.coefficients import Number
from jaxdpg.games.stochastic.elimination import Resolved, Row, mass_leaving, resolve, row_of
from jaxdpg.games.stochastic.indexing import packed_places, pick, pick_or, places_in_groups
from jaxdpg.runtime.memory import host_memory, in_gib

# A plan's numbers stand in slots: these two, each edge's probability, and each step's result.
_ZERO, _ONE, _FIRST_EDGE = range(3)
_BITS = 128  # Enough that no chain's roundings add up to one of float64.
_BYTES_PER_OUTCOME = 64  # For the tables and the solver's copies.
_SMALL_TABLE = 2**22


class Plan(NamedTuple):
    players: Any  # [..., n]: the players' vertices, and then -1.
    moves: Any  # [..., m]: their edges, and then -1.
    rank: Any  # [..., N]: each vertex's place in `players`, or -1.
    # The rest serves padded tables.
    landing: Any = None  # [..., k, N]: the ranks that each vertex leads to; a player's, to itself.
    slot: Any = None  # [..., k, N]: where the chance of each stands.
    steps: Any = None  # [..., steps, 4]: each computes a + b * c / d from four slots.
    roundings: Any = None  # [...]: bounds the relative error that the steps cause.


def plan_of(player: Any, source: Any, target: Any) -> Plan:
    """For a batch."""
    plan, nested = _direct_plan(player, source, target)
    found, steps = {}, {}
    for game in nested:
        tape = steps[game] = _Tape(_FIRST_EDGE + source.shape[1])
        numbers = [_Slot(_FIRST_EDGE + edge, tape) for edge in range(source.shape[1])]
        found[game] = resolved(player[game], source[game], target[game], numbers)
    landing, slot = _with_rows(plan, plan.slot, found, lambda number: number.index)
    longest = max((len(tape.steps) for tape in steps.values()), default=0)
    all_steps = np.full((len(source), longest, 4), _ONE, np.int32)
    for game, tape in steps.items():
        all_steps[game, : len(tape.steps)] = tape.steps
        plan.roundings[game] = min(found[game].roundings, 2**31 - 1)
    return plan._replace(landing=landing, slot=slot, steps=all_steps)


def chances_by_plan(plan: Plan, probability: Any) -> Any:
    """[k, N], for one game in JAX."""
    steps, first = jnp.asarray(plan.steps), _FIRST_EDGE + len(probability)
    numbers = jnp.concatenate([jnp.array([0, 1], probability.dtype), probability])
    numbers = jnp.pad(numbers, (0, len(steps)))

    def step(at: Any, numbers: Any) -> Any:
        a, b, c, d = numbers[steps[at]]
        return lax.dynamic_update_index_in_dim(numbers, a + b * c / d, first + at, 0)

    return pick(lax.fori_loop(0, len(steps), step, numbers) if len(steps) else numbers, plan.slot)


def chances_on_host(
    given: Callable[[int], Any], player: Any, source: Any, target: Any, probability: Any
) -> tuple[Plan, Any]:
    """A batch's plan, without steps, and its chances [games, k, N], each rounded only once.

    `given` has a game's probabilities as they were given.
    """
    plan, nested = _direct_plan(player, source, target)
    constants = np.broadcast_to(np.array([0, 1], probability.dtype), (len(source), _FIRST_EDGE))
    chance = pick(np.concatenate([constants, probability], axis=1), plan.slot)
    found = {
        game: resolved_closely(player[game], source[game], target[game], given(game))
        for game in nested
    }
    landing, chance = _with_rows(plan, chance, found, float)
    return plan._replace(landing=landing), chance


def resolved(player: Any, source: Any, target: Any, probability: Sequence[Any]) -> Resolved:
    """The players' vertices that each chance vertex of one game leads to, in any kind of number."""
    terms: dict[int, list[tuple[int, Any]]] = {}
    for edge in np.flatnonzero((source >= 0) & (player[source] < 0)).tolist():
        if probability[edge] != 0:
            terms.setdefault(int(source[edge]), []).append((int(target[edge]), probability[edge]))
    rows: dict[int, Row] = {vertex: row_of(pairs) for vertex, pairs in terms.items()}
    return resolve(rows, mass_leaving) if rows else Resolved({}, 0)


def resolved_closely(player: Any, source: Any, target: Any, given: Sequence[Number]) -> Resolved:
    """As `resolved`, in floats so long that rounding the result is the only error."""
    with gmpy2.context(precision=_BITS):
        once = {one: gmpy2.mpfr(gmpy2.mpq(coefficients.exact(one))) for one in set(given)}
        return resolved(player, source, target, [once[number] for number in given])


def without_repeats(source: Any, chooses: Any) -> tuple[Any, Any]:
    """Only the first game of a batch, if all have the same sources and the same chance vertices."""
    is_shared = (source == source[:1]).all() and (chooses == chooses[:1]).all()
    return (source[:1], chooses[:1]) if is_shared else (source, chooses)


def refuse_large_table(rows: int, outcomes: int) -> None:
    """Every row is padded to the most outcomes that any has."""
    size = rows * outcomes * _BYTES_PER_OUTCOME
    if size > _SMALL_TABLE and size > (memory := host_memory()):
        raise MemoryError(
            f"some move has {outcomes:,} outcomes, and room for that many at every move takes "
            f"{in_gib(size)}, but there are {in_gib(memory)}; solve fewer games at once, or split "
            "the move with the most outcomes into several"
        )


def _direct_plan(player: Any, source: Any, target: Any) -> tuple[Plan, list[int]]:
    """The plan if chance only ever moves to players, and the games for which that is wrong."""
    games, vertices = player.shape
    source, chooses = without_repeats(source, player >= 0)
    is_vertex = np.arange(vertices) <= source.max(axis=1, keepdims=True)
    chooses = chooses & is_vertex
    rank = np.where(chooses, chooses.cumsum(axis=1, dtype=np.int32) - 1, np.int32(-1))
    is_move = pick_or(False, chooses, source)

    game, edge = np.nonzero((source >= 0) & ~is_move)
    order = np.argsort(group := game * vertices + source[game, edge], kind="stable")
    game, edge, place = game[order], edge[order], places_in_groups(group[order])
    outcomes = int(place.max(initial=0)) + 1
    refuse_large_table(games * vertices, outcomes)
    slot = np.full((len(source), outcomes, vertices), _ZERO, np.int32)
    slot[:, 0], slot[game, place, source[game, edge]] = _ONE, _FIRST_EDGE + edge

    def for_all(array: Any) -> Any:
        return np.broadcast_to(array, (games, *array.shape[1:]))

    heads = pick(rank[0] if len(rank) == 1 else rank, target)
    landing = pick(np.pad(heads, ((0, 0), (_FIRST_EDGE, 0))), slot)
    landing[:, 0] += np.maximum(rank, 0)
    shared = map(for_all, (packed_places(chooses), packed_places(is_move), rank))
    players, moves, rank = shared
    no_steps = np.zeros((games, 0, 4), np.int32), np.zeros(games, np.int32)
    nested = np.flatnonzero(landing.min(axis=(1, 2), initial=0) < 0).tolist()
    return Plan(players, moves, rank, landing, for_all(slot), *no_steps), nested


def _with_rows(
    plan: Plan, table: Any, found: dict[int, Resolved], entry: Callable[[Any], Any]
) -> tuple[Any, Any]:
    """The plan's landings and a table of their shape, with the rows of the nested games."""
    if not found:
        return plan.landing, table
    outcomes = max((len(row) for one in found.values() for row in one.rows.values()), default=1)
    refuse_large_table(plan.rank.size, outcomes)
    more = ((0, 0), (0, max(0, outcomes - table.shape[1])), (0, 0))
    landing, table = np.pad(np.maximum(plan.landing, 0), more), np.pad(table, more)
    for game, one in found.items():
        for vertex, row in one.rows.items():
            landing[game, :, vertex] = table[game, :, vertex] = 0
            landing[game, : len(row), vertex] = plan.rank[game, list(row)]
            table[game, : len(row), vertex] = list(map(entry, row.values()))
    return landing, table


@dataclasses.dataclass
class _Tape:
    first: int  # The slot of the first step's result.
    steps: list[tuple[int, int, int, int]] = dataclasses.field(default_factory=list)

    def record(self, a: int, b: int, c: int, d: int) -> "_Slot":
        self.steps.append((a, b, c, d))
        return _Slot(self.first + len(self.steps) - 1, self)


@dataclasses.dataclass(eq=False, slots=True)
class _Slot:
    """Stands in for a number, and records what is computed with it."""

    index: int
    tape: _Tape

    def __add__(self, other: "_Slot") -> "_Slot":
        return self.tape.record(self.index, other.index, _ONE, _ONE)

    def __mul__(self, other: "_Slot") -> "_Slot":
        return self.tape.record(_ZERO, self.index, other.index, _ONE)

    def __truediv__(self, other: "_Slot") -> "_Slot":
        return self.tape.record(_ZERO, self.index, _ONE, other.index)
