"""Rounds that each evaluate one σ on the true game, and decide from its certificate what is next.

They come before Algorithm 1 and after it. A cold start is one round, and so is the review of a
search that has ended. The warm start has several: each takes steps of value iteration, and then the
greedy strategy. The next round goes on from that valuation. A round that leaves no fewer violations
doubles the steps, and the simplex takes over once it is the cheaper way to mend what is left.
"""

import functools
from typing import Any, NamedTuple

import chex
import jax.numpy as jnp
from jax import Array

from jaxdpg.kernels import schedule
from jaxdpg.kernels.certificate import Certificate, certificate_of, concluded
from jaxdpg.kernels.control import select
from jaxdpg.kernels.evaluation import Begun, blank_evaluation, plays, refine
from jaxdpg.kernels.methods.starts import cold_start
from jaxdpg.kernels.problem import Problem
from jaxdpg.kernels.run import Ending, Plan, Run, Stage
from jaxdpg.kernels.settings import MOST_IN_A_MATRIX
from jaxdpg.solution import Status

_MOST_RESTARTS = 8
_MOST_RESTARTS_AT_SMALL_SCALES = 40  # Each settles about ten more decimal orders of magnitude.


class Round(NamedTuple):
    run: Run
    evaluation: Begun | None  # Of this round's σ.


def start(problem: Problem, run: Run) -> Round:
    """Takes a run up where it stands: new, paused within a round, or after a search."""
    is_new, given = run.plan.steps_left == 0, problem.settings.first_iterations
    strategy, steps = run.strategy, jnp.int32(1)
    if problem.settings.asks("start", "warm"):
        steps = jnp.where(
            given < 0, _lengthened(problem, schedule.FIRST_STEPS), jnp.maximum(given, 1)
        )
    else:
        strategy = select(is_new, cold_start(problem, strategy), strategy)
    later = jnp.int32(_lengthened(problem, schedule.ROUND_STEPS))
    plan = select(is_new, Plan(steps, later, problem.game.vertices + 1), run.plan)
    evaluation = problem.driver.unrefined(Begun.of(problem, blank_evaluation(run.values)))
    return Round(run._replace(strategy=strategy, plan=plan), evaluation)


def step(problem: Problem, now: Round) -> Round:
    """One round, or as much of it as the driver allows."""
    game, driver, run = problem.game, problem.driver, now.run
    chex.assert_shape([run.strategy, run.values], (game.n,))
    strategy = run.strategy
    if problem.settings.asks("start", "warm"):
        run = _iterated(problem, now).run
        strategy = jnp.where(_is_warming(problem, run), game.greedy(run.values), run.strategy)
    weight, forest = game.chosen(game.weight, strategy), plays(problem, strategy)
    blank, begun = blank_evaluation(weight), now.evaluation
    evaluation = driver.refine(
        lambda last: last.is_rough & (run.plan.steps_left == 1) & (run.due == Stage.CERTIFY),
        functools.partial(refine, problem, forest, weight),
        blank if begun is None else begun.resumed(blank),
        usually=1 if weight.dtype == jnp.float64 else 2,
    )
    judged = _judged(problem, run, certificate_of(problem, strategy, forest, evaluation))
    left = driver.unrefined(Begun.of(problem, evaluation))
    return Round(select(evaluation.is_rough, run, judged), left)


def _iterated(problem: Problem, now: Round) -> Round:
    def iterate(now: Round) -> Round:
        run, plan = now.run.counting(iterations=1), now.run.plan
        plan = plan._replace(steps_left=plan.steps_left - 1)
        values = problem.game.iterate(run.values, is_needed=plan.steps_left > 0)
        return now._replace(run=run._replace(values=values, plan=plan))

    usually = _lengthened(problem, schedule.FIRST_STEPS) - 1
    return problem.driver.sweep(lambda now: now.run.plan.steps_left > 1, iterate, now, usually)


def _judged(problem: Problem, run: Run, certificate: Certificate) -> Run:
    """Sends the run on: to another round, to Algorithm 1, or to its end."""
    is_first, warming = run.ending == Ending.NONE, _is_warming(problem, run)
    # If σ's own basis is feasible, then f_σ = 0 there, and the first linear program is solved.
    solved = is_first & certificate.meets(problem.strict_tolerance)
    run = run.counting(iterations=warming, evaluations=warming, linear_programs=solved)
    plan, pays = _next_round(problem, run, certificate.violations)
    goes_on = warming & pays & ~solved
    run = run._replace(plan=plan._replace(steps_left=jnp.where(goes_on, plan.steps, 1)))

    most = jnp.where(certificate.faults.some_wrong, _MOST_RESTARTS_AT_SMALL_SCALES, _MOST_RESTARTS)
    hopeless = (certificate.violations == 0) | (run.counts.restarts >= most)
    is_last = certificate.meets(problem.tolerance) | hopeless | (run.ending == Ending.OUT_OF_STEPS)
    ends = jnp.where(is_first, solved, is_last)
    run = concluded(problem, run.due_for(Stage.START), certificate, ends)
    return run.due_for(Stage.CERTIFY, goes_on & (run.status != Status.INVALID))


def _next_round(problem: Problem, run: Run, violations: Array) -> tuple[Plan, Array]:
    """The plan of another round, and whether that is allowed and cheaper than the simplex."""
    plan, most = run.plan, problem.settings.max_iterations
    steps = jnp.where(violations < plan.fewest, plan.steps, 2 * plan.steps)
    cheaper = steps <= schedule.STEPS_PER_VIOLATION * violations
    if problem.game.has_chance:
        cheaper |= (violations > 0) & (steps <= _steps_per_matrix(problem))
    allowed = (most < 0) | (run.counts.iterations + steps <= most)
    return Plan(steps, steps, jnp.minimum(plan.fewest, violations)), cheaper & allowed


def _is_warming(problem: Problem, run: Run) -> Any:
    return problem.settings.asks("start", "warm") & (run.ending == Ending.NONE)


def _lengthened(problem: Problem, steps: int) -> int:
    return steps * schedule.LONGER_WITH_CHANCE if problem.game.has_chance else steps


def _steps_per_matrix(problem: Problem) -> Array:
    game = problem.game
    n, m = (size.astype(problem.contraction.dtype) for size in (game.vertices, game.edges))
    n = jnp.where(game.vertices > MOST_IN_A_MATRIX, jnp.inf, n)
    steps: Array = schedule.steps_per_matrix(n, m, problem.contraction, jnp)
    return steps
