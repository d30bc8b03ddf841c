"""The simplex on H: the starting basis, the prices of a function, and the two kinds of pivot."""

import dataclasses
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxdpg.kernels import tolerances
from jaxdpg.kernels.arrays import first, indices, lowest, magnitude, put, take
from jaxdpg.kernels.basis import basis_of, exchange, few_in_offsets, release
from jaxdpg.kernels.corner import Corner, dual_ratio_test, primal_ratio_test
from jaxdpg.kernels.evaluation import evaluate, excess, plays
from jaxdpg.kernels.inequations import Inequations
from jaxdpg.kernels.pivot_rules import choose_leaving
from jaxdpg.kernels.problem import Problem


class Pivot(NamedTuple):
    entering: Array
    leaving: Array
    distance: Array  # The entering edge's offset before the pivot, without its sign.
    sound: Array  # False if rounding left nothing to pivot on; the corner is then of no use.
    accurate: Array  # False if the reduced costs need computing afresh.


def corner_of(problem: Problem, strategy: Array, weight: Array) -> Corner:
    """The basis of a joint strategy's edges, with these weights. It has no prices yet.

    The offsets keep the evaluation's extra digits, so a restart sees what the last attempt missed.
    """
    game, forest = problem.game, plays(problem, strategy)
    rough, correction, *_ = evaluate(problem, forest, game.chosen(weight, strategy))
    left = excess(weight, game.discount, take(rough, game.target), game.at_source(rough))
    offsets = dataclasses.replace(game, weight=left).offsets(correction)
    rounding = tolerances.rounding(jnp.abs(correction) + (1 - forest.gain) * jnp.abs(rough))
    rounding = jnp.maximum(rounding, tolerances.floor(rounding))
    chosen = game.is_edge & (game.at_source(strategy) == indices(game.m))
    offsets = jnp.where(chosen | (jnp.abs(offsets) <= rounding), 0, offsets)
    basis = basis_of(game, strategy, forest)
    return Corner(basis, offsets, lowest(offsets), rounding, jnp.zeros_like(rough))


def gradient_of(game: Inequations, edges: Array, factors: Array) -> Array:
    """The gradient of a weighted sum of offsets."""
    (source, near), (target, far) = game.row(edges, factors)
    gradient = game.backend.scatter_add(jnp.zeros_like(game.owner), source, near)
    total: Array = game.backend.scatter_add(gradient, target, far)
    return total


def primal_pivot(problem: Problem, corner: Corner, pivots: Array) -> tuple[Corner, Pivot]:
    """Releases an improving edge, and moves until another one is sharp."""
    game, offsets = problem.game, corner.offsets
    holder = choose_leaving(problem, corner, pivots)
    column, rates = release(game, corner.basis, holder)
    entering, step = primal_ratio_test(corner, holder, rates)
    moved = _moved(corner, entering, step * rates)
    moved = jnp.where((offsets >= 0) & (moved < 0), 0, moved)  # By rounding alone.

    # Mended edges drop out of phase one's objective, and the entering edge takes the slope left.
    def mended() -> Array:
        return (offsets < 0) & (moved >= 0) & (indices(game.m) != entering)

    rate, was_violated = take(rates, entering), take(offsets, entering) < 0
    slope = take(corner.reduced_costs, holder) + jnp.sum(jnp.where(mended(), rates, 0))
    own = -slope / rate
    change = few_in_offsets(
        game, corner.basis, lambda edge: jnp.where(edge == entering, own, 1), entering, mended
    )
    price = was_violated - own
    return _exchanged(game, corner, holder, entering, column, step, moved, change, price)


def dual_pivot(problem: Problem, corner: Corner, pivots: Array) -> tuple[Corner, Pivot]:
    """Makes the most violated edge sharp, and keeps every reduced cost at 0 or more."""
    game = problem.game
    entering = first(corner.offsets <= corner.least_offset)
    row = few_in_offsets(game, corner.basis, lambda _: 1, entering)
    holder = dual_ratio_test(corner, row)
    column, rates = release(game, corner.basis, holder)
    step = -corner.least_offset / take(rates, entering)
    price = take(corner.reduced_costs, holder) / take(row, holder)
    moved = _moved(corner, entering, step * rates)
    return _exchanged(game, corner, holder, entering, column, step, moved, -price * row, price)


def _moved(corner: Corner, entering: Array, change: Array) -> Array:
    moved = corner.offsets + change
    sharp = (jnp.abs(moved) <= corner.rounding) | (indices(len(moved)) == entering)
    return jnp.where(sharp, 0, moved)


def _exchanged(
    game: Inequations,
    corner: Corner,
    holder: Array,
    entering: Array,
    column: Array,
    step: Array,
    offsets: Array,
    change: Array,
    price: Array,
) -> tuple[Corner, Pivot]:
    sound = jnp.isfinite(step) & (step >= 0)
    distance = jnp.abs(take(corner.offsets, entering))
    accurate = magnitude(change) < tolerances.largest_update(change)
    pivot = Pivot(entering, take(corner.basis.edge, holder), distance, sound, accurate)
    costs = put(corner.reduced_costs + change, holder, price)
    basis, costs = exchange(game, corner.basis, holder, entering, column, costs)
    travel = tolerances.rounding(column) * jnp.abs(step * take(corner.basis.speed, holder))
    rounding = jnp.maximum(corner.rounding, travel)
    return Corner(basis, offsets, lowest(offsets), rounding, costs), pivot
