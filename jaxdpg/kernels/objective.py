"""Objective improvement: the paper's Algorithm 1, over a simplex that keeps its basis."""

from collections.abc import Callable

import jax.numpy as jnp
from jax import Array

from jaxdpg.kernels import control
from jaxdpg.kernels.arrays import count, indices
from jaxdpg.kernels.basis import in_offsets
from jaxdpg.kernels.corner import Corner
from jaxdpg.kernels.cycling import watch_basis, watch_strategy
from jaxdpg.kernels.improvement import improve_non_locally, local_improvements, switch
from jaxdpg.kernels.problem import Problem
from jaxdpg.kernels.run import tally
from jaxdpg.kernels.search import Move, Search, objective
from jaxdpg.kernels.simplex import Pivot, dual_pivot, gradient_of, primal_pivot


def improve_objective(problem: Problem, search: Search, pause: Array) -> Search:
    """Lines 3 to 7, until the search ends or has taken `pause` steps in all."""

    def iteration(search: Search) -> Search:
        search = objective_function(problem, search)
        search = linear_programming(problem, search, pause)
        return choose_better_strategies(problem, search, pause)

    return control.while_loop(lambda s: s.running & (s.counts.steps < pause), iteration, search)


def objective_function(problem: Problem, search: Search) -> Search:
    """Line 4: the reduced costs of f_σ, or in a primal phase one of the sum of the violations."""
    game, corner, strategy = problem.game, search.corner, search.strategy

    def price() -> Array:
        gradient = control.cond(
            corner.feasible | _in_dual_phase(problem, search),
            lambda: gradient_of(game, strategy, game.chosen(search.factors, strategy)),
            lambda: gradient_of(game, indices(game.m), jnp.minimum(jnp.sign(corner.offsets), 0)),
        )
        return in_offsets(game, corner.basis, gradient)

    costs = control.cond(search.priced, lambda: corner.reduced_costs, price)
    return search._replace(corner=corner._replace(reduced_costs=costs), priced=jnp.bool_(True))


def linear_programming(problem: Problem, search: Search, pause: Array) -> Search:
    """Line 5: pivots until the function is minimal, the prices are stale or σ may change."""
    pause = jnp.minimum(pause, problem.max_steps)

    def pivots(kind: Callable[..., tuple[Corner, Pivot]], dual: bool, search: Search) -> Search:
        def goes_on(search: Search) -> Array:
            in_dual_phase = _in_dual_phase(problem, search)
            able = in_dual_phase if dual else ~in_dual_phase & jnp.any(search.corner.improving)
            ready = search.running & search.priced & (search.counts.steps < pause)
            return able & ready & ~_mixes(problem, search)

        def pivot(search: Search) -> Search:
            return _after_pivot(
                problem, search, *kind(problem, search.corner, search.counts.pivots)
            )

        return control.while_loop(goes_on, pivot, search)

    return pivots(primal_pivot, False, pivots(dual_pivot, True, search))


def choose_better_strategies(problem: Problem, search: Search, pause: Array) -> Search:
    """Lines 6 and 7: stops if f_σ is 0, and else improves σ, non-locally as the last resort."""
    game, corner, strategy, counts = problem.game, search.corner, search.strategy, search.counts
    turn = search.running & search.priced & (counts.steps < pause)
    can_pivot = _in_dual_phase(problem, search) | jnp.any(corner.improving)
    minimal = turn & corner.feasible & ~can_pivot
    due = minimal | (turn & _mixes(problem, search))
    solved = minimal & (objective(problem, search) == 0)

    local = local_improvements(game, strategy, search.factors * corner.offsets, corner.rounding)
    better = switch(problem, strategy, *local, counts.local_updates)
    switched = count(due & (better != strategy))
    last_resort = minimal & ~solved & (switched == 0)
    better = control.cond(
        last_resort,
        lambda: improve_non_locally(game, strategy, corner, search.factors),
        lambda: better,
    )
    wanted = due & jnp.any(better != strategy)
    at_limit = counts.steps >= problem.max_steps
    changes = wanted & ~at_limit
    better = jnp.where(changes, better, strategy)
    watch = watch_strategy(search.watch, strategy, better)

    outcomes = {
        Move.SOLVED: solved,
        Move.OUT_OF_STEPS: turn & at_limit & (wanted | (can_pivot & ~due)),
        Move.STUCK: (turn & ~can_pivot & ~changes) | watch.cycles,
        Move.NON_LOCAL: last_resort,
        Move.LOCAL: changes,
        Move.NONE: due,
    }
    move = jnp.select(list(outcomes.values()), list(outcomes), default=search.move)
    counts = tally(
        counts,
        linear_programs=minimal,
        local_updates=changes * switched,
        nonlocal_updates=changes & last_resort,
        steps=changes,
    )
    return search._replace(
        priced=search.priced & ~changes,
        strategy=better,
        move=move.astype(jnp.int32),
        counts=counts,
        watch=watch,
    )


def _after_pivot(problem: Problem, search: Search, corner: Corner, pivot: Pivot) -> Search:
    phase_two = search.corner.feasible
    # Noise adds up along a play: at worst to 2 / (1 - λ*) times its size, and seldom to 64 times.
    reach = search.noise * jnp.minimum(2 / (1 - problem.contraction), 64)
    counts = tally(
        search.counts,
        phase_one_pivots=pivot.sound & ~phase_two,
        phase_two_pivots=pivot.sound & phase_two,
        degenerate_pivots=pivot.sound & (pivot.distance <= reach),
        steps=pivot.sound,
    )
    watch = watch_basis(search.watch, pivot.leaving, pivot.entering)
    move = jnp.where(phase_two, Move.PHASE_TWO_PIVOT, Move.PHASE_ONE_PIVOT)
    return search._replace(
        corner=corner,
        priced=pivot.accurate & (corner.feasible == phase_two),
        move=jnp.where(pivot.sound & ~watch.cycles, move, Move.STUCK).astype(jnp.int32),
        counts=counts,
        watch=watch,
    )


def _in_dual_phase(problem: Problem, search: Search) -> Array:
    # A restart is close to the optimum, where the dual simplex is quicker and steadier.
    dual = problem.asks("phase_one", "dual") | (search.counts.restarts > 0)
    return dual & ~search.corner.feasible


def _mixes(problem: Problem, search: Search) -> Array:
    """Section 5.5: whether it is σ's turn after a pivot."""
    after_pivot = search.corner.feasible & (search.move <= Move.PHASE_TWO_PIVOT)
    return problem.asks("updates", "every-pivot") & after_pivot
