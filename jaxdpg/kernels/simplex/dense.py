"""A basis as its inverse matrix, for games with chance, whose bases are no forests.

A pivot updates the matrix in one pass, so it takes O(n² + km) time, on a core or in lockstep.
"""

import dataclasses
from typing import Any, ClassVar, Self

import chex
import jax
import jax.numpy as jnp
from jax import Array

from jaxdpg.kernels import control, tolerances
from jaxdpg.kernels.arrays import indices, magnitude, take, total
from jaxdpg.kernels.chance import ChanceInequations, expected
from jaxdpg.kernels.control import traced_once
from jaxdpg.kernels.inequations import Inequations
from jaxdpg.kernels.simplex.basis import Direction, Support


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Dense:
    updates_prices: ClassVar[bool] = False  # In lockstep, that would take a loop.

    edge: Array  # [n]
    holds: Array  # [m]: whether each edge is in the basis.
    inverse: Array  # [n, n]: how fast each vertex moves as each slot's offset grows; 0 at padding.

    @classmethod
    def of(cls, game: Inequations, strategy: Array, plays: Any) -> Self:
        """Each edge in turn takes the place of its vertex's value, which is always possible."""
        chex.assert_shape(strategy, (game.n,))
        vertex, edge = indices(game.n), indices(game.m)
        unit = (vertex[:, None] == vertex[None]) & game.is_vertex[None]
        holds = game.is_edge & (game.at_source(strategy) == edge)

        def enter(state: tuple[Array, Array]) -> tuple[Array, Array]:
            slot, basis = state[0], cls(strategy, holds, state[1])
            row = jnp.where(slot < game.vertices, basis.row(game, take(strategy, slot)), 1)
            return slot + 1, basis._pivoted(slot, row, basis._column(slot))

        start = (jnp.int32(0), unit.astype(game.owner.dtype))
        return cls(strategy, holds, control.repeat(game.n, enter, start)[1])

    def valuation(self, game: Inequations, weight: Array) -> Array:
        return self._combination(game.chosen(game.sign * weight, self.edge), self.inverse.T)

    @traced_once
    def prices(self, game: Inequations, costs: Array, support: Support | None = None) -> Array:
        return self.prices_for(self.gradient(game, costs))

    def gradient(self, game: Inequations, costs: Array) -> Array:
        signed, add_up = game.sign * costs, game.graphs.segment_sum
        _, target, entry = game.entries(signed)
        gradient: Array = add_up(game.source, game.n)(signed) - add_up(target, game.n)(entry)
        return gradient

    def prices_for(self, gradient: Array) -> Array:
        return self._combination(gradient, self.inverse)

    def row(self, game: Inequations, edge: Array) -> Array:
        assert isinstance(game, ChanceInequations)
        target, probability = game.outcomes(edge)
        ahead = take(game.discount, edge) * expected(
            probability[:, None], take(self.inverse, target)
        )
        return game.sign_of(edge) * (take(self.inverse, take(game.source, edge)) - ahead)

    def column(self, slot: Array) -> tuple[Array, Array]:
        """Its entries have either sign."""
        column = self._column(slot)
        return column, jnp.ones((), column.dtype)

    def rates(self, game: Inequations, slot: Array, column: Array, speed: Array) -> Array:
        rates = game.rates(column)
        cancels = jnp.abs(rates) <= 2 * tolerances.cancellation(rates) * magnitude(column)
        is_released = indices(game.m) == take(self.edge, slot)
        return jnp.where(is_released, 1, jnp.where(cancels | self.holds, 0, rates))

    def rate(self, game: Inequations, direction: Direction, edge: Array) -> Array:
        return take(direction.rates, edge)

    def edge_lengths(self) -> Array:
        return jnp.sqrt(self._combination(jnp.ones_like(self.inverse[0]), self.inverse**2))

    def exchange(
        self, game: Inequations, slot: Array, entering: Array, column: Array, prices: Array
    ) -> tuple[Self, Array, Array]:
        edge, leaving = indices(game.m), take(self.edge, slot)
        holds = (self.holds & (edge != leaving)) | (edge == entering)
        inverse = self._pivoted(slot, self.row(game, entering), column)
        edges = jnp.where(indices(game.n) == slot, entering, self.edge)
        return type(self)(edges, holds, inverse), prices, leaving

    def _column(self, slot: Array) -> Array:
        return take(self.inverse.ravel(), indices(len(self.edge)) * len(self.edge) + slot)

    def _pivoted(self, slot: Array, row: Array, column: Array) -> Array:
        is_slot = indices(len(row)) == slot
        kept = jnp.where(is_slot[None], 0, self.inverse)
        return kept - column[:, None] * (jnp.where(is_slot, -1, row) / take(row, slot))[None]

    @staticmethod
    def _combination(weights: Array, rows: Array) -> Array:
        """`weights @ rows`, in an order that is the same in every run."""
        return total(weights[:, None] * rows)
