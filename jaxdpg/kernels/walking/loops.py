"""What makes XLA compile a scalar loop well."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.experimental.xla_metadata import set_xla_metadata

from jaxdpg.kernels.arrays import take
from jaxdpg.kernels.control import Carry

_take = jax.jit(take)


def each(turns: int, body: Callable[[Array, Carry], Carry], carry: Carry) -> Carry:
    """`fori_loop`, unrolled because XLA stores a loop's whole state on every turn."""

    def turn(state: tuple[Array, Carry], _: None) -> tuple[tuple[Array, Carry], None]:
        return (state[0] + 1, body(*state)), None

    return lax.scan(turn, (jnp.uint32(0), carry), length=turns, unroll=4)[0][1]


def read_now(array: Array, index: Array) -> Array:
    """`take`, in a call that XLA may not fuse into its users.

    Fusion would repeat the read after later writes, and so need the array as it was before them.
    JAX 0.10 drops an `optimization_barrier` too early to prevent that.
    """
    item: Array = set_xla_metadata(_take(array, index), inlineable="false")
    return item
