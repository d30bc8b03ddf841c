"""Noise as a symbol, and the comparison of long rationals."""

from __future__ import annotations

import functools
from dataclasses import dataclass

import gmpy2

from jaxdpg.reference.system import Number

_LONG = 2048  # Above this many bits, `compare` looks at the leading bits first.
_LEADING_BITS = 192


@dataclass(eq=False, slots=True)
class Perturbed:
    """The number real + noise · ε, where ε is positive and below every bound that could matter.

    So numbers compare by their real parts first, and the noise decides ties and nothing else.
    It compares with a plain number too, and is multiplied and divided only by plain ones.
    """

    real: Number
    noise: Number

    def __add__(self, other: Perturbed) -> Perturbed:
        return Perturbed(self.real + other.real, self.noise + getattr(other, "noise", 0))

    def __sub__(self, other: Perturbed) -> Perturbed:
        return Perturbed(self.real - other.real, self.noise - other.noise)

    def __mul__(self, factor: Number) -> Perturbed:
        return self if factor == 1 else Perturbed(self.real * factor, self.noise * factor)

    __radd__, __rmul__ = __add__, __mul__

    def __truediv__(self, divisor: Number) -> Perturbed:
        return Perturbed(self.real / divisor, self.noise / divisor)

    def __neg__(self) -> Perturbed:
        return Perturbed(-self.real, -self.noise)

    def __abs__(self) -> Perturbed:
        return -self if self < 0 else self

    def __eq__(self, other: Number) -> bool:
        return bool(self.real == other.real and self.noise == getattr(other, "noise", 0))

    def __lt__(self, other: Number) -> bool:
        return (self.real, self.noise) < (other.real, getattr(other, "noise", 0))

    def __le__(self, other: Number) -> bool:
        return (self.real, self.noise) <= (other.real, getattr(other, "noise", 0))

    def __gt__(self, other: Number) -> bool:
        return not self <= other

    def __ge__(self, other: Number) -> bool:
        return not self < other


def sort_keys(numbers: list[Number]) -> list[Number]:
    """Keys in the order of these rationals. `compare` pays for its call only on long ones."""
    if max(number.denominator for number in numbers).bit_length() > _LONG:
        return list(map(functools.cmp_to_key(compare), numbers))
    return numbers


def compare(left: Number, right: Number) -> int:
    """The sign of left - right.

    GMP compares by cross-multiplying, which is the main cost when rationals are long. Nearly always
    they are either identical or differ in their leading bits, and both are cheaper to see.
    """
    if (bottom := left.denominator).bit_length() > _LONG:
        top, other_top, other_bottom = left.numerator, right.numerator, right.denominator
        if top == other_top and bottom == other_bottom:
            return 0
        shift = _LEADING_BITS + max(0, bottom.bit_length() - top.bit_length())
        if lead := (top << shift) // bottom - (other_top << shift) // other_bottom:
            return 1 if lead > 0 else -1
    return int(gmpy2.cmp(left, right))
