"""Indexing and reductions, in the forms that XLA compiles well for a CPU core.

Lockstep is a `vmap`. So where a GPU needs another form, that is the function's rule for `vmap`.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.custom_batching import custom_vmap

# Gives an array's entries for some edges. So one formula serves a scalar loop and a whole array.
Pick: TypeAlias = Callable[[Array], Array]
# For `array.at[index]`, so that JAX adds no operation to check or wrap the index.
IN_RANGE: dict[str, Any] = {"mode": "promise_in_bounds", "wrap_negative_indices": False}


def take(array: Array, index: Any) -> Array:
    """`array[index]`, for indices in range."""
    items: Array = _take_once_traced(array, index)
    return items


@jax.jit(inline=True)  # To be traced once for each shape.
def _take(array: Array, index: Array) -> Array:
    index = _in_range(index, len(array))
    if index.ndim:
        return array.at[index].get(mode="promise_in_bounds")
    item: Array = lax.dynamic_index_in_dim(array, index, keepdims=False)
    return item


_take_mappable = custom_vmap(_take)
_take_once_traced = jax.jit(_take_mappable, inline=True)


@_take_mappable.def_vmap
def _take_in_all_lanes(lanes: int, mapped: list[bool], array: Array, index: Array) -> Any:
    return _take_flat(array, index, lanes, *mapped), True


@jax.jit(inline=True, static_argnums=(2, 3, 4))
def _take_flat(array: Array, index: Array, lanes: int, arrays: bool, indexes: bool) -> Array:
    """One gather from all lanes laid end to end. `vmap`'s own needs a kernel for its indices."""
    index = index.astype(jnp.int32)
    if arrays:
        index = index if indexes else jnp.broadcast_to(index, (lanes, *index.shape))
        index += array.shape[1] * lax.broadcasted_iota(jnp.int32, index.shape, 0)
        array = array.reshape(lanes * array.shape[1], *array.shape[2:])
    return array.at[index].get(**IN_RANGE)


def all_of(array: Array) -> Array:
    return array


def only_at(index: Array) -> Pick:
    return lambda array: take(array, index)


def least_of(dtype: Any) -> Any:
    return np.asarray(-np.inf if np.dtype(dtype).kind == "f" else np.iinfo(dtype).min, dtype)


def put(array: Array, index: Any, value: Any) -> Array:
    """`array.at[index].set(value)` for one index, without a scatter."""
    changed: Array = lax.dynamic_update_index_in_dim(
        array, jnp.asarray(value, array.dtype), _in_range(index, len(array)), 0
    )
    return changed


def _in_range(index: Any, size: int) -> Array:
    """XLA clamps every index at both ends, unless its bits show that there is no need."""
    given = jnp.asarray(index)
    unsigned = given if given.dtype.itemsize < 4 else given.astype(jnp.uint32)
    # A scalar has one clamp, which a size that is no power of two would keep.
    if unsigned.ndim or not size & (size - 1):
        mask = min((1 << (size - 1).bit_length()) - 1, np.iinfo(unsigned.dtype).max)
        unsigned &= unsigned.dtype.type(mask)
    return unsigned.astype(jnp.uint32)


def narrowed(index: Array, size: int) -> Array:
    """In the fewest bytes. A core unpacks such indices for `take` about a third faster."""
    return index.astype(np.min_scalar_type(size - 1)) if size <= 2**16 else index


def add(array: Array, index: Any, value: Any) -> Array:
    return put(array, index, take(array, index) + value)


def indices(size: int) -> Array:
    return jnp.arange(size, dtype=jnp.int32)


def reduce_as_twins(
    array: Array, start: Any, combine: Callable[[Array, Array], Array], axis: int
) -> Array:
    """XLA rewrites a reduction of one array, but leaves one of two alone. LLVM folds them again."""
    twins = lax.reduce((array,) * 2, (start,) * 2, lambda a, b: (*map(combine, a, b),), (axis,))
    return lax.max(*twins)


@jax.jit(inline=True, static_argnums=(1, 2))
def _reduce(array: Array, initial: int, combine: Callable[[Array, Array], Array]) -> Array:
    start = np.asarray(initial, array.dtype)

    @custom_vmap
    def reduced(array: Array) -> Array:
        # On a CPU, XLA splits a long reduction of one array, or hands it to a library that a native
        # function cannot call.
        return reduce_as_twins(array, start, combine, axis=0)

    @reduced.def_vmap
    def in_all_lanes(lanes: int, _: Any, array: Array) -> tuple[Array, bool]:
        return lax.reduce(array, start, combine, (1,)), True

    result: Array = reduced(array)
    return result


