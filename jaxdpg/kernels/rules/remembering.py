"""The built-in pivot rules that have a memory. Each is a `PivotRule`, as a user would write it."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxdpg.kernels.arrays import indices, largest, take
from jaxdpg.options import PivotRule

# Zadeh (1980): the memory counts how often each edge has been released.
ZADEH = PivotRule(
    init=lambda edges: np.zeros(edges, np.int32),
    score=lambda candidates, releases: -take(releases, candidates.edge),
    update=lambda releases, pivot: releases + (indices(len(releases)) == pivot.leaving),
)

# Cunningham (1979): the memory is the edge that was released last. Ties go to the lowest index.
CUNNINGHAM = PivotRule(
    init=lambda edges: np.int32(-1),
    score=lambda candidates, last: candidates.edge > last,
    update=lambda last, pivot: pivot.leaving,
)

_HEAVIEST = 3e6  # Weights only grow. Once one is above this, a new reference framework begins.


def _reweighted(weights: Array, pivot: Any) -> Array:
    """An edge outside the basis has the weight 1, which it keeps if a dual pivot takes it in."""
    grown = jnp.maximum(weights, pivot.row() ** 2 * take(weights, pivot.leaving))
    is_stale = take(grown, pivot.entering) > _HEAVIEST
    return jnp.where(is_stale | (indices(len(weights)) == pivot.leaving), 1, grown)


# Harris (1973): a weight estimates a direction's squared length, in the offsets of an early basis.
DEVEX = PivotRule(
    init=np.ones,
    score=lambda candidates, weights: candidates.reduced_cost**2 / take(weights, candidates.edge),
    update=_reweighted,
)

_UNPLACED = np.iinfo(np.int32).max


class _Recursion(NamedTuple):
    """The stack of Random Facet, with one call for each basis edge, which that call keeps sharp.

    A call picks the edge of the lowest draw among those that no outer call keeps. So an edge lies
    deeper if it was placed at a later pivot, or at the same one with a higher draw.
    """

    objective: Any  # []: which linear program this is. The next one begins a new recursion.
    placed_at: Any  # [m]: a count of pivots; or `_UNPLACED`, if the next draws are to place it.
    draw: Any  # [m]

    def places(self, known: Any, edge: Array) -> tuple[Array, Array]:
        is_current = self.objective == _objective(known)
        placed_at = jnp.where(is_current, take(self.placed_at, edge), _UNPLACED)
        return placed_at, jnp.where(placed_at == _UNPLACED, known.random, take(self.draw, edge))


def _objective(known: Any) -> Array:
    number: Array = 2 * known.updates + known.feasible
    return number


def _innermost(candidates: Any, recursion: _Recursion) -> Array:
    """The calls return from the inside out, until one finds that its edge is improving."""
    placed_at, draw = recursion.places(candidates, candidates.edge)
    return jnp.where(placed_at == largest(jnp.where(candidates.improving, placed_at, 0)), draw, -1)


def _recursed(recursion: _Recursion, pivot: Any) -> _Recursion:
    """That call releases its edge and begins anew, on the edges inside it and the entering one."""
    edge = indices(len(recursion.draw))
    placed_at, draw = recursion.places(pivot, edge)
    at, own_draw = take(placed_at, pivot.leaving), take(draw, pivot.leaving)
    is_free = (placed_at > at) | ((placed_at == at) & (draw >= own_draw)) | (edge == pivot.entering)
    placed_at = jnp.where(is_free, _UNPLACED, jnp.minimum(placed_at, pivot.pivots))
    return _Recursion(_objective(pivot), placed_at, draw)


# Kalai (1992), and Matoušek, Sharir and Welzl (1992).
RANDOM_FACET = PivotRule(
    init=lambda edges: _Recursion(np.int32(-1), np.zeros(edges, "i4"), np.zeros(edges, "f4")),
    score=_innermost,
    update=_recursed,
)
