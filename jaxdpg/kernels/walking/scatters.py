"""Scatters, written as loops."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxdpg.kernels.arrays import add, put, take
from jaxdpg.kernels.walking.loops import each


@jax.jit
def scatter_add(totals: Array, index: Array, terms: Array) -> Array:
    return each(len(index), lambda i, totals: add(totals, take(index, i), take(terms, i)), totals)


def segment_max(score: Array, segment: Array, segments: int) -> Array:
    def keep(i: Array, best: Array) -> Array:
        index = take(segment, i)
        old, new = take(best, index), take(score, i)
        return put(best, index, jnp.where(new > old, new, old))

    least = -jnp.inf if score.dtype.kind == "f" else np.iinfo(score.dtype).min
    return each(len(score), keep, jnp.full(segments, least, score.dtype))


@jax.jit
def compact(mask: Array) -> tuple[Array, Array]:
    """The true indices, followed by arbitrary ones, and their number."""

    def keep(i: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        kept, size = state
        return put(kept, size, i), size + take(mask, i)

    return each(len(mask), keep, (jnp.zeros(len(mask) + 1, jnp.int32), jnp.int32(0)))
