"""Primal pivots under a pivot rule, which may first want each of them tried.

Trying all takes n ratio tests. That is too long to go without a pause, so they are moves too.
"""

from jax import Array

from jaxdpg.kernels.driver import Test
from jaxdpg.kernels.problem import Problem
from jaxdpg.kernels.search.state import Search, after_pivot
from jaxdpg.kernels.simplex.pivot_rules import choose_leaving, measures_of
from jaxdpg.kernels.simplex.pivots import primal_pivot


def pivot_by_rule(problem: Problem, search: Search, can_pivot: Test[Search]) -> Search:
    game, driver = problem.game, problem.driver

    def pivot(search: Search) -> Search:
        slot = choose_leaving(problem, search.corner, search.trials, search.run.counts.pivots)
        return after_pivot(problem, search, primal_pivot(problem, search.corner, slot))

    if not (measures := measures_of(problem.settings, search.corner.reduced_costs)):
        return driver.take_steps(can_pivot, pivot, search)

    def has_untried(search: Search) -> Array:
        slot: Array = search.trials.next_slot(search.corner, search.run.counts.steps)
        return slot < game.n

    def try_next(search: Search) -> Search:
        trials = search.trials.with_next(game, search.corner, search.run.counts.steps, measures)
        return search._replace(trials=trials)

    search = driver.exhaust(lambda now: can_pivot(now) & has_untried(now), try_next, search)
    return driver.take_steps(lambda now: can_pivot(now) & ~has_untried(now), pivot, search)
