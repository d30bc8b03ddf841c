"""The state of Algorithm 1, and how each move changes it and is counted."""

import dataclasses
from typing import Any, NamedTuple, Self, cast

import chex
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxdpg.kernels import tolerances
from jaxdpg.kernels.arrays import count, take, total
from jaxdpg.kernels.control import select
from jaxdpg.kernels.driver import Move, Test
from jaxdpg.kernels.evaluation import evaluate, excesses, plays
from jaxdpg.kernels.problem import Problem
from jaxdpg.kernels.rules.notes import Notes
from jaxdpg.kernels.run import Ending, Run, Stage
from jaxdpg.kernels.search.cycling import Watch, new_watch, watch_basis, watch_strategy
from jaxdpg.kernels.search.noise import Perturbation, perturbed_weights
from jaxdpg.kernels.simplex.basis import PricesAfresh, Support
from jaxdpg.kernels.simplex.corner import Corner, is_chosen
from jaxdpg.kernels.simplex.pivots import Pivot
from jaxdpg.kernels.simplex.trials import Trials


class Search(NamedTuple):
    run: Run
    corner: Corner  # In the perturbed game.
    noise: Array  # [m]
    factors: Array  # [m]
    is_priced: Array  # []: the corner's reduced costs are those of the current objective.
    has_moved: Array  # []: σ has had no turn at this corner.
    trials: Any  # `Trials`, or None for a pivot rule that cannot ask for them.
    watch: Watch

    @property
    def strategy(self) -> Array:
        return self.run.strategy

    @property
    def is_ready(self) -> Array:
        """Whether Algorithm 1 is under way, and may trust the reduced costs."""
        return (self.run.due == Stage.STEP) & self.is_priced

    @property
    def is_minimal(self) -> Array:
        return self.is_ready & ~self.corner.can_improve

    @property
    def notes(self) -> Notes:
        return self.run.notes or Notes(None, None)

    def noting(self, **changed: Any) -> Self:
        notes = self.run.notes
        return self._replace(run=self.run._replace(notes=notes and notes._replace(**changed)))

    def counting(self, **more: Any) -> Self:
        return self._replace(run=self.run.counting(**more))

    def due_for(self, stage: Stage, condition: Any) -> Self:
        return self._replace(run=self.run.due_for(stage, condition))

    def ended_if(self, condition: Array, ending: Ending) -> Self:
        return self._replace(run=self.run.ended_if(condition, ending))


class Update(NamedTuple):
    """A choice of the next σ."""

    strategy: Array  # [n]
    non_local: Array  # []: the vertices that it switches with no gain of their own.
    iterations: Array  # []: the steps of value iteration that finding it took.

    @classmethod
    def keeping(cls, strategy: Array) -> "Update":
        return cls(strategy, jnp.int32(0), jnp.int32(0))


def search_from(problem: Problem, run: Run, perturbation: Perturbation) -> Search:
    """At the basis of σ's edges. The padded vertices' entries may be any edge."""
    run = run._replace(strategy=jnp.maximum(run.strategy, 0))
    corner = _corner_of(problem, run, perturbed_weights(problem, run, perturbation.noise))
    trials = Trials.none(corner) if problem.settings.may_try_pivots else None
    return Search(
        run, corner, *perturbation, jnp.bool_(False), jnp.bool_(True), trials, new_watch()
    )


def _corner_of(problem: Problem, run: Run, weight: Array) -> Corner:
    """The offsets keep the evaluation's extra digits, so a restart sees what the last one missed.

    If σ is wrong only at a small scale, larger vertices count as settled: their rounding and their
    violations are ignored.
    """
    game, driver, strategy, scale = problem.game, problem.driver, run.strategy, run.faulty_scale
    forest = plays(problem, strategy)
    rough, correction, *_ = evaluate(problem, forest, game.chosen(weight, strategy))
    left = excesses(game, weight, rough)
    offsets = dataclasses.replace(game, weight=left).offsets(correction)
    sizes = jnp.abs(correction) + (1 - forest.gain) * jnp.abs(rough)
    rounding = tolerances.rounding(jnp.where(jnp.abs(rough + correction) > scale, 0, sizes))
    rounding = jnp.maximum(rounding, tolerances.floor(rounding))
    is_sharp = is_chosen(game, strategy) | (jnp.abs(offsets) <= rounding) | (offsets < -2 * scale)
    basis = driver.basis_with_chance if game.has_chance else driver.basis
    return Corner.of(basis.of(game, strategy, forest), jnp.where(is_sharp, 0, offsets), rounding)


def objective(problem: Problem, search: Search) -> Array:
    """f_σ at the current valuation."""
    return total(problem.game.chosen(search.factors * search.corner.offsets, search.strategy))


