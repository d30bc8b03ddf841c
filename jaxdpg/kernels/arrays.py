"""Indexing and searching, in the forms that XLA compiles well."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax


def take(array: Array, index: Any) -> Array:
    """`array[index]`, for indices in range."""
    index = _in_range(index, len(array))
    if index.ndim:
        return array.at[index].get(mode="promise_in_bounds")
    item: Array = lax.dynamic_index_in_dim(array, index, keepdims=False)
    return item


def put(array: Array, index: Any, value: Any) -> Array:
    """`array.at[index].set(value)` for one index, without a scatter."""
    changed: Array = lax.dynamic_update_index_in_dim(
        array, jnp.asarray(value, array.dtype), _in_range(index, len(array)), 0
    )
    return changed


def _in_range(index: Any, size: int) -> Array:
    """XLA clamps every index at both ends, unless its bits show that there is no need."""
    unsigned: Array = jnp.asarray(index).astype(jnp.uint32)
    if unsigned.ndim == 0 and size & (size - 1):
        return unsigned  # It has one clamp, which a size that is no power of two would keep.
    return jnp.bitwise_and(unsigned, jnp.uint32((1 << (size - 1).bit_length()) - 1))


def add(array: Array, index: Any, value: Any) -> Array:
    return put(array, index, take(array, index) + value)


def indices(size: int) -> Array:
    return jnp.arange(size, dtype=jnp.int32)


def count(mask: Array) -> Array:
    return jnp.sum(mask, dtype=jnp.int32)


def first(mask: Array) -> Array:
    """The first true index, or the length if there is none. Far quicker than `argmax`."""
    return jnp.min(jnp.where(mask, indices(len(mask)), len(mask)))


def highest(numbers: Array) -> Array:
    """The maximum, found among integers of the same order, which spares a test for NaN.

    A NaN counts as infinite, with its own sign.
    """
    integer = jnp.dtype(f"int{8 * numbers.dtype.itemsize}")

    def flip(bits: Array) -> Array:
        return jnp.where(bits < 0, bits ^ np.iinfo(integer).max, bits)

    best = jnp.max(flip(lax.bitcast_convert_type(numbers, integer)))
    return lax.bitcast_convert_type(flip(best), numbers.dtype)


def lowest(numbers: Array) -> Array:
    return -highest(-numbers)


def magnitude(numbers: Array) -> Array:
    """The largest absolute value, or NaN if there is one."""
    bits = lax.bitcast_convert_type(jnp.abs(numbers), f"int{8 * numbers.dtype.itemsize}")
    return lax.bitcast_convert_type(jnp.max(bits), numbers.dtype)


def first_best(score: Array, allowed: Array, rank: Array, tie: float) -> Array:
    """The allowed index of the highest score. Within a relative `tie`, the lowest rank wins."""
    score = jnp.where(allowed & ~jnp.isnan(score), score, -jnp.inf)
    best = highest(score)
    tied = allowed & (score >= best * jnp.where(best > 0, 1 - tie, 1 + tie).astype(best.dtype))
    ranks = jnp.where(tied, rank, np.iinfo(rank.dtype).max)
    return first(ranks == jnp.min(ranks))
