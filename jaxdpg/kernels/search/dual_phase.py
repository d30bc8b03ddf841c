"""The dual phase one: reaches H, and the first minimum of f_σ, by dual pivots from σ's basis."""

from jax import Array

from jaxdpg.kernels.problem import Problem
from jaxdpg.kernels.run import Stage
from jaxdpg.kernels.search.state import Search, after_pivot, priced, take_pivots
from jaxdpg.kernels.simplex.pivots import dual_pivot


def step(problem: Problem, search: Search) -> Search:
    return reach_h(problem, priced(problem, search))


def reach_h(problem: Problem, search: Search) -> Search:
    def can_pivot(search: Search) -> Array:
        return (search.run.due == Stage.DUAL_PHASE) & search.is_priced & ~search.corner.feasible

    def pivot(search: Search) -> Search:
        return after_pivot(problem, search, dual_pivot(problem, search.corner))

    search = take_pivots(problem, can_pivot, pivot, search, is_dual=True)
    return search.due_for(Stage.STEP, stops(search))


def stops(search: Search) -> Array:
    return (search.run.due == Stage.DUAL_PHASE) & search.corner.feasible
