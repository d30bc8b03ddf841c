"""The limits of float64: scaling where its range ends, and exact repair where its digits do."""

import dataclasses
import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxdpg.games.kinds import DiscountedGame
from jaxdpg.kernels.settings import Instance
from jaxdpg.kernels.tolerances import default_tolerance
from jaxdpg.solution import Solution, Status

# XLA flushes subnormal numbers to zero, and a value can be 2**53 times the largest weight.
_LEAST_EXPONENT, _GREATEST_EXPONENT = -512, 896
_SURELY_IN_RANGE = 2.0**-900  # For a finite sum of squared weights above this.
_SMALLEST = math.ulp(0.0)


def needs_repair(status: Any) -> Any:
    """Whether floating point failed to decide each game."""
    # NumPy compares with a plain integer several times faster than with a member of an enum.
    return (status == Status.UNCERTIFIED.value) | (status == Status.OUT_OF_RANGE.value)


def is_in_range(weights: Any) -> bool:
    """Whether one game needs no scaling."""
    return _LEAST_EXPONENT <= math.frexp(np.abs(weights).max())[1] <= _GREATEST_EXPONENT


def scaled(chunk: Instance, games: int) -> tuple[Instance, dict[int, int]]:
    """Divides each game of extreme weights by a power of two, and gives its row and exponent."""
    weight, exponents = scaled_rows(chunk.weight, games)
    arrays = (*chunk.arrays[:3], weight, *chunk.arrays[4:])
    return dataclasses.replace(chunk, arrays=arrays) if exponents else chunk, exponents


def scaled_rows(weight: Any, games: int) -> tuple[Any, dict[int, int]]:
    with np.errstate(over="ignore", under="ignore"):
        squares = np.vecdot(weight[:games], weight[:games])
    if squares.min() > _SURELY_IN_RANGE and squares.max() < np.inf:  # Far quicker than the maxima.
        return weight, {}
    exponents = np.frexp(np.abs(weight[:games]).max(axis=1))[1]
    if exponents.min() >= _LEAST_EXPONENT and exponents.max() <= _GREATEST_EXPONENT:
        return weight, {}
    exponents -= np.clip(exponents, _LEAST_EXPONENT, _GREATEST_EXPONENT)
    with np.errstate(under="ignore"):
        divided = np.ldexp(weight[:games], -exponents[:, None])
    weight = weight.copy()
    # The certificate allows for a subnormal weight, but must see it.
    weight[:games] = np.where(divided == 0, np.sign(weight[:games]) * _SMALLEST, divided)
    rows = {row: exponent for row, exponent in enumerate(exponents.tolist()) if exponent}
    return weight, rows


def unscale(game: Any, solution: Solution, row: Any, exponent: int, tolerance: Any) -> None:
    """Undoes `scaled` in one row. Subnormal weights and values have an absolute error."""
    with np.errstate(over="ignore", under="ignore"):
        solution.values[row] = np.ldexp(solution.values[row], exponent)
        rounding = 4 * _SMALLEST / (1 - np.float64(game.discount.max()))
        bound = np.ldexp(solution.error_bound[row], exponent) + rounding
    solution.error_bound[row] = np.nextafter(bound, np.inf)
    if solution.status[row] == Status.OPTIMAL:
        judge(game, solution, row, tolerance)


def repair(game: DiscountedGame, solution: Solution, row: Any, tolerance: float | None) -> None:
    """Finishes one row in rationals, from its last strategy."""
    from jaxdpg.exact import finishing  # Few games need it, and it loads the solver in NumPy.

    values, strategy, bound = finishing.repair(game, solution.strategy[row, : len(game.names)])
    vertices = len(values)
    solution.values[row, :vertices], solution.strategy[row, :vertices] = values, strategy
    solution.error_bound[row], solution.repaired[row] = bound, True
    judge(game, solution, row, tolerance)


def judge(game: Any, solution: Solution, row: Any, tolerance: float | None) -> None:
    """Even a correctly rounded value may be too large, or too coarse for the tolerance."""
    if tolerance is None:
        with jax.enable_x64(True):
            tolerance = float(default_tolerance(jnp.float64(game.discount.max())))
    largest = float(np.abs(solution.values[row]).max())
    if not math.isfinite(largest):
        solution.status[row], solution.error_bound[row] = Status.OUT_OF_RANGE, np.inf
    else:
        meets = solution.error_bound[row] <= tolerance * largest
        solution.status[row] = Status.OPTIMAL if meets else Status.UNCERTIFIED