def total(numbers: Array) -> Array:
    sums: Array = _reduce(numbers, 0, lax.add)
    return sums


def count(mask: Array) -> Array:
    return total(mask.astype(jnp.int32))


def some(mask: Array) -> Array:
    holds: Array = _some_once_traced(mask)
    return holds


_some_mappable = custom_vmap(lambda mask: count(mask) > 0)
_some_once_traced = jax.jit(_some_mappable, inline=True)


@_some_mappable.def_vmap
def _some_in_all_lanes(lanes: int, _: Any, mask: Array) -> tuple[Array, bool]:
    return jnp.any(mask, axis=1), True


def every(mask: Array) -> Array:
    return ~some(~mask)


def largest(integers: Array) -> Array:
    found: Array = _reduce(integers, np.iinfo(integers.dtype).min, lax.max)
    return found


def smallest(integers: Array) -> Array:
    found: Array = _reduce(integers, np.iinfo(integers.dtype).max, lax.min)
    return found


def union(bits: Array) -> Array:
    found: Array = _reduce(bits, 0, lax.bitwise_or)
    return found


def first(mask: Array) -> Array:
    """The first true index, or the length if there is none. Far quicker than `argmax`."""
    return smallest(jnp.where(mask, indices(len(mask)), len(mask)))


@custom_vmap
def first_lowest(numbers: Array, least: Array) -> Array:
    """The first index of the least number, which is already known."""
    return first(numbers <= least)


@first_lowest.def_vmap
def _first_lowest_in_all_lanes(lanes: int, mapped: Any, numbers: Array, least: Array) -> Any:
    # Two kernels may each compute the numbers, and round differently. Then none equals the least.
    return lax.argmin(numbers, numbers.ndim - 1, np.dtype(np.int32)), mapped[0]


def bits_of(numbers: Array) -> Array:
    return lax.bitcast_convert_type(numbers, f"int{8 * numbers.dtype.itemsize}")


def highest(numbers: Array) -> Array:
    """The maximum, found among integers of the same order, which spares a test for NaN.

    A NaN counts as infinite, with its own sign.
    """

    def flip(bits: Array) -> Array:
        return jnp.where(bits < 0, bits ^ np.iinfo(bits.dtype).max, bits)

    return lax.bitcast_convert_type(flip(largest(flip(bits_of(numbers)))), numbers.dtype)


def lowest(numbers: Array) -> Array:
    return -highest(-numbers)


def most_negative(numbers: Array) -> Array:
    """As `lowest`, but quicker. If no number is negative, it is some one that is not."""
    # Unsigned integers would need no change of sign, but AVX2 cannot compare them.
    sign = np.iinfo(bits_of(numbers).dtype).min
    return lax.bitcast_convert_type(largest(bits_of(numbers) ^ sign) ^ sign, numbers.dtype)


def magnitude(numbers: Array) -> Array:
    """The largest absolute value, or NaN if there is one."""
    return lax.bitcast_convert_type(largest(bits_of(jnp.abs(numbers))), numbers.dtype)


def has_subnormal(numbers: Array) -> Array:
    """XLA treats such numbers as 0, so only their bits show them."""
    is_tiny = jnp.abs(numbers) < np.finfo(numbers.dtype).tiny
    return some(is_tiny & (bits_of(numbers) << 1 != 0))


def as_scores(returned: Any, like: Array, demand: str) -> Array:
    """What a user's rule returned, if it has the right shape."""
    if (shape := getattr(returned, "shape", type(returned).__name__)) != like.shape:
        raise ValueError(
            f"{demand}, padding included: expected an array of shape {like.shape}, not {shape}"
        )
    return jnp.asarray(returned, like.dtype)


def first_best(score: Array, allowed: Array, rank: Array, ranks: int, tie: float) -> Array:
    """The allowed index of the highest score. Within a relative `tie`, the lowest rank wins.

    Each rank is below `ranks`.
    """
    score = jnp.where(allowed & ~jnp.isnan(score), score, -jnp.inf)
    best = highest(score)
    tied = allowed & (score >= best * jnp.where(best > 0, 1 - tie, 1 + tie).astype(best.dtype))
    rank, index_bits = jnp.where(tied, rank, ranks), (len(score) - 1).bit_length()
    if ranks.bit_length() + index_bits < 32:  # The index can ride in the rank's low bits.
        return smallest(rank << index_bits | indices(len(score))) & ((1 << index_bits) - 1)
    return first(rank == smallest(rank))
