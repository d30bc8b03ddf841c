"""Objective improvement: the paper's Algorithm 1, over a simplex that keeps its basis.

A driver calls `start` once, and then `step` until the search has ended.
"""

from collections.abc import Callable
from typing import TypeAlias

import chex
from jax import Array

from jaxdpg.kernels.control import traced_once
from jaxdpg.kernels.problem import Problem
from jaxdpg.kernels.run import Ending, Run, Stage
from jaxdpg.kernels.search.improvements import improve
from jaxdpg.kernels.search.noise import perturbation_for
from jaxdpg.kernels.search.pivoting import pivot_by_rule
from jaxdpg.kernels.search.proposals import update_by_rule
from jaxdpg.kernels.search.state import Search, after_update, objective, priced, search_from

Phase: TypeAlias = Callable[[Problem, Search], Search]


@traced_once
def start(problem: Problem, run: Run) -> Search:
    """Lines 1 and 2: makes the game sharp (Section 5.4), and takes σ's edges as the basis."""
    chex.assert_shape(run.strategy, (problem.game.n,))
    restarts = run.ending != Ending.NONE
    run = run.counting(restarts=restarts).due_for(Stage.STEP)
    search = search_from(problem, run, perturbation_for(problem, run))
    # A restart is close to the optimum, where the dual simplex is quicker and steadier.
    is_dual = problem.settings.asks("phase_one", "dual") | restarts
    return search.due_for(Stage.DUAL_PHASE, is_dual & ~search.corner.feasible)


def step(problem: Problem, search: Search, reach_h: Phase = lambda _, search: search) -> Search:
    """Lines 3 to 7. A dual phase one is either passed in, or has had a stage of its own."""
    search = priced(problem, search)  # Line 4: f_σ is the objective.
    search = linear_programming(problem, reach_h(problem, search))
    is_solved = search.is_minimal
    search = search.ended_if(stops(problem, search), Ending.SOLVED)
    search = choose_better_strategies(problem, search)
    # A search that waits for its switch rule will come by this minimum again.
    return search.counting(linear_programs=is_solved & (search.run.due != Stage.RULE))


def stops(problem: Problem, search: Search) -> Array:
    """Line 6: whether the minimum of f_σ is 0. That corner of H is then the game's value."""
    return search.is_minimal & (objective(problem, search) == 0)


def linear_programming(problem: Problem, search: Search) -> Search:
    """Line 5: pivots until the objective is minimal, or it is σ's turn."""

    def can_pivot(search: Search) -> Array:
        return search.is_ready & search.corner.can_improve & ~_mixes(problem, search)

    search = pivot_by_rule(problem, search, can_pivot)
    # H is never empty, so only rounding can end a phase one outside it.
    return search.ended_if(search.is_minimal & ~search.corner.feasible, Ending.STUCK)


def choose_better_strategies(problem: Problem, search: Search) -> Search:
    """Line 7. At a minimum σ must change; between two pivots it may."""
    must = search.is_minimal

    def updated() -> Search:
        if problem.settings.proposing_rule:
            return update_by_rule(problem, search, must)
        return after_update(problem, search, improve(problem, search, must))

    may = search.is_ready & _mixes(problem, search)
    return problem.driver.branch(must | may, updated, lambda: search)


def _mixes(problem: Problem, search: Search) -> Array:
    """Section 5.5: whether it is σ's turn after a pivot."""
    mixes: Array = problem.settings.asks("updates", "every-pivot") & search.corner.feasible
    return mixes & search.has_moved