def priced(problem: Problem, search: Search) -> Search:
    """With the reduced costs of f_σ; or in a primal phase one, of the sum of the violations."""

    def afresh() -> Search:
        minimises_f_sigma = search.corner.feasible | (search.run.due == Stage.DUAL_PHASE)
        return _priced_afresh(problem, search, _f_sigma(problem, search), minimises_f_sigma)

    is_current = search.is_priced if search.corner.basis.updates_prices else np.False_
    found = problem.driver.branch(is_current, lambda: search, afresh)
    return found._replace(is_priced=jnp.bool_(True))


def _f_sigma(problem: Problem, search: Search) -> Array:
    """[m]: f_σ is the sum of all offsets, each times this cost."""
    return jnp.where(is_chosen(problem.game, search.strategy), search.factors, 0)


def _priced_afresh(problem: Problem, search: Search, f_sigma: Array, minimises_it: Any) -> Search:
    costs = select(minimises_it, f_sigma, jnp.where(search.corner.offsets < 0, -1, 0))
    support = Support(search.strategy, minimises_it)
    return _with_prices(search, search.corner.basis.prices(problem.game, costs, support))


def _with_prices(search: Search, prices: Array) -> Search:
    return search._replace(corner=search.corner.priced(prices), is_priced=jnp.bool_(True))


def after_pivot(problem: Problem, search: Search, pivot: Pivot) -> Search:
    corner, phase_two = pivot.corner, search.corner.feasible
    chex.assert_trees_all_equal_shapes_and_dtypes(corner, search.corner)
    # Noise adds up along a play: at worst to 2 / (1 - λ*) times its size, and seldom to 64 times.
    reach = take(search.noise, pivot.entering) * jnp.minimum(2 / (1 - problem.contraction), 64)
    run = search.run.counting(
        phase_one_pivots=pivot.sound & ~phase_two,
        phase_two_pivots=pivot.sound & phase_two,
        degenerate_pivots=pivot.sound & (pivot.distance <= reach),
        steps=pivot.sound,
    )
    watch = watch_basis(search.watch, pivot.leaving, pivot.entering)
    # A reduction's discount is too near 1 for any ties to survive rounding.
    contraction = jnp.where(problem.settings.for_reduction, 0, problem.contraction)
    accurate = tolerances.prices_hold(corner.largest_update, corner.least_cost, contraction)
    moved = search._replace(
        run=run.ended_if(~pivot.sound | watch.cycles, Ending.STUCK),
        corner=corner,
        is_priced=accurate & (corner.feasible == phase_two),
        has_moved=jnp.bool_(True),
        watch=watch,
    )
    # A ratio test that is undecided has only got further, and no pivot has been made.
    waiting = search._replace(corner=search.corner._replace(passed=corner.passed))
    return select(pivot.is_made, moved, waiting)


def take_pivots(
    problem: Problem,
    can_pivot: Test[Search],
    pivot: Move[Search],
    search: Search,
    is_dual: bool = False,
) -> Search:
    """Where a pivot does not update the reduced costs, they are computed afresh after it."""
    if search.corner.basis.updates_prices:
        return problem.driver.take_steps(can_pivot, pivot, search)
    f_sigma, is_within_h = _f_sigma(problem, search), problem.settings.stays_in_h and not is_dual
    gradient = cast(PricesAfresh, search.corner.basis).gradient(problem.game, f_sigma)

    def refreshed(now: Search) -> Search:
        if not is_within_h:  # Found here, this shares a kernel with the next pivot.
            now = now._replace(corner=now.corner.with_least_offset())
        if is_dual or is_within_h:
            return _with_prices(now, cast(PricesAfresh, now.corner.basis).prices_for(gradient))
        return _priced_afresh(problem, now, f_sigma, now.corner.feasible)

    return problem.driver.take_steps(can_pivot, pivot, search, refreshed)


def after_update(problem: Problem, search: Search, update: Update) -> Search:
    """Takes a better σ, if it differs."""
    (better, non_local, iterations), old = update, search.strategy
    chex.assert_equal_shape([better, old])
    switched = count(better != old)

    def switch(search: Search) -> Search:
        run = search.run.counting(
            local_updates=switched - non_local, nonlocal_updates=non_local, steps=1
        )
        return search._replace(run=run._replace(strategy=better), is_priced=jnp.bool_(False))

    search = problem.driver.take_step(switched > 0, switch, search.counting(iterations=iterations))
    watch = watch_strategy(search.watch, old, search.strategy)
    stuck = ((non_local > switched) | watch.cycles) & (search.run.due == Stage.STEP)
    return search._replace(has_moved=jnp.bool_(False), watch=watch).ended_if(stuck, Ending.STUCK)
