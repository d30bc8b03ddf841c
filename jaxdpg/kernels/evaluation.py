"""val(σ): the outcome of a joint strategy at every vertex."""

import functools
from typing import Any, NamedTuple

import chex
import jax.numpy as jnp
from jax import Array, lax

from jaxdpg.kernels import chains, tolerances
from jaxdpg.kernels.arrays import indices, lowest, magnitude, some, take
from jaxdpg.kernels.chains import Chain
from jaxdpg.kernels.chance import ChanceInequations, expected_excess
from jaxdpg.kernels.control import select, traced_once
from jaxdpg.kernels.inequations import Inequations
from jaxdpg.kernels.problem import Problem

_MOST_SOLVES = 8
_MOST_ITERATED_SOLVES = 64  # Each settles about nine more decimal orders of magnitude.


class Evaluation(NamedTuple):
    """The values are `rough + correction`, a sum that holds more digits than a float."""

    rough: Array  # [n]
    correction: Array  # [n]
    residuals: Array  # [n]: by how much the rounded sum misses each chosen edge's equation.
    solves: Array  # []
    is_rough: Array  # []: the error could still pass for a violation at a tie.

    @property
    def values(self) -> Array:
        return self.rough + self.correction


class Begun(NamedTuple):
    """All that `refine` needs, to go on with an evaluation in the next step."""

    parts: tuple[Array, ...]  # Of the values. Only with chance does it look at the correction.
    residuals: Array
    solves: Array  # 0 if the next step begins afresh.

    @classmethod
    def of(cls, problem: Problem, last: Evaluation) -> "Begun":
        parts = (last.rough, last.correction) if problem.game.has_chance else (last.values,)
        return cls(parts, last.residuals, jnp.where(last.is_rough, last.solves, 0))

    def resumed(self, blank: Evaluation) -> Evaluation:
        rough, correction, *_ = *self.parts, blank.correction
        last = Evaluation(rough, correction, self.residuals, self.solves, blank.is_rough)
        return select(self.solves == 0, blank, last)


@traced_once
def plays(problem: Problem, strategy: Array) -> Any:
    """The forest in which each vertex's parent is its chosen successor; or with chance, a chain."""
    game = problem.game
    chex.assert_shape(strategy, (game.n,))
    if isinstance(game, ChanceInequations):
        return chains.chain_of(problem.driver, game, strategy)
    successor = jnp.where(game.is_vertex, take(game.target, strategy), indices(game.n))
    return game.graphs.factor(successor, game.chosen(game.discount, strategy))


def evaluate(problem: Problem, plays: Any, weight: Array) -> Evaluation:
    """Solves once, and refines the result for as long as it is rough."""
    step = functools.partial(refine, problem, plays, weight)
    found = problem.driver.refine(lambda last: last.is_rough, step, blank_evaluation(weight), 1)
    if problem.driver.unrefined(found) is None:
        return found
    return lax.while_loop(lambda last: last.is_rough, step, found)


def outcome(problem: Problem, plays: Any, weight: Array) -> Array:
    """The values to a few digits, but each at its own scale."""
    if _is_iterated(plays):
        return evaluate(problem, plays, weight).values
    return _solve(problem, plays, weight)


def blank_evaluation(weight: Array) -> Evaluation:
    zeros = jnp.zeros_like(weight)
    return Evaluation(zeros, zeros, weight, jnp.int32(0), jnp.bool_(True))


@traced_once
def refine(problem: Problem, plays: Any, weight: Array, last: Evaluation) -> Evaluation:
    """Solves for what the last values miss."""
    chex.assert_equal_shape([plays.gain, weight])
    if _is_iterated(plays):
        return _refine_by_iteration(problem, plays, weight, last)
    rough, correction = last.values, _solve(problem, plays, last.residuals)
    values, slack = rough + correction, 1 - problem.contraction
    residuals = _residuals(plays, weight, values)
    matters = _error_matters(problem, slack, correction, values)
    misses = magnitude(residuals) > tolerances.rounding(values)
    is_rough = (last.solves + 1 < _MOST_SOLVES) & (matters | misses)
    return Evaluation(rough, correction, residuals, last.solves + 1, is_rough)


def _refine_by_iteration(
    problem: Problem, chain: Chain, weight: Array, last: Evaluation
) -> Evaluation:
    """Iteration is accurate only beside the largest residual, so it leaves out those that are done.

    Then the next solve works at the scale of the vertices that are not.
    """
    slack = 1 - problem.contraction

    def rounding_at(values: Array) -> Array:
        sizes = jnp.abs(weight) + jnp.abs(values) + chain.ahead(jnp.abs(values))
        return 4 * tolerances.eps(sizes) * sizes + tolerances.floor(sizes)

    rough, rounding = last.values, rounding_at(last.values)
    rounding = jnp.where(_error_matters(problem, slack, last.correction, rough), 0, rounding)
    misses = ~(jnp.abs(last.residuals) <= rounding)
    enough = lowest(jnp.where(misses, rounding, jnp.inf)) / 4
    correction = chains.solve(problem, chain, jnp.where(misses, last.residuals, 0), enough)
    values = rough + correction
    residuals = _residuals(chain, weight, values)
    matters = _error_matters(problem, slack, correction, values) & (last.solves + 1 < _MOST_SOLVES)
    goes_on = matters | some(jnp.abs(residuals) > rounding_at(values))
    is_rough = (last.solves + 1 < _MOST_ITERATED_SOLVES) & goes_on
    return Evaluation(rough, correction, residuals, last.solves + 1, is_rough)


def _error_matters(problem: Problem, slack: Array, correction: Array, values: Array) -> Array:
    """A solve loses digits on a cycle whose gain is near 1, and the certificate as many again."""
    error = tolerances.rounding(correction) / slack
    return error > problem.strict_tolerance * slack / 8 * magnitude(values)


def _is_iterated(plays: Any) -> bool:
    return isinstance(plays, Chain) and plays.factors is None


def _solve(problem: Problem, plays: Any, b: Array) -> Array:
    is_chain = isinstance(plays, Chain)
    x: Array = chains.solve(problem, plays, b) if is_chain else problem.game.graphs.solve(plays, b)
    return x


def _residuals(plays: Any, weight: Array, values: Array) -> Array:
    there = take(values, plays.parent)
    if isinstance(plays, Chain):
        return expected_excess(weight, plays.gain, plays.probability, there, values)
    return excess(weight, plays.gain, there, values)


def excesses(game: Inequations, weight: Array, values: Array) -> Array:
    """[m]: how much more each edge is worth than its source, with these weights."""
    there, here = take(values, game.target), game.at_source(values)
    if isinstance(game, ChanceInequations):
        return expected_excess(weight, game.discount, game.probability, there, here)
    return excess(weight, game.discount, there, here)


def excess(weight: Array, discount: Array, there: Array, here: Array) -> Array:
    """weight + discount * there - here, with little rounding for a discount near 1 or near 0."""
    rise = there - here
    # Knuth's two-sum recovers what that difference lost.
    part = rise - there
    lost = (there - (rise - part)) - (here + part)
    near_one = ((weight + rise) + lost) - (1 - discount) * there
    return jnp.where(discount < 0.25, weight + discount * there - here, near_one)
