"""Primal pivots under a pivot rule, which runs within the step or is asked outside it."""

import functools
from collections.abc import Callable
from typing import Any

import chex
import jax.numpy as jnp
from jax import Array

from jaxdpg.kernels import tolerances
from jaxdpg.kernels.arrays import first_best, indices, take
from jaxdpg.kernels.driver import Test
from jaxdpg.kernels.problem import Problem
from jaxdpg.kernels.rules.notes import Made, Memory, pivot_scores, remembering
from jaxdpg.kernels.rules.pivot import Candidates, ChosenPivot
from jaxdpg.kernels.rules.samples import measures_of
from jaxdpg.kernels.run import Stage
from jaxdpg.kernels.search.state import Search, after_pivot, take_pivots
from jaxdpg.kernels.simplex.pivots import primal_pivot
from jaxdpg.options import Purpose


def pivot_by_rule(problem: Problem, search: Search, can_pivot: Test[Search]) -> Search:
    game, driver, settings = problem.game, problem.driver, problem.settings
    if settings.asks_outside("pivot"):
        return _pivot_by_answer(problem, search, can_pivot)

    def pivot(search: Search) -> Search:
        candidates = candidates_of(problem, search, lambda name: measured(search, name))
        scores, memory = pivot_scores(settings, candidates, search.notes.pivot, game.m)
        moved, made = _pivot(problem, search, scores)
        if not (memory and memory.arrays):
            return moved.noting(pivot=memory)
        row = functools.partial(row_of, problem, moved)
        told = functools.partial(told_of, problem, made, memory, lambda: row(made.leaving))
        return moved.noting(pivot=driver.branch(made.is_new, told, lambda: memory))

    if not (measures := measures_of(settings, game.n, game.m, problem.contraction.dtype)):
        return take_pivots(problem, can_pivot, pivot, search)
    search = tried(problem, search, measures, can_pivot)
    return take_pivots(problem, lambda now: can_pivot(now) & ~_has_untried(now), pivot, search)


def candidates_of(problem: Problem, search: Search, measure: Callable[[str], Array]) -> Candidates:
    corner, counts = search.corner, search.run.counts
    chex.assert_shape([corner.basis.edge, corner.reduced_costs], (problem.game.n,))
    return Candidates(
        edge=corner.basis.edge,
        reduced_cost=corner.reduced_costs,
        improving=corner.improving,
        random=problem.draw(Purpose.PIVOT, counts.pivots, corner.basis.edge),
        pivots=counts.pivots,
        updates=counts.updates,
        feasible=corner.feasible,
        _measure=measure,
    )


def tried(problem: Problem, search: Search, measures: set[str], is_due: Test[Search]) -> Search:
    """Tries each improving pivot. That is too long to go without a pause, so each is a move."""

    def try_next(now: Search) -> Search:
        trials = now.trials.with_next(problem.game, now.corner, now.run.counts.steps, measures)
        return now._replace(trials=trials)

    return problem.driver.exhaust(lambda now: is_due(now) & _has_untried(now), try_next, search)


def measured(search: Search, name: str) -> Array:
    """One of the functions of `Candidates`. Any trials that it needs have been made."""
    if name == "edge_length":
        return search.corner.basis.edge_lengths()
    return jnp.where(search.corner.improving, getattr(search.trials, name), 0)


def told_of(problem: Problem, made: Made, memory: Memory, row: Callable[[], Array]) -> Memory:
    random = problem.draw(Purpose.PIVOT, made.pivots, indices(problem.game.m))
    return remembering(problem.settings, memory, ChosenPivot(*made[1:], random, row))


def row_of(problem: Problem, search: Search, leaving: Array) -> Array:
    """See `ChosenPivot`."""
    game, slot = problem.game, search.corner.slots(problem.game)
    return jnp.where(slot < 0, 0, take(search.corner.basis.row(game, leaving), slot))


def _pivot_by_answer(problem: Problem, search: Search, can_pivot: Test[Search]) -> Search:
    """Makes the pivot for which scores have come, or else asks for some."""

    def waits(now: Search) -> Any:
        return ~now.notes.pivot.is_answered & problem.driver.has_steps(now)

    def pivot(now: Search) -> Search:
        question = now.notes.pivot
        moved, made = _pivot(problem, now, question.scores)
        is_undecided = ~made.is_new & (moved.run.due == Stage.STEP)
        return moved.noting(pivot=question._replace(is_answered=is_undecided, last=made))

    search = take_pivots(problem, lambda now: can_pivot(now) & ~waits(now), pivot, search)
    asks, question = can_pivot(search) & waits(search), search.notes.pivot
    asking = search.noting(pivot=question._replace(is_open=question.is_open | asks))
    return asking.due_for(Stage.RULE, asks)


def _pivot(problem: Problem, search: Search, scores: Array) -> tuple[Search, Made]:
    corner, counts = search.corner, search.run.counts
    tie = tolerances.tie(corner.reduced_costs)
    slot = first_best(scores, corner.improving, corner.basis.edge, problem.game.m, tie)
    pivot = primal_pivot(problem, corner, slot)
    known = counts.pivots, counts.updates, corner.feasible
    made = Made(pivot.sound & pivot.is_made, pivot.leaving, pivot.entering, *known)
    return after_pivot(problem, search, pivot), made


def _has_untried(search: Search) -> Array:
    slot: Array = search.trials.next_slot(search.corner, search.run.counts.steps)
    return slot < len(search.strategy)
