"""Where the simplex stands: a basis, with its offsets and its reduced costs."""

from typing import Any, NamedTuple, Self

import chex
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxdpg.kernels import tolerances
from jaxdpg.kernels.arrays import indices, most_negative
from jaxdpg.kernels.inequations import Inequations
from jaxdpg.kernels.simplex.basis import Basis, Direction


class Passed(NamedTuple):
    """The violated edges that an unfinished ratio test has moved past."""

    edge: Array  # The last one, or -1 for none.
    nearness: Array  # Its rate over its offset.
    rates: Array  # The sum of all their rates.

    @classmethod
    def none(cls, like: Array) -> Self:
        return cls(jnp.int32(-1), jnp.full_like(like, jnp.inf), jnp.zeros_like(like))


class Corner(NamedTuple):
    """A basis and the point at which its edges are sharp. In phase one, that lies outside H."""

    basis: Basis
    offsets: Array  # [m], in the perturbed game; exactly 0 where sharp.
    least_offset: Array  # []: if that is negative; otherwise any other.
    rounding: Array  # []: an offset no larger is sharp.
    reduced_costs: Array  # [n]: the function being minimised, by the offsets of the basis.
    least_cost: Array  # []: likewise.
    largest_update: Array  # []: of any reduced cost, since they were computed afresh.
    passed: Passed

    @classmethod
    def of(cls, basis: Basis, offsets: Array, rounding: Array) -> Self:
        """It has no prices yet."""
        chex.assert_rank([basis.edge, offsets, rounding], [1, 1, 0])
        zero, prices = jnp.zeros_like(rounding), jnp.zeros(len(basis.edge), offsets.dtype)
        least = most_negative(offsets)
        return cls(basis, offsets, least, rounding, prices, zero, zero, Passed.none(zero))

    @property
    def feasible(self) -> Array:
        return ~(self.least_offset < 0)

    @property
    def improving(self) -> Array:
        return self.reduced_costs < -tolerances.tie(self.reduced_costs)

    @property
    def can_improve(self) -> Array:
        return self.least_cost < -tolerances.tie(self.least_cost)

    def slots(self, game: Inequations) -> Array:
        """[m]: each edge's slot, or a negative number if it is outside the basis."""
        own = jnp.where(game.is_vertex, indices(game.n), -1)
        slot: Array = game.graphs.segment_max(
            lambda pick: pick(own), self.basis.edge, game.m, game.n
        )
        return slot

    def with_least_offset(self) -> Self:
        return self._replace(least_offset=most_negative(self.offsets))

    def priced(self, prices: Array) -> Self:
        """With reduced costs that were computed afresh."""
        chex.assert_equal_shape([prices, self.basis.edge])
        update = self.largest_update
        update = jnp.zeros_like(update) if self.basis.updates_prices else update
        return self._replace(
            reduced_costs=prices, least_cost=most_negative(prices), largest_update=update
        )


def is_chosen(game: Inequations, strategy: Array) -> Array:
    """[m]: whether each edge belongs to the strategy."""
    return game.is_edge & (game.at_source(strategy) == indices(game.m))


def release(game: Inequations, basis: Basis, slot: Array) -> Direction:
    column, speed = basis.column(slot)
    rates = basis.rates(game, slot, column, speed)
    chex.assert_shape([slot, column, speed, rates], [(), (game.n,), (), (game.m,)])
    return Direction(column, speed, rates)


class Stop(NamedTuple):
    """Where a ratio test ends a move."""

    entering: Array  # The edge that becomes sharp.
    step: Array  # The leaving edge's offset by then; infinite if no edge stops the move.
    passed: Passed
    is_decided: Any = np.True_  # If not, the test must be called again.
