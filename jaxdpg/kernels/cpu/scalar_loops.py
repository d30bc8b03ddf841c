"""Loops over single elements, in the forms that XLA compiles well for a CPU.

Scatters are written as such loops too, since a native function cannot hold a scatter.
"""

from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxdpg.kernels.arrays import add, put, take
from jaxdpg.kernels.control import Carry, traced_once
from jaxdpg.kernels.cpu.xla import computed_once

UNROLL = 2  # XLA stores a loop's state on every turn. More is no faster, and slow to compile.

read_now = computed_once(take)


def each(
    length: int, body: Callable[[Array, Carry], Carry], carry: Carry, used: Array | None = None
) -> Carry:
    """Calls the body with 0, 1, ... up to the length, or up to a number from `whole_turns`."""

    body = traced_once(body)
    stride = 1 if length % UNROLL else UNROLL

    def turn(state: tuple[Array, Carry]) -> tuple[Array, Carry]:
        index, carry = state
        for _ in range(stride):
            index, carry = index + 1, body(index, carry)
        return index, carry

    end = np.uint32(length) if used is None else used
    return lax.while_loop(lambda state: state[0] < end, turn, (jnp.uint32(0), carry))[1]


def whole_turns(used: Array, length: int) -> Array:
    """The least number of elements, from `used` on, at which `each` can stop."""
    rounded = length if length % UNROLL else (used + UNROLL - 1) & -UNROLL
    return jnp.asarray(rounded, jnp.uint32)


@traced_once
def scatter_add(totals: Array, index: Array, terms: Array, used: Array | None = None) -> Array:
    return each(len(index), lambda i, t: add(t, take(index, i), take(terms, i)), totals, used)


@traced_once
def compact(mask: Array, used: Array | None = None) -> tuple[Array, Array]:
    """The true indices, followed by arbitrary ones, and their number."""

    def keep(i: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        kept, size = state
        return put(kept, size, i), size + take(mask, i)

    return each(len(mask), keep, (jnp.zeros(len(mask), jnp.int32), jnp.int32(0)), used)
