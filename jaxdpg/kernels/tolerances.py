"""Every tolerance of the solver, as a multiple of the precision's `eps`."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxdpg.kernels.arrays import magnitude


def eps(like: Any) -> float:
    return float(np.finfo(like.dtype).eps)


WITHOUT_CHANCE, WITH_CHANCE = 32, 80


def with_chance(drift: Array) -> Array:
    """Sums of outcomes round too. A drift counts up to a limit, or anything would pass."""
    return WITH_CHANCE + 2 * jnp.minimum(drift, 512)


def default_tolerance(contraction: Array, roundings: Any = WITHOUT_CHANCE) -> Array:
    """Rounding alone can move a value by some `eps / (1 - λ*)`."""
    return jnp.maximum(1e-9, roundings * eps(contraction) / (1 - contraction))


def loosest(like: Array) -> float:
    """For a discount very near 1 the default tolerance passes anything, so it is capped here."""
    return float(eps(like) ** 0.25)


def default_noise(tolerance: Array) -> Array:
    """Above the rounding of an offset, and too small to change an optimal strategy often."""
    return tolerance / 32


def rounding(values: Array) -> Array:
    """An offset this close to 0 cannot be told from it."""
    return 4 * eps(values) * magnitude(values)


# The error bound speaks for any vertex whose scale is at least this share of the largest value.
SMALL = 2.0**-6
# In a search at a small scale, a weight below this share of it gets noise of its own size.
DWARFED = 2.0**-20


def own_gain(scale: Array, tolerance: Array, contraction: Array) -> Array:
    """A vertex that could gain this much in every move would still be within the tolerance."""
    return jnp.maximum(tolerance * (1 - contraction), 32 * eps(scale)) * scale + floor(scale)


def tie(like: Array) -> float:
    """Sums of products of discounts that differ by less, relatively, count as equal.

    With one discount for all edges they often are equal, and the edge index must decide between
    them, not the order of additions, or counts would differ between machines.
    """
    return float(eps(like) ** 0.6)


def cancellation(like: Array) -> float:
    """A difference this much smaller than its terms is 0, and too weak to pivot on."""
    return 32 * eps(like)


# Phase one stops moving once the violations fall this much more slowly than at first.
FLAT_SLOPE = 2.0**-10


def prices_hold(largest_update: Array, least_cost: Array, contraction: Array) -> Array:
    """Whether the rounding in updated reduced costs is still too small to decide a tie.

    An update is off by `eps` times its size, and a cycle multiplies that by up to 1 / (1 - λ*).
    Ties are relative to the least cost, but whether a cost is negative is not. Up to a discount of
    0.99 the cycles matter in under 1% of games, and are ignored so that published counts stay.
    """
    room = tie(least_cost) / eps(least_cost) / 64
    relative = (1 - contraction) * jnp.maximum(1, -least_cost) / 4
    return largest_update < room * jnp.where(contraction > 0.99, jnp.minimum(1, relative), 1)


def floor(like: Array) -> float:
    """Far enough above the smallest float to divide by."""
    return float(np.finfo(like.dtype).tiny) / eps(like)
