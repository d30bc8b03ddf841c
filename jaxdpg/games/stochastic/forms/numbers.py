"""Reads the numbers of a decision process: dense or sparse, exact or traced."""

import sys
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from jaxdpg.errors import InvalidGameError
from jaxdpg.games import coefficients, validation
from jaxdpg.games.stochastic.edges import as_numbers, without
from jaxdpg.games.stochastic.indexing import library_of
from jaxdpg.games.stochastic.outcomes import Outcomes, outcomes_of_dense, outcomes_of_sparse
from jaxdpg.games.validation import Coefficients


class Matrix(NamedTuple):
    """An array of any shape, whose last axis counts columns."""

    shape: tuple[int, ...]
    dense: Any = None
    parts: tuple[Any, ...] = ()  # If it is not dense: SciPy's matrices, one below another.
    is_list: bool = False  # Whether it was given in those parts.

    def outcomes(self, batch: tuple[int, ...]) -> Outcomes:
        if self.parts:
            return outcomes_of_sparse(self.parts, batch)
        if self.dense.dtype == object:
            return outcomes_of_dense(parsed(validation.as_probabilities, self.dense), batch)
        return outcomes_of_dense(Coefficients(self.dense), batch)

    def as_dense(self) -> Any:
        if not self.parts:
            return self.dense
        return np.concatenate([part.toarray() for part in self.parts]).reshape(self.shape)


def as_matrix(given: Any, what: str) -> Matrix:
    if sparse := sys.modules.get("scipy.sparse"):
        if sparse.issparse(given):
            flat = given if given.ndim == 2 else given.reshape(-1, given.shape[-1])
            return Matrix(given.shape, parts=(_real(flat, what),))
        is_objects = isinstance(given, np.ndarray) and given.dtype == object and given.ndim == 1
        if (is_objects or isinstance(given, list | tuple)) and any(map(sparse.issparse, given)):
            if len(shapes := set(map(np.shape, given))) > 1 or len(shape := shapes.pop()) != 2:
                raise InvalidGameError(
                    f"a list of {what} needs a matrix of one shape for each action"
                )
            parts = (one if sparse.issparse(one) else sparse.csr_array(one) for one in given)
            return Matrix((len(given), *shape), None, tuple(_real(p, what) for p in parts), True)
    if hasattr(given, "todense") or isinstance(given, dict):
        raise InvalidGameError(
            f"{what} must be an array or SciPy's sparse matrices, not a {type(given).__name__}"
            + "; from_gymnasium reads a table of outcomes" * isinstance(given, dict)
        )
    dense = as_numbers(given, what)
    return Matrix(dense.shape, dense)


def as_rewards(given: Any) -> Coefficients:
    array = as_numbers(given, "rewards")
    if array.dtype != object:
        return Coefficients(array)
    forbidden = array == -np.inf
    floats, exact = parsed(validation.as_weights, without(array, forbidden))
    return Coefficients(np.where(forbidden, -np.inf, floats), exact)


def as_discounts(given: Any, grid: tuple[int, ...], layout: str) -> Coefficients:
    """With the two axes of the grid, though either may have the length 1."""
    if given is None or (isinstance(given, str) and given.isalpha()):
        raise InvalidGameError(f"a process needs a discount below 1; {coefficients.UNDISCOUNTED}")
    array = as_numbers(given, "discount")
    if array.ndim < 2:
        array = array[..., None, None]
    fits = (length in (1, full) for length, full in zip(array.shape[-2:], grid, strict=True))
    if array.ndim > 3 or not all(fits):
        raise InvalidGameError(
            f"expected one discount, or {layout} within the shape {grid}, but its shape is "
            f"{array.shape}; a batch adds a first axis"
        )
    return parsed(validation.as_discounts, array)


def doubts_of_flat(discount: Any, **lengths: int) -> Iterator[str]:
    """A warning if a batch of discounts is as long as one of these axes. It names the first."""
    shape, axis = as_numbers(discount, "discount").shape, next(iter(lengths))
    if len(shape) == 1 and shape[0] > 1 and shape[0] in lengths.values():
        yield (
            f"the {shape[0]} discounts are read as a batch of games; for a discount per {axis}, "
            f"pass the shape ({lengths[axis]}, 1), and for a batch, ({shape[0]}, 1, 1)"
        )


def expected(outcomes: Outcomes, numbers: Coefficients) -> Coefficients:
    """[..., rows]: the mean of a number for each entry. One that cannot occur may be anything."""
    xp, chance = library_of(outcomes.probability, numbers.floats), outcomes.probability
    is_finite = xp.isfinite(numbers.floats)
    # Infinite numbers are summed apart, since a fraction or a derivative cannot hold them.
    infinite = outcomes.sums(xp.where(is_finite | (chance == 0), 0, numbers.floats))
    chance, terms = xp.where(xp.isfinite(chance), chance, 0), xp.where(is_finite, numbers.floats, 0)
    if xp is np and not (outcomes.exact is None and numbers.exact is None):
        chance = in_fractions(Coefficients(chance, outcomes.exact))
        terms = in_fractions(Coefficients(terms, numbers.exact))
    total = outcomes.sums(chance)
    mean = outcomes.sums(chance * terms) / xp.where(total == 0, 1, total)
    if mean.dtype != object:
        dtype = xp.result_type(outcomes.probability, numbers.floats)
        return Coefficients(xp.where(infinite == 0, mean, infinite).astype(dtype))
    floats, exact = as_rewards(mean)
    return Coefficients(np.where(infinite == 0, floats, infinite), exact)


def in_fractions(numbers: Coefficients) -> Any:
    given = numbers.floats.astype(object) if numbers.exact is None else numbers.exact
    return np.frompyfunc(coefficients.exact, 1, 1)(given)


def parsed(parse: Callable[[Any], Coefficients], array: Any) -> Coefficients:
    """With three more axes, a message names no edge."""
    return parse(array[None, None, None]).each(lambda numbers: numbers[0, 0, 0, ...])


def _real(matrix: Any, what: str) -> Any:
    if matrix.dtype.kind not in "biuf":
        raise InvalidGameError(f"{what} must hold real numbers, not {matrix.dtype}")
    return matrix
