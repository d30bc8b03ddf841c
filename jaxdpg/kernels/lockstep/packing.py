"""Moves some games of a batch into fewer lanes, and back."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxdpg.kernels.arrays import IN_RANGE, indices
from jaxdpg.kernels.control import Carry, select
from jaxdpg.kernels.settings import Instance

_NARROWING = 8  # Running games are packed once they fit into this many times fewer lanes.
# With fewer edges in all, launching a kernel takes longer than running it, and packing is no gain.
_FEWEST_EDGES = 2**16


def narrower(games: Instance) -> int:
    """The lanes into which the last games of a batch are packed, or 0 if they are not."""
    lanes, edges = games.weight.shape
    fewer = -(-lanes // _NARROWING)
    return int(fewer if max(1, _FEWEST_EDGES // edges) <= fewer < lanes else 0)


def first_rows(is_wanted: Array, lanes: int) -> Array:
    """The wanted rows, and others to fill up."""
    row = indices(len(is_wanted))  # A sort of one array compiles in half the time of `argsort`.
    ranked = lax.sort(jnp.where(is_wanted, row, row + len(row)), is_stable=False)
    rows: Array = lax.optimization_barrier(lax.rem(ranked[:lanes], np.int32(len(row))))
    return rows


def rows_of(tree: Carry, rows: Array) -> Carry:
    part: Carry = jax.tree.map(lambda array: array.at[rows].get(**IN_RANGE), tree)
    return part


def with_rows(tree: Carry, rows: Array, part: Carry) -> Carry:
    """XLA fuses these gathers, where a scatter would be a kernel for each array."""
    nowhere = jnp.full(len(jax.tree.leaves(tree)[0]), -1, jnp.int32)
    lane = nowhere.at[rows].set(indices(len(rows)), unique_indices=True, **IN_RANGE)
    return jax.vmap(select)(lane >= 0, rows_of(part, jnp.maximum(lane, 0)), tree)
