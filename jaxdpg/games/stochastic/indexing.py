"""Indexing along the last axis, for NumPy's games and batches and for one game that JAX traces."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxdpg.games.batches import PADDING

_BLOCK_ENTRIES = 2**16


def library_of(*arrays: Any) -> Any:
    return jnp if any(isinstance(array, jax.Array) for array in arrays) else np


def in_blocks(function: Callable[..., Any], per_vertex: Any, *others: Any) -> Any:
    """Takes a NumPy batch a few games at a time, so that what it computes stays in the cache."""
    if library_of(per_vertex, *others) is jnp or per_vertex.ndim == 1 or not len(per_vertex):
        return function(per_vertex, *others)
    games = len(per_vertex)
    arrays = [np.broadcast_to(one, (games, *one.shape[1:])) for one in (per_vertex, *others)]
    step = max(1, _BLOCK_ENTRIES * games // max(one.size for one in arrays))
    blocks = ([one[at : at + step] for one in arrays] for at in range(0, games, step))
    return np.concatenate([function(*block) for block in blocks])


def pick(array: Any, index: Any) -> Any:
    """`array[index]` in each game. An index of -1 gives any entry."""
    if library_of(array, index) is jnp:
        return jnp.asarray(array).at[index].get(mode="clip", wrap_negative_indices=False)
    array, index = np.asarray(array), np.asarray(index)
    if array.ndim == 1:
        return array.take(index)
    if len(index) == 1 or (len(index) and index.strides[0] == 0):  # All games share it.
        return array.take(index[0], axis=1)
    starts = np.arange(0, array.size, array.shape[1]).reshape(-1, *[1] * (index.ndim - 1))
    return array.take(index + starts)


def pick_or(filler: Any, array: Any, index: Any) -> Any:
    """As `pick`, with the filler for an index of -1."""
    picked = pick(array, index)
    if library_of(index) is np and np.min(index, initial=0) >= 0:
        return picked
    return library_of(array, index).where(index >= 0, picked, filler)


def pick_columns(table: Any, index: Any) -> Any:
    """`table[:, index]` in each game."""
    *batch, rows, width = table.shape
    starts = np.arange(0, rows * width, width, dtype=np.int32).reshape(*[1] * len(batch), rows, 1)
    return pick(table.reshape(*batch, rows * width), starts + index[..., None, :])


def places_of(wanted: Any, rank: Any, size: int) -> Any:
    """At each rank below the size, the place of the wanted entry that has it, or else -1."""
    xp, places = library_of(wanted, rank), np.arange(wanted.shape[-1], dtype=np.int32)
    rank, found = xp.where(wanted, rank, size), xp.full((*wanted.shape[:-1], size + 1), PADDING)
    found = found.astype(np.int32)
    if xp is jnp:
        return found.at[rank].set(places)[:size]
    np.put_along_axis(found, rank, np.broadcast_to(places, rank.shape), axis=-1)
    return found[..., :size]


def packed_places(wanted: Any) -> Any:
    """The places of the wanted entries in order, and then -1."""
    size = (
        wanted.shape[-1] if library_of(wanted) is jnp else int(wanted.sum(axis=-1).max(initial=1))
    )
    return places_of(wanted, wanted.cumsum(axis=-1, dtype=np.int32) - 1, size)


def sum_of_outcomes(table: Any) -> Any:
    """Sums the rows of [..., k, m] in pairs, so that a term is rounded only log2(k) times."""
    odd = []
    while (rows := table.shape[-2]) > 1:
        odd += [table[..., -1, :]] * (rows % 2)
        table = table[..., : rows // 2, :] + table[..., rows // 2 : rows // 2 * 2, :]
    return table[..., 0, :] + sum(odd[1:], odd[0]) if odd else table[..., 0, :]


def sums_by_group(probability: Any, group: Any, groups: int) -> Any:
    """For one traced game, to 48 bits. It adds integers, in whatever order a GPU likes.

    Each pass takes as many bits as the sum of all terms has room for, and at least 12.
    """
    width = max(4, probability.dtype.itemsize)
    floating, integer = np.dtype(f"f{width}"), np.iinfo(f"i{width}")
    bits = max(12, integer.bits - 2 - len(group).bit_length())
    rest, sums = jnp.clip(probability.astype(floating), 0, 2), jnp.zeros(groups, floating)
    for place in range(1, -(-48 // bits) + 1):
        digits = jnp.floor(rest * 2.0**bits)
        rest = rest * 2.0**bits - digits
        added = jnp.zeros(groups, integer.dtype).at[group].add(digits.astype(integer.dtype))
        sums += added.astype(floating) * 2.0 ** (-bits * place)
    return sums


def places_in_groups(group: Any) -> Any:
    """For sorted numbers, how many equal ones stand before each."""
    counts = np.bincount(group)
    return np.arange(len(group)) - (np.cumsum(counts) - counts)[group]
