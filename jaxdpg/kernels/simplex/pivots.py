"""The primal and the dual pivot."""

from collections.abc import Callable
from typing import Any, NamedTuple, cast

import chex
import jax.numpy as jnp
from jax import Array

from jaxdpg.kernels import tolerances
from jaxdpg.kernels.arrays import (
    first_lowest,
    indices,
    magnitude,
    most_negative,
    some,
    take,
    total,
)
from jaxdpg.kernels.control import at_hand
from jaxdpg.kernels.problem import Problem
from jaxdpg.kernels.simplex.basis import Direction, UpdatesPrices
from jaxdpg.kernels.simplex.corner import Corner, Stop, release
from jaxdpg.kernels.simplex.ratio_tests import dual_ratio_test


class Pivot(NamedTuple):
    corner: Corner  # Where it leads.
    entering: Array
    leaving: Array
    distance: Array  # The entering edge's offset before the pivot, without its sign.
    sound: Array  # False if rounding left nothing to pivot on; the corner is then of no use.
    is_made: Any  # False if the ratio test is undecided.


def primal_pivot(problem: Problem, corner: Corner, slot: Array) -> Pivot:
    """Releases an improving edge, and moves until another one is sharp."""
    game, offsets = problem.game, corner.offsets
    direction = release(game, corner.basis, slot)
    stop = problem.driver.ratio_test(corner, slot, direction.rates, problem.settings.stays_in_h)
    moved = _moved(corner, direction, stop)
    moved = jnp.where((offsets >= 0) & (moved < 0), 0, moved)  # By rounding alone.

    def mended() -> Array:
        return (offsets < 0) & (moved >= 0) & (indices(game.m) != stop.entering)

    def update_prices() -> tuple[Array, Array]:
        # Mended edges drop out of phase one's objective. The entering edge takes the slope left.
        # With a discount near 1, the order of these sums decides ties, and so published counts.
        slope = take(corner.reduced_costs, slot)
        slope = problem.driver.seldom(
            some(mended()), lambda: slope + total(jnp.where(mended(), direction.rates, 0)), slope
        )
        price = slope / take(direction.rates, stop.entering)
        change = cast(UpdatesPrices, corner.basis).rows(game, stop.entering, -price, mended)
        return change, price + (take(offsets, stop.entering) < 0)

    pivot = _exchanged(problem, corner, slot, direction, stop, moved, update_prices)
    least = corner.least_offset if problem.settings.stays_in_h else pivot.corner.least_offset
    return pivot._replace(corner=pivot.corner._replace(least_offset=least))


def dual_pivot(problem: Problem, corner: Corner) -> Pivot:
    """Makes the most violated edge sharp, and keeps every reduced cost at 0 or more."""
    game = problem.game
    entering = first_lowest(corner.offsets, corner.least_offset)
    row = corner.basis.row(game, entering)
    slot = dual_ratio_test(corner, row)
    direction = release(game, corner.basis, slot)
    rate = corner.basis.rate(game, direction, entering)
    stop = Stop(entering, -corner.least_offset / rate, corner.passed)

    def update_prices() -> tuple[Array, Array]:
        price = take(corner.reduced_costs, slot) / take(row, slot)
        return -price * row, price

    moved = _moved(corner, direction, stop)
    pivot = _exchanged(problem, corner, slot, direction, stop, moved, update_prices)
    # With no further read of the old offsets, XLA can write the new ones over them.
    return pivot._replace(distance=-corner.least_offset)


def _moved(corner: Corner, direction: Direction, stop: Stop) -> Array:
    # With a rounding of its own to read, a GPU need not copy the corner's before it changes.
    step, rounding = at_hand((stop.step, jnp.where(jnp.isnan(stop.step), 0, corner.rounding)))
    moved = corner.offsets + step * direction.rates
    sharp = (jnp.abs(moved) <= rounding) | (indices(len(moved)) == stop.entering)
    return jnp.where(sharp, 0, moved)


def _exchanged(
    problem: Problem,
    corner: Corner,
    slot: Array,
    direction: Direction,
    stop: Stop,
    offsets: Array,
    update_prices: Callable[[], tuple[Array, Array]],
) -> Pivot:
    """`update_prices` gives the change of the reduced costs, and that of the entering edge."""
    prices, largest_update = corner.reduced_costs, corner.largest_update
    if corner.basis.updates_prices:
        change, price = update_prices()
        # With `put`, XLA would compute this sum one element at a time.
        prices = jnp.where(indices(len(prices)) == slot, price, prices + change)
        largest_update = jnp.maximum(largest_update, magnitude(change))
    distance = jnp.abs(take(corner.offsets, stop.entering))
    basis, prices, leaving = corner.basis.exchange(
        problem.game, slot, stop.entering, direction.column, prices
    )
    chex.assert_trees_all_equal_shapes_and_dtypes(basis, corner.basis)
    travel = tolerances.rounding(direction.column) * jnp.abs(stop.step * direction.speed)
    rounding = jnp.maximum(corner.rounding, travel)
    reached = Corner(
        basis,
        offsets,
        most_negative(offsets),
        rounding,
        prices,
        most_negative(prices),
        largest_update,
        stop.passed,
    )
    sound = jnp.isfinite(stop.step) & (stop.step >= 0)
    return Pivot(reached, stop.entering, leaving, distance, sound, stop.is_decided)
