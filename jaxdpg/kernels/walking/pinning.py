"""Keeps XLA from copying an array on every turn of a loop that reads and writes it."""

import jax
from jax import Array
from jax.experimental.xla_metadata import set_xla_metadata

from jaxdpg.kernels.arrays import take


def read_now(array: Array, index: Array) -> Array:
    """`take`, in a call that XLA may not fuse into its users.

    Fusion would repeat the read after later writes, and so need the array as it was before them.
    JAX 0.10 drops an `optimization_barrier` too early to prevent that.
    """
    item: Array = set_xla_metadata(_take(array, index), inlineable="false")
    return item


_take = jax.jit(take)
