"""Solves x = b + P x, where row v of P holds v's discounted chances of moving to each vertex.

P has no negative entry, and each row sums to less than 1, so I - P is never singular. Elimination
then needs no pivoting, and every value comes out right at its own scale.
"""

from collections.abc import Callable
from types import ModuleType
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxdpg.kernels import tolerances
from jaxdpg.kernels.arrays import indices, magnitude, take, total
from jaxdpg.kernels.driver import Driver

_MOST_ITERATIONS = 500


class Moves(NamedTuple):
    """P, as a list of entries in any order. Those in one place add up, and padding is 0."""

    row: Array
    column: Array
    entry: Array


def solve(driver: Driver, moves: Moves, b: Array, most_factored: int = 0) -> Array:
    """By elimination if the driver prefers that, or if there are at most so many rows.

    Otherwise the residual is at most `tolerances.tie` times b's largest entry; or if the iteration
    does not get that far, this is the best x that it found.
    """
    if len(b) <= max(most_factored, driver.matrices.ALWAYS_FACTORED):
        x: Array = driver.matrices.solve(factors_of(driver, moves, len(b)), b)
        return x
    size = jnp.maximum(magnitude(b), tolerances.floor(b))  # Or inner products could overflow.
    return size * _iterated(driver.graphs, moves, b / size)


def factors_of(driver: Driver | type[Driver], moves: Moves, n: int) -> Any:
    """Of the transposed matrix. A GPU's library then swaps no rows, and a core reads only rows."""
    flows = driver.graphs.segment_sum(moves.column * n + moves.row, n * n)(moves.entry)
    return driver.matrices.factor(flows.reshape(n, n))


class _Iteration(NamedTuple):
    x: Array
    residual: Array
    direction: Array
    best: Array  # The x of the least residual so far,
    least: Array  # []: and that residual's size.
    turns: Array


def _iterated(graphs: ModuleType, moves: Moves, b: Array) -> Array:
    """Van der Vorst's BiCGSTAB."""
    precondition = _along_likeliest_moves(graphs, moves, len(b))
    by_row = graphs.segment_sum(moves.row, len(b))
    # Any fixed vector will do for the shadow residual. A sparse b would often break the method.
    shadow = b + jnp.cos(indices(len(b)).astype(b.dtype)) / 8

    def image(x: Array) -> Array:
        left: Array = x - by_row(moves.entry * take(x, moves.column))
        return left

    def turn(now: _Iteration) -> _Iteration:
        rho, along = total(shadow * now.residual), precondition(now.direction)
        change = image(along)
        slope = total(shadow * change)
        alpha = _ratio(rho, slope)
        halfway = now.residual - alpha * change
        across = precondition(halfway)
        mend = image(across)
        omega = _ratio(total(mend * halfway), total(mend * mend))
        x, residual = now.x + alpha * along + omega * across, halfway - omega * mend
        beta = _ratio(total(shadow * residual), omega * slope)
        size = magnitude(residual)
        best, least = jnp.where(size < now.least, x, now.best), jnp.fmin(size, now.least)
        direction = residual + beta * (now.direction - omega * change)
        return _Iteration(x, residual, direction, best, least, now.turns + 1)

    def goes_on(now: _Iteration) -> Array:
        return (now.turns < _MOST_ITERATIONS) & (magnitude(now.residual) > tolerances.tie(b))

    zeros, unmet = jnp.zeros_like(b), jnp.array(jnp.inf, b.dtype)
    return lax.while_loop(goes_on, turn, _Iteration(zeros, b, b, zeros, unmet, jnp.int32(0))).best


def _along_likeliest_moves(graphs: ModuleType, moves: Moves, n: int) -> Callable[[Array], Array]:
    """The preconditioner: solves with only each row's largest entry, and those form a forest."""

    def highest_in_row(score: Array) -> Array:
        found: Array = graphs.segment_max(lambda pick: pick(score), moves.row, n, len(score))
        return found

    gain = jnp.maximum(highest_in_row(moves.entry), 0)
    is_largest = moves.entry >= take(gain, moves.row) * (1 - tolerances.tie(gain))
    parent = highest_in_row(jnp.where(is_largest, moves.column, 0))
    forest = graphs.factor(jnp.where(gain > 0, parent, indices(n)), gain)
    return lambda b: graphs.solve(forest, b)


def _ratio(top: Array, bottom: Array) -> Array:
    """0 if `bottom` is: then the residual has vanished, or the method must start afresh."""
    return jnp.where(bottom == 0, 0, top / bottom)
