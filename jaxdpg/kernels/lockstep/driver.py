"""Runs a batch together: each game is a lane of a `vmap`, and all lanes take the same steps.

Whenever a loop or branch depends on the data, the host must wait for the device to learn the
condition. So lockstep takes a fixed number of steps between two such looks, and idle lanes keep
their state. Once few games are running, they are packed into a narrower batch, so that a hard game
does not keep the easy ones busy.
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

from jaxdpg.kernels import control, stages
from jaxdpg.kernels.control import Carry, select
from jaxdpg.kernels.driver import Driver, Move, Running, Test
from jaxdpg.kernels.lockstep import doubling, matrices
from jaxdpg.kernels.lockstep.pace import pace_of
from jaxdpg.kernels.lockstep.ratio_test import loop_free_ratio_test
from jaxdpg.kernels.lockstep.tour import Tour
from jaxdpg.kernels.problem import Problem, pose
from jaxdpg.kernels.rules.samples import measures_of
from jaxdpg.kernels.run import Stage
from jaxdpg.kernels.settings import Instance, Settings
from jaxdpg.kernels.simplex.corner import Corner, Stop
from jaxdpg.kernels.simplex.dense import Dense
from jaxdpg.kernels.tables import Seats, Table, due_in, unpacked

_NARROWING = 8  # Running games are packed once they fit into this many times fewer lanes.
# With fewer edges in all, launching a kernel takes longer than running it, and packing is no gain.
_FEWEST_EDGES = 2**16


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

        return refresh(control.repeat(self.moves, turn, state))

    def sweep(
        self, is_due: Test[Running], move: Move[Running], state: Running, usually: int
    ) -> Running:
        return self.refine(is_due, self._as_work(move), state, (usually + 1) * self.moves - 1)

    def refine(self, is_rough: Test[Carry], move: Move[Carry], value: Carry, usually: int) -> Carry:
        where_due = jax.jit(lambda old: select(is_rough(old), move(old), old))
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

    def ratio_test(self, corner: Corner, slot: Array, rates: Array) -> Stop:
        return loop_free_ratio_test(corner, slot, rates)

    @staticmethod
    def stored_signs(of_max: Array, like: Array) -> Array:
        return of_max  # Booleans spare a GPU's memory.


@custom_vmap
def _in_any_lane(holds: Array) -> Array:
    return holds


@_in_any_lane.def_vmap
def _in_any_of(lanes: int, _: Any, holds: Array) -> tuple[Array, bool]:
    return _in_any_lane(jnp.any(holds)), False


def advance(
    stage: Stage, settings: Settings, games: Instance, runs: Table, seats: Any, pause: Array | None
) -> tuple[Table, Seats | None]:
    """Takes the runs that are due for a stage through it, or until each has done so much work."""
    rows, states = seats or (None, None)
    # The warm start leaves few games to the simplex, so that is compiled only for a narrow batch.
    is_warm = settings.asks("method", "objective") and settings.asks("start", "warm")
    if stage == Stage.START and is_warm and not seats and (lanes := _narrower(games)):
        rows = _first(due_in(runs) == stage, lanes)
    if stage == Stage.START and states:  # The other games are in the midst of their searches.
        started, fresh = _in_lanes(stage, settings, games, runs, None, pause)
        return started, Seats(None, jax.vmap(select)(due_in(runs) == stage, fresh, states))
    if rows is None:
        runs, states = _in_lanes(stage, settings, games, runs, states, pause)
        return runs, states and Seats(rows, states)
    seated, states = _in_lanes(stage, settings, *_rows_of((games, runs), rows), states, pause)
    return _with_rows(runs, rows, seated), Seats(rows, states)


def _in_lanes(
    stage: Stage,
    settings: Settings,
    games: Instance,
    runs: Table,
    states: Any,
    pause: Array | None,
    is_packed: bool = False,
) -> tuple[Table, Any]:
    tries_pivots = measures_of(settings, games.n, games.m, games.weight.dtype)
    pace = pace_of(stage, settings, games.n, bool(tries_pivots), is_packed)
    take_up = jax.vmap(functools.partial(_take_up, stage, pace.moves, settings, pause))
    problems, now = take_up(games, runs, states)
    if stage == Stage.START:
        return _put_down(stage, now)

    def is_running(now: Any) -> Array:
        running: Array = (now.run.due == stage) & problems.driver.goes_on(now)
        return running

    step = functools.partial(jax.vmap(functools.partial(_step, stage)), problems)
    lanes = _narrower(games) if pace.packs else 0
    now = lax.while_loop(
        lambda now: jnp.sum(is_running(now)) > lanes,
        lambda now: control.repeat(pace.steps, step, now),
        now,
    )
    results = _put_down(stage, now)
    if not lanes:
        return results
    rows = _first(is_running(now), lanes)
    left, (runs, states) = _rows_of((games, results), rows)
    return _with_rows(results, rows, _in_lanes(stage, settings, left, runs, states, pause, True))


@jax.jit(static_argnums=(0, 1))  # This and the step are traced once for each pace.
def _take_up(
    stage: Stage,
    moves: int,
    settings: Settings,
    pause: Any,
    game: Instance,
    run: Table,
    state: Any,
) -> tuple[Problem, Any]:
    problem = pose(Lockstep(settings.max_steps, pause, moves), settings, game)
    now = stages.take_up(stage, problem, run, state)
    if state is None:  # Other lanes have been started too.
        waiting = unpacked(run, now.run)
        now = now._replace(run=select(waiting.due == stage, now.run, waiting))
    return problem, now


@jax.jit(static_argnums=0)
def _step(stage: Stage, problem: Problem, now: Any) -> Any:
    return stages.step_of(stage, problem.settings)(problem, now)


def _put_down(stage: Stage, states: Any) -> tuple[Table, Any]:
    return jax.vmap(functools.partial(stages.put_down, stage))(states)


def _narrower(games: Instance) -> int:
    """The lanes into which the last games of a batch are packed, or 0 if they are not."""
    lanes, edges = games.weight.shape
    fewer = -(-lanes // _NARROWING)
    return int(fewer if max(1, _FEWEST_EDGES // edges) <= fewer < lanes else 0)


def _first(is_wanted: Array, lanes: int) -> Array:
    """The wanted rows, and others to fill up."""
    return jnp.argsort(~is_wanted)[:lanes].astype(jnp.int32)


def _rows_of(tree: Carry, rows: Array) -> Carry:
    part: Carry = jax.tree.map(lambda array: array.at[rows].get(mode="promise_in_bounds"), tree)
    return part


def _with_rows(tree: Carry, rows: Array, part: Carry) -> Carry:
    def merged(array: Array, new: Array) -> Array:
        return array.at[rows].set(new, unique_indices=True, mode="promise_in_bounds")

    whole: Carry = jax.tree.map(merged, tree, part)
    return whole
