"""Runs a batch on a CPU core: one game after another, so that none waits for a harder one."""

import dataclasses
import functools
import operator
from collections.abc import Callable
from types import ModuleType
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxdpg.kernels import stages
from jaxdpg.kernels.arrays import indices, put, take
from jaxdpg.kernels.control import Carry, State, for_loop
from jaxdpg.kernels.cpu import matrices, walking
from jaxdpg.kernels.cpu.links import Links
from jaxdpg.kernels.cpu.matrices import DenseOnACore
from jaxdpg.kernels.cpu.scalar_loops import compact
from jaxdpg.kernels.cpu.xla import computed_once
from jaxdpg.kernels.driver import Driver, Move, Running, Test
from jaxdpg.kernels.inequations import signs
from jaxdpg.kernels.methods import METHODS
from jaxdpg.kernels.problem import Problem, pose
from jaxdpg.kernels.run import Stage, first_stage
from jaxdpg.kernels.settings import Instance, Settings
from jaxdpg.kernels.simplex.corner import Corner, Stop
from jaxdpg.kernels.simplex.ratio_tests import primal_ratio_test
from jaxdpg.kernels.tables import Seats, Table, due_in

# More seats mean fewer calls, but all are cleared even if only one game needs the method.
_SEATS_BYTES = 2**23
_MOST_SITTINGS = 64  # Each one scans the whole batch, so a huge batch gets more seats.


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class OneByOne(Driver):
    graphs: ClassVar[ModuleType] = walking
    matrices: ClassVar[ModuleType] = matrices
    basis = Links
    basis_with_chance = DenseOnACore

    def repeat(
        self, is_due: Test[Running], move: Move[Running], state: Running, refresh: Move[Running]
    ) -> Running:
        return self.exhaust(is_due, lambda now: refresh(move(now)), state)

    def sweep(
        self, is_due: Test[Running], move: Move[Running], state: Running, usually: int
    ) -> Running:
        # A round that is cut short sets its σ up in vain, so one of the usual length never is.
        pause = None if self.pause is None else self.pause + usually
        return dataclasses.replace(self, pause=pause).exhaust(is_due, move, state)

    def refine(self, is_rough: Test[Carry], move: Move[Carry], value: Carry, usually: int) -> Carry:
        return lax.while_loop(is_rough, move, value)

    def unrefined(self, value: Carry) -> None:
        return None

    def _branch_at_run_time(
        self, condition: Array, if_true: Callable[[], Carry], if_false: Callable[[], Carry]
    ) -> Carry:
        taken: Carry = lax.cond(condition, if_true, if_false)
        return taken

    def seldom(self, condition: Any, action: Callable[[], Carry], otherwise: Carry) -> Carry:
        return self.branch(condition, action, lambda: otherwise)

    def once(self, compute: Callable[[], Array]) -> Array:
        computed: Array = computed_once(compute)()
        return computed

    def ratio_test(self, corner: Corner, slot: Array, rates: Array, within_h: bool) -> Stop:
        return primal_ratio_test(corner, slot, rates)

    @staticmethod
    def stored_signs(of_max: Array, like: Array) -> Array:
        return signs(of_max, like)  # A core is quicker with numbers.


def advance(
    stage: Stage, settings: Settings, games: Instance, runs: Table, seats: Any, pause: Array | None
) -> tuple[Table, Seats | None]:
    """Takes the runs that are due for a stage through it, or until so much work is done in all.

    A start that is given no `seats` makes a few, and one that is given no states makes them all.
    """
    rows, states = seats or (None, None)
    is_due = due_in(runs) == stage
    turns, waiting = compact(is_due if rows is None else take(is_due, rows) & (rows >= 0))

    def advanced(row: Array, stored: Any, spent: Array) -> tuple[Any, Array]:
        left = None if pause is None else pause - spent
        return _advance_one(stage, settings, _row_of(games, row), stored, left)

    if stage == Stage.START and states is None:
        (_, state), _ = jax.eval_shape(lambda: advanced(waiting, (_row_of(runs, 0), None), waiting))
        room = len(turns) if seats else _seats_for(state, len(turns))
        states = jax.tree.map(lambda one: jnp.zeros((room, *one.shape), one.dtype), state)
        if not seats:
            rows = jnp.where(indices(room) < waiting, turns[:room], -1)
            turns, waiting = indices(room), jnp.minimum(waiting, room)

    def take_turn(now: State) -> State:
        turn, spent, runs, states = now
        seat = take(turns, turn)
        row = seat if rows is None else take(rows, seat)
        row, seat, *stored = _read(runs, row, None if stage == Stage.START else states, seat)
        (run, state), work = advanced(row, stored, spent)
        runs = _with_row(runs, row, run, stored[0])
        return turn + 1, spent + work, runs, _with_row(states, seat, state, stored[1])

    def goes_on(now: State) -> Any:
        # A start is short, and every seat that it names must get its state.
        return (now[0] < waiting) & (pause is None or stage == Stage.START or now[1] < pause)

    *_, runs, states = lax.while_loop(
        goes_on, take_turn, (jnp.int32(0), jnp.int32(0), runs, states)
    )
    return runs, states and Seats(rows, states)


