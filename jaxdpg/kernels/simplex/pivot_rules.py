"""Pivot rules: which improving edge leaves the basis.

A rule gives each basis edge a score. The improving edge with the highest score leaves, and among
equal scores the one with the lowest index.
"""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any, NamedTuple, Self, TypeAlias

import chex
import jax
import jax.numpy as jnp
from jax import Array

from jaxdpg.kernels import tolerances
from jaxdpg.kernels.arrays import as_scores, first, first_best, indices, put, take, total
from jaxdpg.kernels.inequations import Inequations
from jaxdpg.kernels.problem import Problem
from jaxdpg.kernels.settings import Settings
from jaxdpg.kernels.simplex.corner import Corner, release
from jaxdpg.kernels.simplex.ratio_tests import primal_ratio_test
from jaxdpg.options import Purpose


@dataclasses.dataclass(frozen=True)
class Candidates:
    """What a rule may know. Arrays have an entry for each basis edge; unused ones cost nothing."""

    edge: Array  # Its index in the game.
    reduced_cost: Array  # The change of the objective as its offset grows by 1.
    improving: Array  # Whether it may leave. The scores of the others are ignored.
    random: Array  # A fresh uniform draw in [0, 1).
    pivots: Array  # []: pivots so far.
    feasible: Array  # []: false in phase one, whose objective is the sum of the violations.
    # How far the valuation moves as its offset grows by 1. Costs one pass for all.
    edge_length: Callable[[], Array]
    # Its offset after the pivot, and how far the objective would fall. Each costs a ratio test.
    step_length: Callable[[], Array]
    improvement: Callable[[], Array]


Rule: TypeAlias = Callable[[Candidates], Array]

RULES: dict[str, Rule] = {
    "dantzig": lambda candidates: -candidates.reduced_cost,
    "bland": lambda candidates: jnp.zeros_like(candidates.reduced_cost),
    "steepest-edge": lambda candidates: -candidates.reduced_cost / candidates.edge_length(),
    "greatest-improvement": lambda candidates: candidates.improvement(),
    "random-edge": lambda candidates: candidates.random,
}


class Trials(NamedTuple):
    """What trying the improving pivots at a corner has shown, for a rule that asks."""

    steps: Array  # []: the search had taken so many, which tells this corner from the last.
    tried: Array  # []: the slots below this one.
    step_length: Array  # [n]
    improvement: Array  # [n]

    @classmethod
    def none(cls, corner: Corner) -> Self:
        zeros = jnp.zeros_like(corner.reduced_costs)
        return cls(jnp.int32(0), jnp.int32(0), zeros, zeros)

    def next_slot(self, corner: Corner, steps: Array) -> Array:
        """It is n if all have been tried."""
        tried = jnp.where(steps == self.steps, self.tried, 0)
        return first(corner.improving & (indices(len(self.step_length)) >= tried))

    def with_next(
        self, game: Inequations, corner: Corner, steps: Array, measures: set[str]
    ) -> Self:
        slot, offsets = self.next_slot(corner, steps), corner.offsets
        rates = release(game, corner.basis, slot).rates
        step = primal_ratio_test(corner, slot, rates).step
        mended = total(jnp.where(offsets < 0, jnp.minimum(step * rates, -offsets), 0))
        fall = jnp.where(corner.feasible, -take(corner.reduced_costs, slot) * step, mended)
        found = {
            name: put(getattr(self, name), slot, jnp.where(jnp.isfinite(step), measure, 0))
            for name, measure in (("step_length", step), ("improvement", fall))
            if name in measures
        }
        return self._replace(steps=steps, tried=slot + 1, **found)


def choose_leaving(problem: Problem, corner: Corner, trials: Trials, pivots: Array) -> Array:
    """The slot of the basis edge that the pivot rule releases."""
    edge, costs = corner.basis.edge, corner.reduced_costs
    chex.assert_shape([edge, costs], (problem.game.n,))
    candidates = Candidates(
        edge=edge,
        reduced_cost=costs,
        improving=corner.improving,
        random=problem.draw(Purpose.PIVOT, pivots, edge),
        pivots=pivots,
        feasible=corner.feasible,
        edge_length=corner.basis.edge_lengths,
        step_length=lambda: jnp.where(corner.improving, trials.step_length, 0),
        improvement=lambda: jnp.where(corner.improving, trials.improvement, 0),
    )
    score = scores(problem.settings, candidates)
    return first_best(score, corner.improving, edge, problem.game.m, tolerances.tie(costs))


def scores(settings: Settings, candidates: Candidates) -> Array:
    rule = settings.pivot_rule.value
    returned = (RULES[rule] if isinstance(rule, str) else rule)(candidates)
    demand = "a pivot rule must return one score for each basis edge"
    return as_scores(returned, candidates.reduced_cost, demand)


def made_up(costs: Array, measure: Callable[[str], Array]) -> Candidates:
    """Arguments on which a rule can be traced, to learn what it computes with."""
    edge, names = (costs > 1).astype(jnp.int32), ("edge_length", "step_length", "improvement")
    measures = [functools.partial(measure, name) for name in names]
    return Candidates(edge, costs, costs < 0, costs / 2, edge[0], costs[0] < 0, *measures)


def measures_of(settings: Settings, costs: Any) -> set[str]:
    """The fields of `Trials` that the rule asks for. `costs` need only have a shape and a type."""
    asked: set[str] = set()

    def noting(costs: Array) -> Array:
        return scores(settings, made_up(costs, lambda name: asked.add(name) or costs))  # type: ignore[func-returns-value]

    if settings.may_try_pivots:
        jax.eval_shape(noting, costs)
    return asked - {"edge_length"}
