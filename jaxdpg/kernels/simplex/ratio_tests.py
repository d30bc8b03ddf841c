"""The ratio tests, which say how far a pivot can move.

In the primal test, a satisfied edge blocks the way. Phase one moves past violated edges as they
become satisfied, for as long as the sum of the violations falls.
"""

import chex
import jax.numpy as jnp
from jax import Array, lax

from jaxdpg.kernels import tolerances
from jaxdpg.kernels.arrays import first, first_best, magnitude, put, take
from jaxdpg.kernels.control import State, at_hand
from jaxdpg.kernels.simplex.corner import Corner, Stop


def primal_ratio_test(corner: Corner, slot: Array, rates: Array) -> Stop:
    """Takes the edges one at a time. Each is passed once in all, so this is cheaper than a sort."""
    chex.assert_equal_shape([rates, corner.offsets])
    slope = take(corner.reduced_costs, slot)

    def next_edge(state: State) -> State:
        nearness, edge, falling, _ = state
        nearest = magnitude(nearness)
        edge = jnp.where(nearest > 0, first(nearness >= nearest), edge)
        falling += take(rates, edge)
        passes = (nearest > 0) & (take(corner.offsets, edge) < 0) & falls(falling, slope)
        return put(nearness, edge, 0), edge, falling, passes

    start = (nearness_of(corner, rates), jnp.int32(-1), slope, jnp.bool_(True))
    edge = lax.while_loop(lambda state: state[3], next_edge, start)[1]
    return stop_at(corner, rates, edge)


def dual_ratio_test(corner: Corner, row: Array) -> Array:
    """The slot that makes way for an edge with this row, so that no cost turns negative."""
    chex.assert_equal_shape([row, corner.reduced_costs])
    tie = tolerances.tie(row)
    # The two ends' paths cancel where they merge, up to the rounding of the largest term.
    mends = row > tolerances.cancellation(row) * at_hand(magnitude(row))
    costs = jnp.where(corner.reduced_costs > tie, corner.reduced_costs, tie)
    return first_best(row / costs, mends, corner.basis.edge, len(corner.offsets), tie)


def nearness_of(corner: Corner, rates: Array) -> Array:
    """1 / the step at which each edge becomes sharp, and 0 if it never does."""
    offsets = corner.offsets
    approach = jnp.where(offsets < 0, rates, -rates)
    # Among sharp edges, the one with the largest rate is the safest to pivot on.
    distance = jnp.where(jnp.abs(offsets) > corner.rounding, jnp.abs(offsets), corner.rounding)
    return jnp.where(approach > 0, approach / distance, 0)


def falls(slope: Array, first_slope: Array) -> Array:
    return slope < tolerances.FLAT_SLOPE * first_slope


def stop_at(corner: Corner, rates: Array, edge: Array) -> Stop:
    entering = jnp.maximum(edge, 0)
    step = jnp.where(edge < 0, jnp.inf, -take(corner.offsets, entering) / take(rates, entering))
    return Stop(entering, step, corner.passed)
