"""A basis of H: n sharp edges that determine a valuation.

An inequation has two variables, so the edges of a basis form trees that hang off cycles. Each edge
has one of n slots. `cpu/links.py` keeps that forest for a core, and `lockstep/tour.py` for a GPU.
With chance an inequation has more variables, and `dense.py` keeps the inverse matrix.
"""

from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple, Protocol, Self

import jax.numpy as jnp
from jax import Array

from jaxdpg.kernels import tolerances
from jaxdpg.kernels.arrays import take
from jaxdpg.kernels.inequations import Inequations


class Support(NamedTuple):
    """A hint that few edges have a cost."""

    strategy: Array  # [n]
    holds: Array  # []: whether only its edges have one.


class Direction(NamedTuple):
    """How things move as the offset of one basis edge grows, and the others stay sharp."""

    column: Array  # [n]: each value moves by this,
    speed: Array  # []: times this.
    rates: Array  # [m]: each offset moves by this.


class Basis(Protocol):
    # Whether a pivot should update the reduced costs, because `prices` costs far more than that.
    updates_prices: ClassVar[bool]

    @property
    def edge(self) -> Array:
        """[n]: the edge in each slot. The slots of padded vertices hold no true edge."""

    @classmethod
    def of(cls, game: Inequations, strategy: Array, plays: Any) -> Self:
        """The edges of a joint strategy, which always form a basis."""

    def valuation(self, game: Inequations, weight: Array) -> Array:
        """[n]: val(b), where the edges of the basis are sharp, for these weights."""

    def prices(self, game: Inequations, costs: Array, support: Support | None = None) -> Array:
        """[n]: the reduced costs of the sum of all m offsets, each times its cost."""

    def row(self, game: Inequations, edge: Array) -> Array:
        """[n]: how fast an edge's offset grows with the offset of each slot."""

    def column(self, slot: Array) -> tuple[Array, Array]:
        """How fast the values move as a slot's offset grows: [n] numbers, times a factor."""

    def rates(self, game: Inequations, slot: Array, column: Array, speed: Array) -> Array:
        """[m]: how fast each offset grows meanwhile. What should be 0 is made exactly so."""

    def rate(self, game: Inequations, direction: Direction, edge: Array) -> Array:
        """One of the direction's rates."""

    def edge_lengths(self) -> Array:
        """[n]: the Euclidean length of each slot's column."""

    def exchange(
        self, game: Inequations, slot: Array, entering: Array, column: Array, prices: Array
    ) -> tuple[Self, Array, Array]:
        """Puts an edge in a slot's place. Also gives `prices` by the new slots, and what left."""


class UpdatesPrices(Basis, Protocol):
    def rows(
        self, game: Inequations, edge: Array, factor: Array, edges: Callable[[], Array]
    ) -> Array:
        """A multiple of one edge's row, plus the rows of a few more edges.

        Their mask comes as a function, since scanning it where it is computed beats storing it.
        """


class PricesAfresh(Basis, Protocol):
    """`prices` in two parts, of which the first stays the same while the costs do."""

    def gradient(self, game: Inequations, costs: Array) -> Array:
        """[n]: of the sum of all offsets, each times its cost, by the values."""

    def prices_for(self, gradient: Array) -> Array: ...


class OfForests:
    """What the bases of games without chance share."""

    def rates(self, game: Inequations, slot: Array, column: Array, speed: Array) -> Array:
        near, far = self._at_source(game, column), game.discount * game.ahead(column)
        return _rate(near, far, speed * game.sign)

    def rate(self, game: Inequations, direction: Direction, edge: Array) -> Array:
        """Computed anew, so that the other rates need not be stored for it."""
        near, far = (take(direction.column, take(end, edge)) for end in (game.source, game.target))
        return _rate(near, take(game.discount, edge) * far, direction.speed * game.sign_of(edge))

    @staticmethod
    def _at_source(game: Inequations, column: Array) -> Array:
        return game.at_source(column)


def _rate(near: Array, far: Array, factor: Array) -> Array:
    # Other basis edges stay sharp, and so do the edges that they imply.
    cancels = jnp.abs(near - far) <= tolerances.cancellation(near) * near
    return jnp.where(cancels, 0, factor * (near - far))
