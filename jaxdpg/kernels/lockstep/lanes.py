"""Takes a batch through its stages in lockstep.

The lanes take a fixed number of steps between two checks of whether any game is running, since the
host waits for each check. Once few games are running, they are packed into a narrower batch, so
that a hard game does not keep the easy ones busy.
"""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxdpg.kernels import control, stages
from jaxdpg.kernels.control import Carry, select
from jaxdpg.kernels.lockstep.driver import Lockstep
from jaxdpg.kernels.lockstep.pace import Pace, pace_of
from jaxdpg.kernels.lockstep.packing import first_rows, narrower, rows_of, with_rows
from jaxdpg.kernels.methods.rounds import Round
from jaxdpg.kernels.problem import Problem, pose
from jaxdpg.kernels.run import Run, Stage
from jaxdpg.kernels.settings import Instance, Settings
from jaxdpg.kernels.tables import Seats, Table, due_in


class Lanes(NamedTuple):
    """The games of one width, set up once for all their stages."""

    settings: Settings
    games: Instance
    problems: Problem  # Without the settings, which all lanes share.
    is_packed: bool

    @classmethod
    def of(cls, settings: Settings, pause: Array | None, games: Instance) -> "Lanes":
        driver = Lockstep(settings.max_steps, pause)
        problems = jax.vmap(functools.partial(pose, driver, settings))(games)
        own = dataclasses.replace(problems, settings=None)  # type: ignore[arg-type]
        # Without the barrier, many kernels would each set the games up anew.
        return cls(settings, games, lax.optimization_barrier(own), is_packed=False)

    def packed(self, rows: Array) -> "Lanes":
        games, problems = rows_of((self.games, self.problems), rows)
        return Lanes(self.settings, games, lax.optimization_barrier(problems), is_packed=True)

    def in_each(self, stage: Stage, function: Callable[..., Carry], *arguments: Any) -> Carry:
        """Calls a function of the stage, one lane's problem, and that lane's arguments."""

        def in_one(problem: Problem, *own: Any) -> Carry:
            settings = self.settings.for_stage(stage)
            return function(stage, dataclasses.replace(problem, settings=settings), *own)

        return jax.vmap(in_one)(self.problems, *arguments)

    def pace(self, stage: Stage) -> Pace:
        return pace_of(stage, self.settings.for_stage(stage), self.games, self.is_packed)

    def started(self, stage: Stage, runs: Run) -> Any:
        """A state for each lane. The runs that are not due for the stage stay as they are."""
        now = self.in_each(stage, stages.start, runs)
        return now._replace(run=jax.vmap(select)(runs.due == stage, now.run, runs))

    def stepped(self, stage: Stage, pace: Pace, now: Any) -> Any:
        """All that the lanes do between two checks."""
        step = functools.partial(_step, moves=pace.moves)
        return control.repeat(pace.steps, functools.partial(self.in_each, stage, step), now)

    def running(self, stage: Stage, now: Any) -> Array:
        running: Array = (now.run.due == stage) & self.problems.driver.goes_on(now)
        return running

    def few(self, stage: Stage) -> int:
        """The lanes into which a stage's last games are packed, or 0 if they are not."""
        return narrower(self.games) if self.pace(stage).packs else 0

    def until_few(self, stage: Stage, now: Any) -> Any:
        """Steps all lanes, until the running games can be packed."""
        steps = functools.partial(self.stepped, stage, self.pace(stage))
        few = self.few(stage)
        return lax.while_loop(lambda now: jnp.sum(self.running(stage, now)) > few, steps, now)

    def through(self, stage: Stage, now: Any) -> Any:
        """Steps all lanes, and then the games that are left, in ever fewer lanes."""
        now = self.until_few(stage, now)
        if not (few := self.few(stage)):
            return now
        rows = first_rows(self.running(stage, now), few)
        return with_rows(now, rows, self.packed(rows).through(stage, rows_of(now, rows)))

    def searched(self, runs: Run) -> Run:
        """Algorithm 1, from its start to its end."""
        search = self.through(Stage.DUAL_PHASE, self.started(Stage.START, runs))
        ended: Run = self.through(Stage.STEP, search).run
        return ended


