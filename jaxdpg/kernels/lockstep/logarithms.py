"""Products of discounts as base-2 logarithms in fixed point.

These add without rounding, so they do not drift over many pivots, and they neither overflow nor
underflow on a long path.
"""

import dataclasses
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxdpg.kernels.arrays import bits_of, take
from jaxdpg.kernels.control import lowered_once


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Log:
    whole: Array  # int32.
    fraction: Array  # In [0, 1), and a multiple of the precision's `eps`.

    @classmethod
    def of(cls, number: Array) -> Self:
        """The logarithm of a number, where 0 counts as the smallest normal float."""
        info = np.finfo(number.dtype)
        bits = bits_of(jnp.maximum(number, info.tiny))
        whole = (bits >> info.nmant).astype(jnp.int32) + (info.minexp - 1)
        fraction = jnp.log2(jnp.maximum(number, info.tiny) * power_of_two(-whole, number.dtype))
        return cls._carried(whole, jnp.round(fraction / info.eps) * info.eps)

    @classmethod
    def _carried(cls, whole: Array, fraction: Array) -> Self:
        carry = jnp.floor(fraction)
        return cls(whole + carry.astype(jnp.int32), fraction - carry)

    @lowered_once
    def __add__(self, other: "Log") -> Self:
        return self._carried(self.whole + other.whole, self.fraction + other.fraction)

    @lowered_once
    def __sub__(self, other: "Log") -> Self:
        return self._carried(self.whole - other.whole, self.fraction - other.fraction)

    def __neg__(self) -> Self:
        return self._carried(-self.whole, -self.fraction)

    @lowered_once
    def __getitem__(self, index: Any) -> Self:
        return type(self)(take(self.whole, index), take(self.fraction, index))

    def only_if(self, condition: Array) -> Self:
        """This where the condition holds, and elsewhere the logarithm of 1."""
        return type(self)(
            jnp.where(condition, self.whole, 0), jnp.where(condition, self.fraction, 0)
        )

    @property
    def mantissa(self) -> Array:
        return jnp.exp2(self.fraction)

    @property
    def number(self) -> Array:
        scale: Array = power_of_two(self.whole, self.fraction.dtype)
        return self.mantissa * scale

    @property
    def below_one(self) -> Array:
        """1 - the number, without cancellation."""
        exponent = self.whole.astype(self.fraction.dtype) + self.fraction
        return -jnp.expm1(exponent * float(np.log(2)))


@jax.jit(static_argnums=1)
def power_of_two(exponent: Array, dtype: Any) -> Array:
    """Exact within the range of normal floats; 0 below it, and the largest power above it."""
    info = np.finfo(dtype)
    biased = jnp.clip(exponent, info.minexp - 1, info.maxexp - 1) - (info.minexp - 1)
    return lax.bitcast_convert_type(biased.astype(f"int{info.bits}") << info.nmant, dtype)