def from_start_to_end(runs: Table, settings: Settings, games: Instance) -> Table:
    """The method for each run that is due for its start. With no pause, no state needs a seat."""
    method = METHODS[settings.method.value]
    step = method.joined or method.steps[Stage.STEP]
    rows, waiting = compact(due_in(runs) == Stage.START)

    def is_under_way(now: Any) -> Any:
        return functools.reduce(operator.or_, (now.run.due == stage for stage in method.steps))

    def take_turn(turn: Array, runs: Table) -> Table:
        row, _, run, _ = _read(runs, take(rows, turn), None, turn)
        problem = posed(Stage.START, settings, _row_of(games, row), None)
        now = stages.take_up(Stage.START, problem, run, None)
        now = lax.while_loop(is_under_way, functools.partial(step, problem), now)
        return _with_row(runs, row, stages.stored(now.run), run)

    return for_loop(waiting, take_turn, runs)


def where_wanted(wanted: Array, function: Callable[..., Carry], like: Carry, *batch: Any) -> Carry:
    """Applies a function to one game after another. The other games' results are 0."""
    rows, count = compact(wanted)

    def take_turn(turn: Array, results: Carry) -> Carry:
        row = take(rows, turn)
        return _with_row(results, row, function(*_row_of(batch, row)), None)

    blank: Carry = jax.tree.map(lambda one: jnp.zeros((len(rows), *one.shape), one.dtype), like)
    return for_loop(count, take_turn, blank)


def _advance_one(
    stage: Stage, settings: Settings, game: Instance, stored: Any, pause: Array | None
) -> tuple[Any, Array]:
    problem = posed(stage, settings, game, pause)
    now = stages.take_up(stage, problem, *stored)
    if stage != Stage.START:
        step = stages.step_of(stage, settings)
        now = lax.while_loop(
            lambda now: (now.run.due == stage) & problem.driver.goes_on(now),
            lambda now: step(problem, now),
            now,
        )
    return stages.put_down(stage, now), now.run.counts.work


def posed(stage: Stage, settings: Settings, game: Instance, pause: Array | None) -> Problem:
    is_valid = stage not in (Stage.CERTIFY, first_stage(settings.method.value))
    game = dataclasses.replace(game, is_valid=is_valid)
    return pose(OneByOne(settings.max_steps, pause), settings, game)


def _seats_for(state: Table, games: int) -> int:
    size = sum(one.size * one.dtype.itemsize for one in jax.tree.leaves(state))
    return int(min(games, max(_SEATS_BYTES // size, -(-games // _MOST_SITTINGS))))


def _row_of(tree: Carry, row: Any) -> Carry:
    one: Carry = jax.tree.map(lambda array: take(array, row), tree)
    return one


@computed_once
def _read(runs: Table, row: Array, states: Any, seat: Array) -> tuple[Any, ...]:
    """A write to the row or seat that this returns must wait for it, so XLA copies no batch."""
    return jnp.maximum(row, 0), jnp.maximum(seat, 0), _row_of(runs, row), _row_of(states, seat)


def _with_row(tree: Carry, row: Array, new: Carry, old: Carry | None) -> Carry:
    """What a stage has left as it was is not written."""
    kept = set(map(id, jax.tree.leaves(old)))
    changed: Carry = jax.tree.map(
        lambda array, one: array if id(one) in kept else put(array, row, one), tree, new
    )
    return changed