def advance(
    stage: Stage, settings: Settings, games: Instance, runs: Table, seats: Any, pause: Array | None
) -> tuple[Table, Seats | None]:
    """Takes the runs that are due for a stage through it, or until each has done so much work."""
    rows, states = seats or (None, None)
    if stage == Stage.START and not seats and (width := _lanes_of_the_simplex(settings, games)):
        rows = first_rows(due_in(runs) == stage, width)
    lanes = Lanes.of(settings, pause, games if rows is None else rows_of(games, rows))
    if stage == Stage.START and states:  # The other games are in the midst of their searches.
        started, fresh = _advanced(stage, lanes, runs, None)
        return started, Seats(None, jax.vmap(select)(due_in(runs) == stage, fresh, states))
    if rows is None:
        runs, states = _advanced(stage, lanes, runs, states)
        return runs, states and Seats(rows, states)
    seated, states = _advanced(stage, lanes, rows_of(runs, rows), states)
    return with_rows(runs, rows, seated), Seats(rows, states)


def _advanced(stage: Stage, lanes: Lanes, runs: Table, states: Any) -> tuple[Table, Any]:
    if states is None:
        now = lanes.started(stage, jax.vmap(stages.run_in)(runs))
    else:
        now = lanes.in_each(stage, stages.take_up, runs, states)
    now = now if stage == Stage.START else lanes.through(stage, now)
    return jax.vmap(functools.partial(stages.put_down, stage))(now)


def by_objective_improvement(settings: Settings, games: Instance, runs: Run) -> Run:
    """All stages in one program, laid out for few waits of the host, and then for little code."""
    stage, lanes = Stage.CERTIFY, Lanes.of(settings, None, games)
    rounds = lanes.started(stage, runs)
    if not (width := _lanes_of_the_simplex(settings, games)):
        return _at_full_width(lanes, rounds)

    def attempt(runs: Run) -> Run:
        rows = first_rows(runs.due != Stage.DONE, width)
        left = lanes.packed(rows)
        part = left.searched(left.through(stage, left.started(stage, rows_of(runs, rows))).run)
        # One round certifies nearly every search. The next attempt goes on with the others.
        review = left._replace(settings=settings.for_review())
        part = review.stepped(stage, Pace(1), review.started(stage, part)).run
        return with_rows(runs, rows, part)

    ended: Run = lax.while_loop(_is_unfinished, attempt, lanes.until_few(stage, rounds).run)
    return ended


def _at_full_width(lanes: Lanes, rounds: Round) -> Run:
    """One copy of the rounds both chooses each first σ and reviews each search."""
    stage = Stage.CERTIFY

    def turn(now: Round) -> Round:
        now = lanes.stepped(stage, lanes.pace(stage), now)
        all_wait = jnp.any(now.run.due == Stage.START) & ~jnp.any(now.run.due == stage)
        return Round(lax.cond(all_wait, lanes.searched, lambda runs: runs, now.run), now.evaluation)

    return lax.while_loop(lambda now: _is_unfinished(now.run), turn, rounds).run


def _is_unfinished(runs: Run) -> Array:
    return jnp.any(runs.due != Stage.DONE)


@jax.jit(static_argnames=("stage", "moves"))  # To be traced once for each pace.
def _step(stage: Stage, problem: Problem, now: Any, moves: int) -> Any:
    paced = Lockstep(problem.driver.max_steps, problem.driver.pause, moves)
    return stages.step_of(stage, problem.settings)(dataclasses.replace(problem, driver=paced), now)


def _lanes_of_the_simplex(settings: Settings, games: Instance) -> int:
    """The warm start leaves few games to the simplex, so that is compiled only for a narrow batch.

    This is 0 if the simplex gets all lanes.
    """
    is_warm = settings.asks("method", "objective") and settings.asks("start", "warm")
    return narrower(games) if is_warm else 0
