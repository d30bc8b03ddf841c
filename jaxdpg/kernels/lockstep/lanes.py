"""Takes a batch through its stages in lockstep.

The lanes take a fixed number of steps between two checks of whether any game is running, since the
host waits for each check. Once few games are running, they are packed into a narrower batch, so
that a hard game does not keep the easy ones busy.
"""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxdpg.kernels import control, stages
from jaxdpg.kernels.control import Carry, select
from jaxdpg.kernels.lockstep.driver import Lockstep
from jaxdpg.kernels.lockstep.pace import Pace, pace_of
from jaxdpg.kernels.problem import Problem, pose
from jaxdpg.kernels.run import Stage
from jaxdpg.kernels.settings import Fixed, Instance, Settings
from jaxdpg.kernels.tables import Seats, Table, due_in, unpacked, with_notes_only_for_the_step

_NARROWING = 8  # Running games are packed once they fit into this many times fewer lanes.
# With fewer edges in all, launching a kernel takes longer than running it, and packing is no gain.
_FEWEST_EDGES = 2**16


def advance(
    stage: Stage, settings: Settings, games: Instance, runs: Table, seats: Any, pause: Array | None
) -> tuple[Table, Seats | None]:
    """Takes the runs that are due for a stage through it, or until each has done so much work."""
    rows, states = seats or (None, None)
    if stage == Stage.START and not seats and (lanes := _lanes_of_the_simplex(settings, games)):
        rows = _first(due_in(runs) == stage, lanes)
    if stage == Stage.START and states:  # The other games are in the midst of their searches.
        started, fresh = _through(stage, settings, pause, False, games, runs, None)
        return started, Seats(None, jax.vmap(select)(due_in(runs) == stage, fresh, states))
    through = functools.partial(_through, stage, settings, pause, False)
    if rows is None:
        runs, states = through(games, runs, states)
        return runs, states and Seats(rows, states)
    seated, states = through(*_rows_of((games, runs), rows), states)
    return _with_rows(runs, rows, seated), Seats(rows, states)


def by_objective_improvement(settings: Settings, games: Instance, runs: Table) -> Table:
    """All stages in one program. It is laid out for few loops, since each makes the host wait."""
    lanes, first = _lanes_of_the_simplex(settings, games), settings.for_stage(Stage.CERTIFY)

    def attempt(games: Instance, runs: Table) -> Table:
        states = None
        for stage in (Stage.CERTIFY, Stage.START, Stage.DUAL_PHASE, Stage.STEP):
            through = functools.partial(
                _through, stage, settings.for_stage(stage), None, bool(lanes), games, states=states
            )
            runs, states = with_notes_only_for_the_step(stage, through, runs)
        # One round certifies nearly every search. The next attempt goes on with the others.
        review = first._replace(start=Fixed("given"))
        return _rounds(review, Pace(1, checks=False), games, runs)

    def attempt_on_some(runs: Table) -> Table:
        rows = _first(due_in(runs) != Stage.DONE, lanes)
        return _with_rows(runs, rows, attempt(*_rows_of((games, runs), rows)))

    if lanes:
        runs = _rounds(first, pace_of(Stage.CERTIFY, first, games, is_packed=False), games, runs)
    body: Callable[[Table], Table] = attempt_on_some if lanes else functools.partial(attempt, games)
    return lax.while_loop(lambda runs: jnp.any(due_in(runs) != Stage.DONE), body, runs)


def _rounds(settings: Settings, pace: Pace, games: Instance, runs: Table) -> Table:
    stepped = functools.partial(_in_all_lanes, Stage.CERTIFY, settings, None, pace, games)
    after: Table = with_notes_only_for_the_step(Stage.CERTIFY, lambda now: stepped(now)[0], runs)[0]
    return after


def _through(
    stage: Stage,
    settings: Settings,
    pause: Array | None,
    is_packed: bool,
    games: Instance,
    runs: Table,
    states: Any,
) -> tuple[Table, Any]:
    """Steps all lanes, and then the games that are left, in ever fewer lanes."""
    pace = pace_of(stage, settings, games, is_packed)
    results, running = _in_all_lanes(stage, settings, pause, pace, games, runs, states)
    if not (lanes := pace.packs and _narrower(games)):
        return results
    rows = _first(running, lanes)
    left, stored = _rows_of((games, results), rows)
    return _with_rows(results, rows, _through(stage, settings, pause, True, left, *stored))


def _in_all_lanes(
    stage: Stage,
    settings: Settings,
    pause: Array | None,
    pace: Pace,
    games: Instance,
    runs: Table,
    states: Any = None,
) -> tuple[tuple[Table, Any], Array]:
    """Steps until the running games can be packed. Also says which those are."""
    take_up = jax.vmap(functools.partial(_take_up, stage, pace.moves, settings, pause))
    problems, now = take_up(games, runs, states)

    def is_running(now: Any) -> Array:
        running: Array = (now.run.due == stage) & problems.driver.goes_on(now)
        return running

    step = functools.partial(jax.vmap(functools.partial(_step, stage)), problems)
    steps, few = functools.partial(control.repeat, pace.steps, step), pace.packs * _narrower(games)
    if pace.checks:
        now = lax.while_loop(lambda now: jnp.sum(is_running(now)) > few, steps, now)
    elif pace.steps:
        now = steps(now)
    return _put_down(stage, now), is_running(now)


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


def _lanes_of_the_simplex(settings: Settings, games: Instance) -> int:
    """The warm start leaves few games to the simplex, so that is compiled only for a narrow batch.

    This is 0 if the simplex gets all lanes.
    """
    is_warm = settings.asks("method", "objective") and settings.asks("start", "warm")
    return _narrower(games) if is_warm else 0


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
