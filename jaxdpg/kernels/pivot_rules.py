"""Pivot rules: which improving edge leaves the basis.

A rule gives each basis edge a score. The improving edge with the highest score leaves, and among
equal scores the one with the lowest index.
"""

import dataclasses
import functools
from collections.abc import Callable

import jax.numpy as jnp
from jax import Array

from jaxdpg.kernels import control, tolerances
from jaxdpg.kernels.arrays import first, first_best, indices, put, take
from jaxdpg.kernels.basis import edge_lengths, release
from jaxdpg.kernels.corner import Corner, primal_ratio_test
from jaxdpg.kernels.draws import Purpose
from jaxdpg.kernels.problem import Problem
from jaxdpg.options import CHOICES, Options


@dataclasses.dataclass(frozen=True)
class Candidates:
    """What a rule may know. Arrays have an entry for each basis edge; unused ones cost nothing."""

    edge: Array  # Its index in the game.
    reduced_cost: Array  # The change of the objective as its offset grows by 1.
    improving: Array  # Whether it may leave. The scores of the others are ignored.
    random: Array  # A fresh uniform draw in [0, 1).
    pivots: Array  # []: pivots so far.
    feasible: Array  # []: false in phase one, whose objective is the sum of the violations.
    _problem: Problem
    _corner: Corner

    def edge_length(self) -> Array:
        """How far the valuation moves as its offset grows by 1. Costs one pass for all."""
        return edge_lengths(self._problem.game, self._corner.basis)

    def step_length(self) -> Array:
        """The offset that it would have after the pivot. Costs a ratio test for each."""
        return self._look_ahead(lambda holder, step, rates: step)

    def improvement(self) -> Array:
        """How far the pivot would lower the objective. Costs a ratio test for each."""
        offsets = self._corner.offsets

        def fall(holder: Array, step: Array, rates: Array) -> Array:
            mended = jnp.sum(jnp.where(offsets < 0, jnp.minimum(step * rates, -offsets), 0))
            return jnp.where(self.feasible, -take(self.reduced_cost, holder) * step, mended)

        return self._look_ahead(fall)

    def _look_ahead(self, measure: Callable[[Array, Array, Array], Array]) -> Array:
        game, corner = self._problem.game, self._corner

        def try_next(state: tuple[Array, Array]) -> tuple[Array, Array]:
            measures, holder = state
            _, rates = release(game, corner.basis, holder)
            _, step = primal_ratio_test(corner, holder, rates)
            measured = jnp.where(jnp.isfinite(step), measure(holder, step, rates), 0)
            return put(measures, holder, measured), first(
                self.improving & (indices(game.n) > holder)
            )

        start = (jnp.zeros_like(self.reduced_cost), first(self.improving))
        return control.while_loop(lambda state: state[1] < game.n, try_next, start)[0]


RULES: dict[str, Callable[[Candidates], Array]] = {
    "dantzig": lambda candidates: -candidates.reduced_cost,
    "bland": lambda candidates: jnp.zeros_like(candidates.reduced_cost),
    "steepest-edge": lambda candidates: -candidates.reduced_cost / candidates.edge_length(),
    "greatest-improvement": lambda candidates: candidates.improvement(),
    "random-edge": lambda candidates: candidates.random,
}


def variant_rule(options: Options) -> Callable[[Candidates], Array]:
    """The rule that a program is compiled for. Comparing named rules takes only one more."""
    if options.method != "objective" or options.pivot_rule == "dantzig":
        return RULES["dantzig"]
    return _named_rule if isinstance(options.pivot_rule, str) else options.pivot_rule


def _named_rule(candidates: Candidates) -> Array:
    rules = [functools.partial(RULES[name], candidates) for name in CHOICES["pivot_rule"]]
    return control.switch(candidates._problem.settings.pivot_rule, *rules)


def choose_leaving(problem: Problem, corner: Corner, pivots: Array) -> Array:
    """The holder of the basis edge that the pivot rule releases."""
    rule, edge, costs = problem.variant.pivot_rule, corner.basis.edge, corner.reduced_costs
    random = problem.draw(Purpose.PIVOT, pivots, edge)
    candidates = Candidates(
        edge, costs, corner.improving, random, pivots, corner.feasible, problem, corner
    )
    score = rule(candidates)
    if getattr(score, "shape", None) != edge.shape:
        raise ValueError(
            f"a pivot rule must return one score for each basis edge, an array of shape "
            f"{edge.shape}, but it returned {getattr(score, 'shape', type(score).__name__)}"
        )
    return first_best(score.astype(costs.dtype), corner.improving, edge, tolerances.tie(costs))
