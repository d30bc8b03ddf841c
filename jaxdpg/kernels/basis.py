"""A basis of H: n sharp edges that determine a valuation.

An inequation has two variables, so the edges of a basis form trees that hang off cycles. Each
vertex holds one edge that it is an end of, and calls the other end its parent. While the edge is
sharp, the vertex moves `gain` times as fast as its parent: λ if it is the source, and 1/λ if not.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import chex
import jax.numpy as jnp
from jax import Array

from jaxdpg.kernels import tolerances
from jaxdpg.kernels.arrays import take
from jaxdpg.kernels.inequations import Inequations


class Basis(NamedTuple):
    edge: Array  # [n]: the edge that each vertex holds.
    sign: Array  # [n]: that edge's sign, and 0 at padded vertices.
    links: Any  # The back end's form of the forest, with its `parent` and `gain`.

    @property
    def speed(self) -> Array:
        """How fast a vertex moves from its parent as the offset of its edge grows."""
        gain = self.links.gain
        return self.sign * jnp.where(gain < 1, 1, -gain)


def basis_of(game: Inequations, strategy: Array, plays: Any) -> Basis:
    """The edges of a joint strategy always form a basis."""
    chex.assert_shape(strategy, (game.n,))
    return Basis(strategy, jnp.where(game.is_vertex, game.owner, 0), game.backend.link(plays))


def valuation(game: Inequations, basis: Basis, weight: Array) -> Array:
    """val(b): where the edges of the basis are sharp, for these weights."""
    forest = game.backend.factor(basis.links.parent, basis.links.gain)
    constants = game.chosen(game.sign * weight, basis.edge)
    values: Array = game.backend.solve(forest, constants * basis.speed)
    return values


def in_offsets(game: Inequations, basis: Basis, gradient: Array) -> Array:
    """Rewrites a linear function of the values as one of the basis edges' offsets."""
    chex.assert_shape(gradient, (game.n,))
    forest = game.backend.factor(basis.links.parent, basis.links.gain)
    coefficients: Array = game.backend.solve_transposed(forest, gradient) * basis.speed
    return coefficients


def few_in_offsets(
    game: Inequations,
    basis: Basis,
    factor: Callable[[Array], Any],
    edge: Array,
    more: Callable[[], Array] | None = None,
) -> Array:
    """`in_offsets` for the offsets of one edge and of a few more, each times a factor."""
    flows: Array = game.backend.rows(basis.links, lambda e: game.row(e, factor(e)), edge, more)
    return flows * basis.speed


def release(game: Inequations, basis: Basis, holder: Array) -> tuple[Array, Array]:
    """The holder's column of the inverse, and how fast each offset changes as its edge's grows."""
    column = game.backend.column(basis.links, holder)
    near, far = game.at_source(column), game.discount * take(column, game.target)
    # Other basis edges stay sharp, and so do the edges that they imply.
    cancels = jnp.abs(near - far) <= tolerances.cancellation(near) * near
    return column, jnp.where(cancels, 0, take(basis.speed, holder) * game.sign * (near - far))


def exchange(
    game: Inequations, basis: Basis, holder: Array, entering: Array, column: Array, costs: Array
) -> tuple[Basis, Array]:
    """Swaps the holder's edge for another. Reduced costs follow their edges to the new holders."""
    source, target = take(game.source, entering), take(game.target, entering)
    discount = take(game.discount, entering)
    near, far = take(column, source), discount * take(column, target)
    # The end that moves more lies below the holder, and gives any new cycle a gain below 1.
    forward = (near >= far) & (near > 0)
    bottom, parent = jnp.where(forward, source, target), jnp.where(forward, target, source)
    # If rounding spoilt the pivot, the search ends. The walks here must end too.
    bottom = jnp.where(take(column, bottom) > 0, bottom, holder)
    echo = jnp.where(take(column, parent) > 0, jnp.maximum(near, far) / jnp.abs(near - far), 0)
    links, (edge, sign, costs) = game.backend.rehang(
        basis.links,
        holder,
        bottom,
        parent,
        jnp.where(forward, discount, 1 / discount),
        echo,
        held=(basis.edge, basis.sign, costs),
        new=(entering, take(game.sign, entering), take(costs, holder)),
    )
    return Basis(edge, sign, links), costs


def edge_lengths(game: Inequations, basis: Basis) -> Array:
    """The Euclidean length of the move of the values for every `release`, in one pass."""
    squared = game.backend.factor(basis.links.parent, basis.links.gain**2)
    below = game.backend.solve_transposed(squared, jnp.ones_like(basis.sign))
    # On a cycle of gain G, the echo of the squares stands where the square of the echo should.
    around = jnp.sqrt(1 - 1 / jnp.maximum(game.backend.echoes(squared), 1))
    return jnp.sqrt(below * (1 + around) / (1 - around)) * jnp.abs(basis.speed)
