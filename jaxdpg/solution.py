"""What a solver returns."""

import dataclasses
import enum
import functools
import itertools
import operator
from collections.abc import Iterator
from typing import Any

import jax
import numpy as np


class Status(enum.IntEnum):
    """How solving a game ended. A batch holds these as an array of integers.

    Only `OPTIMAL` means solved. `message` explains each of the others, and says what to try.
    """

    OPTIMAL = 0
    STEP_LIMIT = 1
    UNCERTIFIED = 2
    OUT_OF_RANGE = 3
    INVALID = 4

    @property
    def message(self) -> str:
        """What happened, and what to try in Python."""
        return _MESSAGES[self]


_MESSAGES = {
    Status.OPTIMAL: "the error bound is within the tolerance",
    Status.STEP_LIMIT: "the step limit was reached; raise max_steps",
    Status.UNCERTIFIED: (
        "this precision cannot prove the tolerance; if solve_one or a stepper ran in float32, give "
        "it float64 weights under jax.enable_x64(True); otherwise raise tolerance, or use "
        "solve_exact"
    ),
    Status.OUT_OF_RANGE: "the values overflow; scale the weights down, or use solve_exact",
    Status.INVALID: (
        "at this precision a weight is not finite or a discount not in [0, 1), "
        "or a traced successor, probability or start is illegal; check what made the game"
    ),
}
# `solve` and the command have tried float64 already, and the command has flags for names.
MESSAGES_OF_SOLVE = _MESSAGES | {
    Status.UNCERTIFIED: "float64 cannot prove the tolerance; raise tolerance, or use solve_exact"
}
MESSAGES_OF_THE_COMMAND = _MESSAGES | {
    Status.STEP_LIMIT: "the step limit was reached; raise --max-steps",
    Status.UNCERTIFIED: "float64 cannot prove the tolerance; raise --tolerance, or use --exact",
    Status.OUT_OF_RANGE: "the values overflow; scale the weights down, or use --exact",
}


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Stats:
    """What the solver did: integers, or arrays of them in a batch. `Solution` lists them."""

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
    """The answer for one game, or for a batch with a leading axis on every field.

    values       Each vertex's value; 0 at padding.
    strategy     Each vertex's edge, by its index as given; -1 if it has no choice.
    status       A `Status`, or in a batch its integer.
    error_bound  No value, nor what the strategy pays, is further from the game's value.
    repaired     Floating point was not enough, and exact arithmetic finished the game.
    redone       Under precision="float32": the answer failed its check, and float64 ran anew.
    stats        These counters:

    phase_one_pivots, phase_two_pivots  Up to the first corner, and after it. `pivots` is their sum.
    degenerate_pivots                   Those that only the noise let move.
    linear_programs                     Objectives minimised, the first and last included.
    local_updates, nonlocal_updates     Vertices switched with a fall of their offset, and without.
    iterations                          Steps of value iteration, rounds, or Newton steps.
    evaluations                         Strategies evaluated by the warm start or another method.
    restarts                            Times that the simplex began again from its strategy.
    """

    values: Any  # [..., n]
    strategy: Any  # [..., n]
    status: Any
    error_bound: Any
    repaired: Any
    redone: Any
    stats: Stats

    def __getitem__(self, index: Any) -> "Solution":
        """The solution of `games[index]`: one without padding, or a batch for a slice or array."""
        if np.ndim(self.error_bound) != 1:
            raise TypeError("only the solution of a batch can be indexed")
        if isinstance(index, slice) or np.ndim(index):
            part: Solution = jax.tree.map(lambda field: field[index], self)
            return part
        row, games = operator.index(index), len(self.error_bound)
        if not -games <= row < games:
            raise IndexError(f"there is no game {row} in a batch of {games}")
        return next(unstacked(jax.tree.map(lambda field: np.asarray(field[row])[None], self)))


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class PaddedSolution(Solution):
    """Also holds each game's size, since a strategy of -1 may mean chance as well as padding."""

    vertices: Any  # [...]: how many each game has, without padding.


def blank_solution(games: int, vertices: int) -> Solution:
    return Solution(
        values=np.zeros((games, vertices)),
        strategy=np.full((games, vertices), -1, np.int32),
        status=np.zeros(games, np.int32),
        error_bound=np.zeros(games),
        repaired=np.zeros(games, bool),
        redone=np.zeros(games, bool),
        stats=Stats(*(np.zeros(games, np.int64) for _ in dataclasses.fields(Stats))),
    )


def as_one_row(solution: Solution) -> Solution:
    """One game's solution as that of a batch, which can be changed in place."""
    batch: Solution = jax.tree.map(lambda field: np.array(field)[None], solution)
    return batch


def unstacked(batch: Solution) -> Iterator[Solution]:
    """Each game's solution, without padding and with Python's own scalars."""
    values: list[Any] = []
    strategy: list[Any] = []
    is_told = isinstance(batch, PaddedSolution)
    sizes = vars(batch)["vertices"] if is_told else np.count_nonzero(batch.strategy >= 0, axis=1)
    for size, run in itertools.groupby(sizes.tolist()):
        rows = slice(len(values), len(values) + len(list(run)))
        values.extend(batch.values[rows, :size].copy())
        strategy.extend(batch.strategy[rows, :size].copy())
    scalars = (batch.error_bound.tolist(), batch.repaired.tolist(), batch.redone.tolist())
    status = map(_STATUSES.__getitem__, batch.status.tolist())
    stats = map(shared_stats, *(column.tolist() for column in vars(batch.stats).values()))
    return map(Solution, values, strategy, status, *scalars, stats)


_STATUSES = list(Status)
shared_stats = functools.lru_cache(maxsize=1024)(Stats)  # Many games have the same counts.
