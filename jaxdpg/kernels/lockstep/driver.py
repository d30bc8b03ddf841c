"""Runs a batch together: each game is a lane of a `vmap`, and all lanes take the same steps.

Whenever a loop or branch depends on the data, the host must wait for the device to learn the
condition. So within a step, a loop has a fixed length, a branch computes both sides, and idle lanes
keep their state. `lanes.py` repeats the steps.
"""

import dataclasses
import functools
from collections.abc import Callable
from types import ModuleType
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.custom_batching import custom_vmap

from jaxdpg.kernels import control
from jaxdpg.kernels.control import Carry, at_hand, lowered_once, select
from jaxdpg.kernels.driver import Driver, Move, Running, Test
from jaxdpg.kernels.lockstep import doubling, matrices
from jaxdpg.kernels.lockstep.ratio_test import loop_free_ratio_test, ratio_test_in_h
from jaxdpg.kernels.lockstep.tour import Tour
from jaxdpg.kernels.simplex.corner import Corner, Stop
from jaxdpg.kernels.simplex.dense import Dense


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Lockstep(Driver):
    moves: int = dataclasses.field(default=1, metadata={"static": True})  # See `Pace`.

    graphs: ClassVar[ModuleType] = doubling
    matrices: ClassVar[ModuleType] = matrices
    basis = Tour
    basis_with_chance = Dense

    def repeat(
        self, is_due: Test[Running], move: Move[Running], state: Running, refresh: Move[Running]
    ) -> Running:
        # What is refreshed before each move need not be stored, or kept for the idle lanes.
        def turn(now: Running) -> Running:
            now = refresh(now)
            return select(is_due(now), self._as_work(move)(now), now)

        moved = control.repeat(self.moves, turn, state)
        # With no loop between them, what comes next would still read the state before the move.
        return refresh(at_hand(moved) if self.moves == 1 else moved)

    def sweep(
        self, is_due: Test[Running], move: Move[Running], state: Running, usually: int
    ) -> Running:
        # Idle lanes move too, and go back afterwards. So all moves are one kernel, compiled once.
        states, moved = [state], lowered_once(self._as_work(move))
        for _ in range((usually + 1) * self.moves - 1):
            states.append(moved(states[-1]))

        @lowered_once
        def kept(later: Running, now: Running) -> Running:
            return select(is_due(now), later, now)

        last: Running = functools.reduce(kept, reversed(states))
        return last

    def refine(self, is_rough: Test[Carry], move: Move[Carry], value: Carry, usually: int) -> Carry:
        where_due = lowered_once(lambda old: select(is_rough(old), move(old), old))
        return control.repeat(usually, where_due, value, unroll=usually)

    def unrefined(self, value: Carry) -> Carry:
        return value

    def _branch_at_run_time(
        self, condition: Array, if_true: Callable[[], Carry], if_false: Callable[[], Carry]
    ) -> Carry:
        return select(condition, if_true(), if_false())

    def seldom(self, condition: Any, action: Callable[[], Carry], otherwise: Carry) -> Carry:
        taken: Carry = lax.cond(
            _in_any_lane(condition),
            lambda: select(condition, action(), otherwise),
            lambda: otherwise,
        )
        return taken

    def ratio_test(self, corner: Corner, slot: Array, rates: Array, within_h: bool) -> Stop:
        return (
            ratio_test_in_h(corner, rates)
            if within_h
            else loop_free_ratio_test(corner, slot, rates)
        )

    @staticmethod
    def stored_signs(of_max: Array, like: Array) -> Array:
        return of_max  # Booleans spare a GPU's memory.


@custom_vmap
def _in_any_lane(holds: Array) -> Array:
    return holds


@_in_any_lane.def_vmap
def _in_any_of(lanes: int, _: Any, holds: Array) -> tuple[Array, bool]:
    return _in_any_lane(jnp.any(holds)), False
