"""Random draws as a hash of the seed, a purpose and an index.

So padding changes no draw, and the NumPy reference can make the same ones.
"""

from typing import Any

import numpy as np

from jaxdpg.options import Purpose

_GOLDEN = np.uint32(0x9E3779B9)


def mix(word: Any) -> Any:
    """A bijection of 32-bit words in which each bit moves all others (MurmurHash3's last step)."""
    word = (word ^ (word >> 16)) * word.dtype.type(0x85EBCA6B)
    word = (word ^ (word >> 13)) * word.dtype.type(0xC2B2AE35)
    return word ^ (word >> 16)


def uniform(key: Any, purpose: Purpose, turn: Any, index: Any, dtype: Any) -> Any:
    """One draw in [0, 1) per index. It has 24 bits, to be the same in every precision."""
    word = np.uint32(turn) if isinstance(turn, int) else turn.astype(np.uint32)
    with np.errstate(over="ignore"):
        stream = mix(mix(key + _GOLDEN * np.uint32(purpose)) + word)
        word = mix(mix(stream + _GOLDEN * index.astype(np.uint32)) ^ key)
    return (word >> 8).astype(np.int32).astype(dtype) * 2.0**-24
