"""Weights and discounts as people give them: exact numbers, and the floats that stand for them."""

import math
import numbers
import re
from decimal import Decimal
from fractions import Fraction
from typing import TypeAlias

import gmpy2

from jaxdpg.errors import InvalidGameError

# Text stays text until exact arithmetic needs it, since few runs do and conversion is slow.
Number: TypeAlias = str | int | float | Fraction

MAX_DIGITS = 10_000
_BELOW_ONE = math.nextafter(1.0, 0.0)
_DECIMAL = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,6})?", re.ASCII)
_FRACTION = re.compile(r"[+-]?\d+/0*[1-9]\d*", re.ASCII)


def as_number(value: object, what: str) -> Number:
    """Narrows any real number, or its text, to a `Number` of the same value."""
    if isinstance(value, str | Decimal):
        return str(value).strip()
    if isinstance(value, numbers.Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    if isinstance(value, numbers.Real):
        return float(value)
    raise InvalidGameError(f"the {what} {value!r} is not a number")


def exact(number: Number) -> Fraction:
    """The value of a valid number: text means what it says, and a float its binary value."""
    if not isinstance(number, str):
        return Fraction(number)
    if "/" not in number:
        return Fraction(Decimal(number))
    # Python's own int() refuses long text.
    numerator, denominator = (int(gmpy2.mpz(part.lstrip("+"))) for part in number.split("/"))
    return Fraction(numerator, denominator)


def weight_as_float(number: Number) -> float:
    """The float nearest to a weight. Refuses one that no float can stand for."""
    nearest = _nearest_float(number, "weight")
    if math.isinf(nearest):
        raise InvalidGameError(f"the weight {_shown(number)} is too large for float64")
    return nearest


def discount_as_float(number: Number) -> float:
    """The float in [0, 1) nearest to a discount. Refuses one outside that range."""
    nearest = _nearest_float(number, "discount")
    if nearest == 1 and exact(number) < 1:
        return _BELOW_ONE
    if not 0 <= nearest < 1:
        raise InvalidGameError(f"a discount must lie in [0, 1), but this is {_shown(number)}")
    return nearest


def _nearest_float(number: Number, what: str) -> float:
    if isinstance(number, float):
        if not math.isfinite(number):
            raise InvalidGameError(f"the {what} {number} is not a finite number")
        return number
    if isinstance(number, str):
        if len(number) > MAX_DIGITS:
            raise InvalidGameError(f"the {what} has more than {MAX_DIGITS:,} characters")
        if decimal := _DECIMAL.fullmatch(number):
            return _unless_lost(float(number), bool(decimal[1].strip("0.")), number, what)
        if not _FRACTION.fullmatch(number):
            raise InvalidGameError(f"the {what} {_shown(number)!r} is not a finite number")
    value = exact(number)
    try:
        return _unless_lost(float(value), value != 0, number, what)
    except OverflowError:
        return math.inf


def _unless_lost(nearest: float, nonzero: bool, number: Number, what: str) -> float:
    if nearest == 0 and nonzero:
        raise InvalidGameError(f"the {what} {_shown(number)} is too close to 0 for float64")
    return nearest


def _shown(number: Number) -> str:
    text = str(gmpy2.mpq(number) if isinstance(number, int | Fraction) else number)
    return text if len(text) <= 40 else f"{text[:37]}..."
