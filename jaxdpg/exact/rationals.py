"""GMP's rationals, in which all exact work is done, and conversions to and from them."""

import math
import numbers
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

import gmpy2
import numpy as np

from jaxdpg.games import coefficients

Rational: TypeAlias = Any  # gmpy2.mpq


def rationals(given: Iterable[coefficients.Number]) -> list[Rational]:
    return [
        gmpy2.mpq(coefficients.exact(number) if isinstance(number, str) else number)
        for number in given
    ]


def common_denominator(values: Iterable[Rational]) -> int:
    return int(gmpy2.lcm(*{value.denominator for value in values}))


@numbers.Rational.register
class _LowestTerms(NamedTuple):
    """`Fraction` takes a rational as it is, but would spend a slow gcd on two long integers."""

    numerator: int
    denominator: int


def as_fraction(value: Rational) -> Fraction:
    terms: Any = _LowestTerms(int(value.numerator), int(value.denominator))
    return Fraction(terms)


def as_fractions(values: Iterable[Rational]) -> np.ndarray:
    return np.fromiter(map(as_fraction, values), object)


def nearest_float(value: Rational) -> float:
    """Rounds correctly, subnormals included, and overflows to an infinity."""
    try:
        return int(value.numerator) / int(value.denominator)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def float_at_least(value: Rational) -> float:
    nearest = nearest_float(value)
    return math.nextafter(nearest, math.inf) if nearest < value else nearest


def rounded(values: Sequence[Rational], error: Rational = 0) -> tuple[np.ndarray, float]:
    """The nearest floats, and a bound on their error, given the one that the values have."""
    nearest = [nearest_float(value) for value in values]
    if not all(map(math.isfinite, nearest)):
        return np.array(nearest), math.inf
    lost = max(abs(value - gmpy2.mpq(near)) for value, near in zip(values, nearest, strict=True))
    return np.array(nearest), float_at_least(error + lost)


def shown(value: Rational) -> str:
    """Short text for a message: exact if that is brief, and 17 digits otherwise."""
    if max(abs(value.numerator), value.denominator) < 10**9:
        return str(value)
    with gmpy2.context(precision=64):
        return f"{gmpy2.mpfr(value):.17g}"
