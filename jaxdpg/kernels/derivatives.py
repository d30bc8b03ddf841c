"""Derivatives of the values: those of the optimal strategy's outcome, not of the pivots."""

import operator
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxdpg.kernels import chains, sparse
from jaxdpg.kernels.arrays import indices
from jaxdpg.kernels.control import on_each_shard
from jaxdpg.kernels.lockstep import doubling, matrices
from jaxdpg.kernels.lockstep.driver import Lockstep

_MOST_FACTORED = 1024  # A larger chain's derivatives are summed move by move,
_MOST_TERMS = 2**20  # and are NaN if so many moves are not enough.


def differentiable(
    values: Array, strategy: Array, target: Array, weight: Array, discount: Array, *chance: Array
) -> Array:
    """The same values, with derivatives by all of the game's numbers. Each is one evaluation."""
    is_vertex, edge = strategy >= 0, jnp.maximum(strategy, 0)
    if chance:
        probability = jnp.where(is_vertex[None], chance[0][:, edge], 1)
        gain = jnp.where(is_vertex, discount[edge], 0) / probability.sum(axis=0)
        rows = target[:, edge], jnp.where(is_vertex, weight[edge], 0), gain[None] * probability
        expected: Array = _expected_outcome(values, *rows)
        return expected
    successor = jnp.where(is_vertex, target[edge], indices(len(edge)))
    chosen = (jnp.where(is_vertex, numbers[edge], 0) for numbers in (weight, discount))
    outcome: Array = _outcome(values, successor, *chosen)
    return outcome


@jax.custom_jvp
def _outcome(values: Array, successor: Array, weight: Array, discount: Array) -> Array:
    """The solution of values = weight + discount * values[successor], which is already known."""
    return values


@_outcome.defjvp
def _outcome_jvp(primals: Any, tangents: Any) -> tuple[Array, Array]:
    values, (_, successor, _, discount) = _outcome(*primals), primals
    change = tangents[2] + tangents[3] * values[successor]
    # JAX can transpose its own indexing, and not `take`.
    return values, doubling.solve(doubling.factor(successor, discount), change, operator.getitem)


@jax.custom_jvp
def _expected_outcome(values: Array, successor: Array, weight: Array, gain: Array) -> Array:
    """The same with chance: `successor` and `gain` are [k, n], and their terms are summed."""
    return values


@_expected_outcome.defjvp
def _expected_outcome_jvp(primals: Any, tangents: Any) -> tuple[Array, Array]:
    values, (_, successor, _, gain) = _expected_outcome(*primals), primals
    change = tangents[2] + (tangents[3] * values[successor]).sum(axis=0)
    return values, _solved(successor, gain, change)


def _solved(successor: Array, gain: Array, b: Array) -> Array:
    """The x with x = b + P x, in a form that JAX can transpose and differentiate again."""
    n, fixed = len(b), lax.stop_gradient(gain)

    def image(x: Array) -> Array:
        return jnp.subtract(x, (gain * x[successor]).sum(axis=0))

    def factored(transposed: bool) -> Any:
        moves = chains.Chain(successor, fixed, jnp.ones(n, gain.dtype), None).moves
        return lambda _, b: matrices.solve(sparse.factors_of(Lockstep, moves, n), b, transposed)

    def summed(image: Any, b: Array) -> Array:
        return on_each_shard(lambda b: _summed(image, b, fixed.sum(axis=0).max()), b)

    solves = (factored(False), factored(True)) if n <= _MOST_FACTORED else (summed, summed)
    x: Array = lax.custom_linear_solve(image, b, *solves)
    return x


def _summed(image: Any, b: Array, contraction: Array) -> Array:
    """For `image` = I - P, or its transpose."""
    x, converged = chains.summed(
        lambda x: x - image(x), b, 0, contraction, lambda series: series.terms < _MOST_TERMS
    )
    return jnp.where(converged, x, jnp.nan)
