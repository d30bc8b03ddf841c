"""What a solver returns."""

import dataclasses
import enum
from typing import Any

import jax


class Status(enum.IntEnum):
    """How solving a game ended. A batch holds these as an array of integers."""

    OPTIMAL = 0
    STEP_LIMIT = 1
    UNCERTIFIED = 2
    OUT_OF_RANGE = 3
    INVALID = 4

    @property
    def message(self) -> str:
        """What happened, and what to try."""
        return _MESSAGES[self]


_MESSAGES = {
    Status.OPTIMAL: "the error bound is within the tolerance",
    Status.STEP_LIMIT: "the step limit was reached; raise max_steps",
    Status.UNCERTIFIED: (
        "this precision cannot prove the tolerance; raise it, or use solve or solve_exact"
    ),
    Status.OUT_OF_RANGE: "the values overflow; scale the weights down, or use solve_exact",
    Status.INVALID: (
        "at this precision a weight is not finite or a discount not in [0, 1), "
        "or a traced successor or start is illegal; check what made the game"
    ),
}


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Stats:
    """What the solver did: integers, or arrays of them in a batch. See docs/api.md."""

    phase_one_pivots: Any = 0
    phase_two_pivots: Any = 0
    pivots: Any = 0
    degenerate_pivots: Any = 0
    linear_programs: Any = 0
    local_updates: Any = 0
    nonlocal_updates: Any = 0
    iterations: Any = 0
    evaluations: Any = 0
    restarts: Any = 0


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Solution:
    """The answer for one game, or for a batch with a leading axis on every field."""

    values: Any  # [..., n]; 0 at padded vertices.
    strategy: Any  # [..., n]: each vertex's edge, by its index as given; -1 at padded vertices.
    status: Any
    error_bound: Any  # No value, nor the strategy's outcome, is further from the game's value.
    repaired: Any  # Floating point was not enough, and exact arithmetic finished the game.
    redone: Any  # Under precision="float32": the answer failed its check, and float64 ran anew.
    stats: Stats


def solution_at(batch: Solution, index: int, vertices: int) -> Solution:
    """The part of a batch's solution that is about one game, without its padding."""
    one: Solution = jax.tree.map(lambda field: field[index], batch)
    return dataclasses.replace(one, values=one.values[:vertices], strategy=one.strategy[:vertices])
