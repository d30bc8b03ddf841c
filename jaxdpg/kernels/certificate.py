"""Evaluates a joint strategy on the unperturbed game, and bounds its distance from the value.

Nothing here knows how the strategy was found. docs/algorithm.md derives the bound.
"""

from typing import Any, NamedTuple

import chex
import jax.numpy as jnp
from jax import Array, lax

from jaxdpg.kernels import tolerances
from jaxdpg.kernels.arrays import count, highest, indices, magnitude, take
from jaxdpg.kernels.inequations import Inequations
from jaxdpg.kernels.problem import Problem

_MOST_SOLVES = 3


class Certificate(NamedTuple):
    strategy: Array  # [n]
    values: Array  # [n]: val(σ).
    violations: Array  # []: vertices with an offset that is negative beyond rounding.
    error_bound: Array  # []

    def meets(self, tolerance: Array) -> Array:
        largest = magnitude(self.values)
        return jnp.isfinite(self.error_bound) & (self.error_bound <= tolerance * largest)


def certify(problem: Problem, strategy: Array) -> Certificate:
    game = problem.game
    values, residual = evaluate(game, strategy)
    shortfall = game.best_offers(values) - game.owner * values
    violation = highest(shortfall)

    eps, tiny = tolerances.eps(values), float(jnp.finfo(values.dtype).tiny)
    largest = magnitude(values)
    # XLA flushes subnormal numbers to zero, so only a game that is 0 throughout has no rounding.
    inexact = lax.cond(largest > 0, lambda: largest > 0, lambda: _has_subnormal(game.weight))
    rounding = 3 * eps * largest + jnp.where(inexact, 8 * tiny, 0).astype(values.dtype)
    distance = residual + jnp.maximum(residual, violation) + 2 * rounding
    slack = (1 - problem.contraction) - eps / 2
    bound = jnp.where(distance == 0, 0, distance / jnp.maximum(slack, 0) * (1 + 8 * eps))
    return Certificate(
        strategy,
        values,
        count(~(shortfall <= residual + tolerances.rounding(values))),
        jnp.where(jnp.isnan(bound), jnp.inf, bound),
    )


def blank_certificate(game: Inequations) -> Certificate:
    """Proves nothing, and starts a loop."""
    values = jnp.zeros_like(game.owner)
    return Certificate(indices(game.n) * 0, values, game.vertices + 1, values[0] + jnp.inf)


def evaluate(game: Inequations, strategy: Array) -> tuple[Array, Array]:
    """val(σ), and the largest amount by which it misses the equation of a chosen edge."""
    chex.assert_shape(strategy, (game.n,))
    forest, weight = plays(game, strategy), game.chosen(game.weight, strategy)

    def refine(state: tuple[Array, ...]) -> tuple[Array, ...]:
        values, residuals, solves = state
        values = values + game.backend.solve(forest, residuals)
        return values, weight + forest.gain * take(values, forest.parent) - values, solves + 1

    def is_rough(state: tuple[Array, ...]) -> Array:
        # Rounding adds up along a long cycle.
        values, residuals, solves = state
        return (solves < _MOST_SOLVES) & (magnitude(residuals) > tolerances.rounding(values))

    start = (jnp.zeros_like(weight), weight, jnp.int32(0))
    values, residuals, _ = lax.while_loop(is_rough, refine, start)
    return values, magnitude(residuals)


def plays(game: Inequations, strategy: Array) -> Any:
    """The forest in which each vertex's parent is its chosen successor."""
    successor = jnp.where(game.is_vertex, take(game.target, strategy), indices(game.n))
    return game.backend.factor(successor, game.chosen(game.discount, strategy))


def _has_subnormal(array: Array) -> Array:
    bits = lax.bitcast_convert_type(array, f"uint{8 * array.dtype.itemsize}")
    return jnp.any((bits << 1 != 0) & (jnp.abs(array) < jnp.finfo(array.dtype).tiny))
