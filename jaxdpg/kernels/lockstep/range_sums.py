"""Sums over many ranges of one array, in an order that is the same in every run.

A GPU's scatter-add has no fixed order, and differences of prefix sums would cancel. Here a range
is a few whole blocks and two ragged ends, each summed under a mask.
"""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxdpg.kernels.arrays import indices, take
from jaxdpg.kernels.lockstep.logarithms import power_of_two

SHORT = 128  # Up to this length, every range looks at every term, which takes one kernel.
_BLOCK = 16


def range_sums(
    terms: Array, start: Array, end: Array, exponents: tuple[Array, Array] | None = None
) -> Array:
    """For each k, the sum of terms[start[k] : end[k]].

    With exponents (a, b), term i counts 2 ** (a[i] - b[k]) times in sum k.
    """
    if len(terms) <= SHORT:
        return masked_sums(terms, indices(len(terms)), start, end - start, exponents)

    def in_blocks(array: Array) -> Array:
        return jnp.pad(array, (0, -len(array) % _BLOCK), "edge").reshape(-1, _BLOCK)

    # The whole blocks of a range run from `first` to `last`. A short range may have none.
    first = (start + _BLOCK - 1) // _BLOCK
    last = jnp.maximum(end // _BLOCK, first)
    blocks = in_blocks(terms)
    ragged = jnp.zeros(len(start), terms.dtype)
    for block in (first - 1, last):
        at = jnp.clip(block, 0, len(blocks) - 1)
        scales = exponents and (take(in_blocks(exponents[0]), at), exponents[1])
        place = block[:, None] * _BLOCK + indices(_BLOCK)[None]
        ragged += masked_sums(take(blocks, at), place, start, end - start, scales)

    if exponents:
        highest = in_blocks(exponents[0]).max(axis=1)
        blocks *= power_of_two(in_blocks(exponents[0]) - highest[:, None], terms.dtype)
        exponents = (highest, exponents[1])
    return ragged + range_sums(blocks.sum(axis=1), first, last, exponents)


def masked_sums(
    terms: Array,
    place: Array,
    start: Array,
    size: Array,
    exponents: tuple[Array, Array] | None,
    factors: Any = 1,
) -> Array:
    """`range_sums` for terms that stand at these places. Each range may have its own rows."""
    terms, place = jnp.atleast_2d(terms, place)
    if exponents:
        terms *= power_of_two(jnp.atleast_2d(exponents[0]) - exponents[1][:, None], terms.dtype)
    inside = (place - start[:, None]).astype(jnp.uint32) < size[:, None].astype(jnp.uint32)
    return jnp.where(inside, terms * jnp.atleast_2d(factors), np.zeros((), terms.dtype)).sum(axis=1)
