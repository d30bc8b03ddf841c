"""Takes a batch through its stages in lockstep.

The lanes take a fixed number of steps between two checks of whether any game is running, since the
host waits for each check. Once few games are running, they are packed into a narrower batch, so
that a hard game does not keep the easy ones busy.
"""

import dataclasses
import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxdpg.kernels import control, stages
from jaxdpg.kernels.arrays import indices
from jaxdpg.kernels.control import Carry, select
from jaxdpg.kernels.lockstep.driver import Lockstep
from jaxdpg.kernels.lockstep.pace import Pace, pace_of
from jaxdpg.kernels.methods.rounds import Round
from jaxdpg.kernels.problem import Problem, pose
from jaxdpg.kernels.run import Stage, blank_run
from jaxdpg.kernels.settings import Fixed, Instance, Settings
from jaxdpg.kernels.tables import (
    Seats,
    Table,
    due_in,
    is_unfinished,
    unpacked,
    with_notes_only_for_the_step,
)

_NARROWING = 8  # Running games are packed once they fit into this many times fewer lanes.
# With fewer edges in all, launching a kernel takes longer than running it, and packing is no gain.
_FEWEST_EDGES = 2**16
_SEARCH = (Stage.START, Stage.DUAL_PHASE, Stage.STEP)


class Lanes(NamedTuple):
    """The games of one width, set up once for all their stages."""

    settings: Settings
    pause: Array | None
    games: Instance
    problems: Problem
    is_packed: bool

    @classmethod
    def of(
        cls, settings: Settings, pause: Array | None, games: Instance, is_packed: bool = False
    ) -> "Lanes":
        driver = Lockstep(settings.max_steps, pause)
        problems = jax.vmap(functools.partial(pose, driver, settings))(games)
        # Without the barrier, many kernels would each set the games up anew.
        return cls(settings, pause, games, lax.optimization_barrier(problems), is_packed)

    def packed(self, rows: Array) -> "Lanes":
        return Lanes.of(self.settings, self.pause, _rows_of(self.games, rows), is_packed=True)

    def pace(self, stage: Stage) -> Pace:
        return pace_of(stage, self.settings.for_stage(stage), self.games, self.is_packed)

    def problems_at(self, stage: Stage, pace: Pace) -> Problem:
        settings, driver = self.problems.settings.for_stage(stage), self.problems.driver
        paced = Lockstep(driver.max_steps, driver.pause, pace.moves)
        return dataclasses.replace(self.problems, settings=settings, driver=paced)


def advance(
    stage: Stage, settings: Settings, games: Instance, runs: Table, seats: Any, pause: Array | None
) -> tuple[Table, Seats | None]:
    """Takes the runs that are due for a stage through it, or until each has done so much work."""
    rows, states = seats or (None, None)
    if stage == Stage.START and not seats and (width := _lanes_of_the_simplex(settings, games)):
        rows = _first(due_in(runs) == stage, width)
    lanes = Lanes.of(settings, pause, games if rows is None else _rows_of(games, rows))
    if stage == Stage.START and states:  # The other games are in the midst of their searches.
        started, fresh = _through(stage, lanes, runs, None)
        return started, Seats(None, jax.vmap(select)(due_in(runs) == stage, fresh, states))
    if rows is None:
        runs, states = _through(stage, lanes, runs, states)
        return runs, states and Seats(rows, states)
    seated, states = _through(stage, lanes, _rows_of(runs, rows), states)
    return _with_rows(runs, rows, seated), Seats(rows, states)


def by_objective_improvement(settings: Settings, games: Instance, runs: Table) -> Table:
    """All stages in one program, laid out for few waits of the host, and then for little code."""
    lanes = Lanes.of(settings, None, games)
    if not (width := _lanes_of_the_simplex(settings, games)):
        return _at_full_width(lanes, runs)

    def attempt(runs: Table) -> Table:
        rows = _first(due_in(runs) != Stage.DONE, width)
        left = lanes.packed(rows)
        part = _in_turn((Stage.CERTIFY, *_SEARCH), left, _rows_of(runs, rows))
        # One round certifies nearly every search. The next attempt goes on with the others.
        given = left.problems.settings._replace(start=Fixed("given"))
        review = left._replace(problems=dataclasses.replace(left.problems, settings=given))
        return _with_rows(runs, rows, _rounds(review, Pace(1, checks=False), part))

    return lax.while_loop(is_unfinished, attempt, _rounds(lanes, lanes.pace(Stage.CERTIFY), runs))


