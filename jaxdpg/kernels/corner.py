"""Where the simplex stands, and the ratio tests that say how far it can move."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxdpg.kernels import control, tolerances
from jaxdpg.kernels.arrays import first, first_best, magnitude, put, take
from jaxdpg.kernels.basis import Basis
from jaxdpg.kernels.control import State


class Corner(NamedTuple):
    """A basis with its offsets and its prices. In phase one it lies outside the polytope."""

    basis: Basis
    offsets: Array  # [m], in the perturbed game; exactly 0 where sharp.
    least_offset: Array  # []
    rounding: Array  # []: an offset no larger is sharp.
    reduced_costs: Array  # [n]: the function being minimised, by the offsets of the basis.

    @property
    def feasible(self) -> Array:
        return ~(self.least_offset < 0)

    @property
    def improving(self) -> Array:
        return self.reduced_costs < -tolerances.tie(self.reduced_costs)


def primal_ratio_test(corner: Corner, holder: Array, rates: Array) -> tuple[Array, Array]:
    """The edge that enters as the holder's edge leaves, and the step; infinite if none does.

    A satisfied edge blocks the way. Phase one moves past violated edges as they become satisfied,
    for as long as the sum of the violations falls. Each is passed once in all, so taking them one
    at a time is cheaper than a sort.
    """
    offsets, slope = corner.offsets, take(corner.reduced_costs, holder)
    approach = jnp.where(offsets < 0, rates, -rates)
    # Among sharp edges, the one with the largest rate is the safest to pivot on.
    distance = jnp.where(jnp.abs(offsets) > corner.rounding, jnp.abs(offsets), corner.rounding)
    nearness = jnp.where(approach > 0, approach / distance, 0)

    def next_edge(state: State) -> State:
        nearness, edge, falling, _ = state
        nearest = magnitude(nearness)
        edge = jnp.where(nearest > 0, first(nearness >= nearest), edge)
        falling += take(rates, edge)
        still_falls = falling < tolerances.FLAT_SLOPE * slope
        passes = (nearest > 0) & (take(offsets, edge) < 0) & still_falls
        return put(nearness, edge, 0), edge, falling, passes

    start = (nearness, jnp.int32(-1), slope, jnp.bool_(True))
    edge = control.while_loop(lambda state: state[3], next_edge, start)[1]
    entering = jnp.maximum(edge, 0)
    return entering, jnp.where(edge < 0, jnp.inf, -take(offsets, entering) / take(rates, entering))


def dual_ratio_test(corner: Corner, row: Array) -> Array:
    """The holder of the edge that leaves for one with this row, so that no cost turns negative."""
    tie = tolerances.tie(row)
    # The two ends' paths cancel where they merge, up to the rounding of the largest term.
    mends = row > tolerances.cancellation(row) * magnitude(row)
    costs = jnp.where(corner.reduced_costs > tie, corner.reduced_costs, tie)
    return first_best(row / costs, mends, corner.basis.edge, tie)
