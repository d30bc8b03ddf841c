"""Converts weights and discounts between text, exact numbers and their nearest floats."""

import contextlib
import math
import numbers
import re
from collections.abc import Sequence
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from typing import Any, TypeAlias

import gmpy2

from jaxdpg.errors import InvalidGameError

# Text stays text until exact arithmetic needs it, since few runs do and conversion is slow.
Number: TypeAlias = str | int | float | Fraction

MAX_DIGITS = 10_000
_SMALLEST = math.ulp(0.0)
_TINY_DIGITS = 323  # A shorter fraction cannot be below the smallest float.
_BELOW_ONE = math.nextafter(1.0, 0.0)
_DECIMAL = re.compile(r"[+-]?(?:\d++(?:\.\d*+)?|\.\d++)(?:[eE][+-]?\d++)?", re.ASCII)
_FRACTION = re.compile(r"[+-]?\d++/0*+[1-9]\d*+", re.ASCII)
_ZERO = re.compile(r"[+-]?[0.]++(?![1-9])")  # Matches a valid number exactly if it is 0.

UNDISCOUNTED = (
    "total and average rewards are outside the project, except for mean-payoff games without chance"
)


def as_number(value: object, what: str) -> Number:
    """Narrows any real number, or its text, to a `Number` of the same value."""
    if isinstance(value, str | Decimal):
        return str(value).strip()
    if type(value) is Fraction and type(value.numerator) is int:
        return value
    if isinstance(value, numbers.Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    if isinstance(value, numbers.Real):
        return float(value)
    raise InvalidGameError(f"the {what} {value!r} is not a number")


def exact(number: Number) -> Fraction:
    """The exact value of a valid number: decimal for text, and binary for a float."""
    if not isinstance(number, str):
        return Fraction(number)
    if _ZERO.match(number):  # Its exponent may be too large to raise 10 to.
        return Fraction(0)
    return Fraction(*_ratio(number)) if "/" in number else Fraction(Decimal(number))


def weight_as_fraction(number: Number) -> Fraction:
    """The exact value of a mean-payoff weight, which no float has to hold."""
    if isinstance(number, str) and len(number) <= MAX_DIGITS and _DECIMAL.fullmatch(number):
        if not _ZERO.match(number) and _magnitude(number) >= MAX_DIGITS:
            raise InvalidGameError(
                f"the weight {_shown(number)} has more than {MAX_DIGITS:,} digits when written out"
            )
    elif isinstance(number, float) or (isinstance(number, str) and not _is_fraction(number)):
        _nearest_float(number, "weight")  # Raises unless this is a finite number.
    return exact(number)


def quick_floats(numbers: Sequence[Number]) -> list[float]:
    """Converts decimal text in bulk. NaN marks each number that needs the careful conversion."""
    texts: Any = numbers
    with contextlib.suppress(TypeError, ValueError):
        # On text of only these characters, float() accepts exactly what `_DECIMAL` does.
        others = "".join(texts).encode().translate(None, b"0123456789+-.eE")
        if not others and max(map(len, texts)) <= MAX_DIGITS:
            return [nearest or math.nan for nearest in map(float, texts)]
    return [math.nan] * len(numbers)


def weight_as_float(number: Number) -> float:
    """The float nearest to a weight. Refuses one that no float can stand for."""
    if isinstance(number, str) and _TINY_DIGITS < len(number) <= MAX_DIGITS:
        number = exact(number) if _FRACTION.fullmatch(number) else number
    if isinstance(number, Fraction) and 0 < abs(number) < _SMALLEST:
        return _SMALLEST if number > 0 else -_SMALLEST  # `exact.perturb` makes such tiny weights.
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
        why = f"; {UNDISCOUNTED}" if nearest == 1 else ""
        raise InvalidGameError(f"a discount must lie in [0, 1), but this is {_shown(number)}{why}")
    return nearest


def probability_as_float(number: Number) -> float:
    """The float nearest to a probability. Its range is checked with the others of its vertex."""
    return _nearest_float(number, "probability")


def _nearest_float(number: Number, what: str) -> float:
    if isinstance(number, float):
        if not math.isfinite(number):
            raise InvalidGameError(f"the {what} {number} is not a finite number")
        return number
    if isinstance(number, str):
        if len(number) > MAX_DIGITS:
            raise InvalidGameError(f"the {what} has more than {MAX_DIGITS:,} characters")
        if _DECIMAL.fullmatch(number):
            return _unless_lost(float(number), not _ZERO.match(number), number, what)
        if not _FRACTION.fullmatch(number):
            raise InvalidGameError(f"the {what} {_shown(number)!r} is not a finite number")
    numerator, denominator = (
        _ratio(number) if isinstance(number, str) else number.as_integer_ratio()
    )
    try:
        return _unless_lost(numerator / denominator, numerator != 0, number, what)
    except OverflowError:
        return math.inf


def _is_fraction(text: str) -> bool:
    return len(text) <= MAX_DIGITS and bool(_FRACTION.fullmatch(text))


def _magnitude(decimal: str) -> float:
    """How many places lie between the first digit and the units, found without expanding it."""
    try:
        return abs(Decimal(decimal).adjusted())
    except InvalidOperation:  # The exponent itself is too large.
        return math.inf


def _ratio(fraction: str) -> tuple[int, int]:
    numerator, denominator = fraction.lstrip("+").split("/")
    return int(gmpy2.mpz(numerator)), int(gmpy2.mpz(denominator))  # int() refuses long text.


def _unless_lost(nearest: float, nonzero: bool, number: Number, what: str) -> float:
    if nearest == 0 and nonzero:
        raise InvalidGameError(f"the {what} {_shown(number)} is too close to 0 for float64")
    return nearest


def _shown(number: Number) -> str:
    text = str(gmpy2.mpq(number) if isinstance(number, int | Fraction) else number)
    return text if len(text) <= 40 else f"{text[:37]}..."