def _at_full_width(lanes: Lanes, runs: Table) -> Table:
    """One copy of the rounds both chooses each first σ and reviews each search."""
    stage, pace = Stage.CERTIFY, lanes.pace(Stage.CERTIFY)
    problems = lanes.problems_at(stage, pace)
    first = _take_up(stage, problems, runs._replace(notes=None), None)
    like = blank_run(lanes.games.n, lanes.games.weight.dtype)

    def turn(carry: tuple[Table, Any]) -> tuple[Table, Any]:
        runs, evaluation = carry
        now = _steps(stage, pace, problems, Round(unpacked(runs, like), evaluation))
        runs = _put_down(stage, now)[0]._replace(notes=runs.notes)
        all_wait = jnp.any(now.run.due == Stage.START) & ~jnp.any(now.run.due == stage)
        searched = functools.partial(_in_turn, _SEARCH, lanes)
        return lax.cond(all_wait, searched, lambda runs: runs, runs), now.evaluation

    start = _put_down(stage, first)[0]._replace(notes=runs.notes), first.evaluation
    return lax.while_loop(lambda carry: is_unfinished(carry[0]), turn, start)[0]


def _in_turn(order: Sequence[Stage], lanes: Lanes, runs: Table) -> Table:
    states = None
    for stage in order:
        through = functools.partial(_through, stage, lanes, states=states)
        runs, states = with_notes_only_for_the_step(stage, through, runs)
    return runs


def _rounds(lanes: Lanes, pace: Pace, runs: Table) -> Table:
    stepped = functools.partial(_in_all_lanes, Stage.CERTIFY, lanes, pace, states=None)
    after: Table = with_notes_only_for_the_step(Stage.CERTIFY, lambda now: stepped(now)[0], runs)[0]
    return after


def _through(stage: Stage, lanes: Lanes, runs: Table, states: Any) -> tuple[Table, Any]:
    """Steps all lanes, and then the games that are left, in ever fewer lanes."""
    pace = lanes.pace(stage)
    results, running = _in_all_lanes(stage, lanes, pace, runs, states)
    if not (width := pace.packs and _narrower(lanes.games)):
        return results
    rows = _first(running, width)
    return _with_rows(results, rows, _through(stage, lanes.packed(rows), *_rows_of(results, rows)))


def _in_all_lanes(
    stage: Stage, lanes: Lanes, pace: Pace, runs: Table, states: Any
) -> tuple[tuple[Table, Any], Array]:
    """Steps until the running games can be packed. Also says which those are."""
    problems = lanes.problems_at(stage, pace)
    now = _take_up(stage, problems, runs, states)

    def is_running(now: Any) -> Array:
        running: Array = (now.run.due == stage) & problems.driver.goes_on(now)
        return running

    steps = functools.partial(_steps, stage, pace, problems)
    if pace.checks:
        few = pace.packs * _narrower(lanes.games)
        now = lax.while_loop(lambda now: jnp.sum(is_running(now)) > few, steps, now)
    elif pace.steps:
        now = steps(now)
    return _put_down(stage, now), is_running(now)


def _take_up(stage: Stage, problems: Problem, runs: Table, states: Any) -> Any:
    def take_up(problem: Problem, run: Table, state: Any) -> Any:
        now = stages.take_up(stage, problem, run, state)
        if state is not None:
            return now
        waiting = unpacked(run, now.run)  # Other lanes have been started too.
        return now._replace(run=select(waiting.due == stage, now.run, waiting))

    return jax.vmap(take_up)(problems, runs, states)


def _steps(stage: Stage, pace: Pace, problems: Problem, now: Any) -> Any:
    step = functools.partial(jax.vmap(functools.partial(_step, stage)), problems)
    return control.repeat(pace.steps, step, now)


@jax.jit(static_argnums=0)  # To be traced once for each pace.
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
    row = indices(len(is_wanted))  # A sort of one array compiles in half the time of `argsort`.
    ranked = lax.sort(jnp.where(is_wanted, row, row + len(row)), is_stable=False)
    rows: Array = lax.optimization_barrier(ranked[:lanes] % len(row))
    return rows


def _rows_of(tree: Carry, rows: Array) -> Carry:
    part: Carry = jax.tree.map(lambda array: array.at[rows].get(mode="promise_in_bounds"), tree)
    return part


def _with_rows(tree: Carry, rows: Array, part: Carry) -> Carry:
    def merged(array: Array, new: Array) -> Array:
        return array.at[rows].set(new, unique_indices=True, mode="promise_in_bounds")

    whole: Carry = jax.tree.map(merged, tree, part)
    return whole
