"""A game's run: what passes from each stage of its solving to the next, and ends as a `Solution`.

This imports none of the solver, since the host reads runs to learn which program to call.
"""

import dataclasses
import enum
from typing import Any, NamedTuple, Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxdpg.solution import Solution, Stats


class Stage(enum.IntEnum):
    """What a run is due for. Each stage is compiled on its own, and only if some game needs it."""

    CERTIFY = 0  # Chooses the first σ, or takes that of a search that has ended, and judges it.
    START = 1  # The method's start; for Algorithm 1, also a restart.
    DUAL_PHASE = 2
    STEP = 3
    DONE = 4
    RULE = 5  # The run waits for a rule that runs outside the step.


class Ending(enum.IntEnum):
    NONE = 0
    SOLVED = 1
    STUCK = 2  # It cycled, or rounding left no way on.
    OUT_OF_STEPS = 3


class Counts(NamedTuple):
    """The counters of `Stats`, and two for the driver."""

    phase_one_pivots: Array
    phase_two_pivots: Array
    degenerate_pivots: Array
    linear_programs: Array
    local_updates: Array
    nonlocal_updates: Array
    iterations: Array
    evaluations: Array
    restarts: Array
    steps: Array  # What `max_steps` limits.
    work: Array  # Moves of any kind, since the driver last took the run up.

    @property
    def pivots(self) -> Array:
        return self.phase_one_pivots + self.phase_two_pivots

    @property
    def updates(self) -> Array:
        return self.local_updates + self.nonlocal_updates

    @property
    def stats(self) -> Stats:
        return Stats(*(getattr(self, field.name) for field in dataclasses.fields(Stats)))


class Plan(NamedTuple):
    """How the warm start goes on."""

    steps_left: Array  # In this round; the last one finds σ. It is 0 in a run that has not begun.
    steps: Array  # Of a later round.
    fewest: Array  # The violations of the best σ so far.


class Run(NamedTuple):
    due: Array  # []: a `Stage`.
    ending: Array  # []: how the last search ended.
    strategy: Array  # [n]: σ.
    counts: Counts
    plan: Plan
    # From the last certificate:
    values: Array  # [n]. Within a round of the warm start, they are its iterate.
    status: Array  # []
    error_bound: Array  # []
    faulty_scale: Array  # []: see `Faults`.
    notes: Any = None  # The `Notes` of its rules, if they need any.

    def counting(self, **more: Any) -> Self:
        added = {name: getattr(self.counts, name) + jnp.int32(one) for name, one in more.items()}
        return self._replace(counts=self.counts._replace(**added))

    def due_for(self, stage: Stage, condition: Any = True) -> Self:
        return self._replace(due=jnp.where(condition, np.int32(stage), self.due))

    def ended_if(self, condition: Array, ending: Ending) -> Self:
        ended = self._replace(ending=jnp.where(condition, np.int32(ending), self.ending))
        return ended.due_for(Stage.CERTIFY, condition)


def first_stage(method: str) -> Stage:
    """The other methods certify their strategies as they go."""
    return Stage.CERTIFY if method == "objective" else Stage.START


def blank_run(vertices: int, dtype: Any) -> Run:
    zero: Any = np.int32(0)
    values: Any = np.zeros(vertices, dtype)
    counts, plan = (kind(*[zero] * len(kind._fields)) for kind in (Counts, Plan))
    strategy: Any = np.zeros(vertices, np.int32)
    return Run(zero, zero, strategy, counts, plan, values, zero, values[0], values[0])  # type: ignore[arg-type]


def solution_of(run: Run, no: Any) -> Solution:
    """`no` is False, for one game or for each. No kernel repairs or redoes anything."""
    return Solution(
        run.values, run.strategy, run.status, run.error_bound, no, no.copy(), run.counts.stats
    )
