"""Loops over single elements, in the forms that XLA compiles well for a CPU.

Scatters are written as such loops too, since a native function cannot hold a scatter.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.experimental.xla_metadata import set_xla_metadata

from jaxdpg.kernels import control
from jaxdpg.kernels.arrays import add, put, take
from jaxdpg.kernels.control import Carry

UNROLL = 2  # XLA stores a loop's state on every turn. More is no faster, and slow to compile.

_take = jax.jit(take)


def each(
    length: int, body: Callable[[Array, Carry], Carry], carry: Carry, used: Array | None = None
) -> Carry:
    """Calls the body with 0, 1, ... up to the length, or up to a number from `whole_turns`."""

    def turn(state: tuple[Array, Carry]) -> tuple[Array, Carry]:
        return state[0] + 1, body(*state)

    start = (jnp.uint32(0), carry)
    if used is None or length % UNROLL:
        return control.repeat(length, turn, start, UNROLL)[1]
    return control.while_loop(
        lambda state: state[0] < used,
        lambda state: control.repeat(UNROLL, turn, state, UNROLL),
        start,
    )[1]


def whole_turns(used: Array, length: int) -> Array:
    """The least number of elements, from `used` on, at which `each` can stop."""
    rounded = length if length % UNROLL else (used + UNROLL - 1) & -UNROLL
    return jnp.asarray(rounded, jnp.uint32)


def read_now(array: Array, index: Array) -> Array:
    """`take`, in a call that XLA may not fuse into its users.

    Fusion would repeat the read after later writes, and so need the array as it was before them.
    JAX 0.10 drops an `optimization_barrier` too early to prevent that.
    """
    item: Array = set_xla_metadata(_take(array, index), inlineable="false")
    return item


def computed_once(function: Callable[..., Any]) -> Callable[..., Any]:
    """The same for any function: its users read its result, and not what that came from."""
    jitted = jax.jit(function)
    return lambda *arguments: set_xla_metadata(jitted(*arguments), inlineable="false")


@jax.jit
def scatter_add(totals: Array, index: Array, terms: Array, used: Array | None = None) -> Array:
    return each(len(index), lambda i, t: add(t, take(index, i), take(terms, i)), totals, used)


@jax.jit
def compact(mask: Array, used: Array | None = None) -> tuple[Array, Array]:
    """The true indices, followed by arbitrary ones, and their number."""

    def keep(i: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        kept, size = state
        return put(kept, size, i), size + take(mask, i)

    return each(len(mask), keep, (jnp.zeros(len(mask), jnp.int32), jnp.int32(0)), used)
