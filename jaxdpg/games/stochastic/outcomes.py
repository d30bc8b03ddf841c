"""The distributions of a decision process, in memory that follows their entries as given."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxdpg.games.stochastic.indexing import library_of, pick, pick_or
from jaxdpg.games.validation import Coefficients, frozen, is_traced


class Outcomes(NamedTuple):
    """A matrix in compressed rows, or a batch of them. An array may lack the batch's axis."""

    successor: Any  # [..., entries]
    probability: Any  # [..., entries]: some may be 0.
    bounds: Any  # [..., rows + 1]: where each row begins, and where the last one ends.
    exact: Any = None  # [..., entries]: the probabilities, if floats only approximate them.

    @property
    def widest(self) -> int:
        return int(np.diff(self.bounds).max(initial=1))

    def reduced(self, operation: np.ufunc, numbers: Any) -> Any:
        """[..., rows]: combines the numbers [..., entries] of each row. An empty row gives 0."""
        *batch, entries = numbers.shape
        starts = self.bounds + entries * np.arange(math.prod(batch)).reshape(*batch, 1)
        # Summing an empty row would give the next one's first entry.
        is_filled = np.diff(starts.ravel(), append=numbers.size) > 0
        found = np.zeros(starts.size, np.promote_types(numbers.dtype, np.float64))
        found[is_filled] = operation.reduceat(
            numbers.ravel(), starts.ravel()[is_filled], dtype=found.dtype
        )
        return found.reshape(starts.shape)[..., :-1]

    def sums(self, numbers: Any) -> Any:
        """As `reduced` with addition, for traced numbers too."""
        if not is_traced(numbers):
            with np.errstate(invalid="ignore"):
                return self.reduced(np.add, np.asarray(numbers))
        # A GPU adds scattered floats in no fixed order, so rows are summed by doubling.
        row, start = self.row_of_entries(), self.bounds[..., :-1]
        for power in range(max(self.widest - 1, 0).bit_length()):
            is_in_row = _shifted(row, 2**power, -1) == row
            numbers += jnp.where(is_in_row, _shifted(numbers, 2**power, 0), 0)
        start = np.broadcast_to(start, (*numbers.shape[:-1], start.shape[-1]))
        sums = jnp.take_along_axis(numbers, start, axis=-1, mode="clip")
        return jnp.where(np.diff(self.bounds) > 0, sums, 0)

    def row_of_entries(self) -> Any:
        """[..., entries]. A game's padding counts as one more row."""
        counts = np.diff(self.bounds, append=self.successor.shape[-1])
        rows = np.broadcast_to(np.arange(counts.shape[-1]), counts.shape)
        return rows.repeat(counts.ravel()).reshape(*counts.shape[:-1], -1)

    def after_loops(self, states: int) -> "Outcomes":
        """With a row in front for each state, which leads only to that state."""
        loops, sure = np.arange(states), np.ones(states, int)
        return Outcomes(
            _after(loops, self.successor),
            _after(sure, self.probability),
            _after(loops, self.bounds + states),
            None if self.exact is None else _after(sure, self.exact),
        )

    def tables(self, row: Any, width: int) -> tuple[Any, Any]:
        """The successors and probabilities [..., width, m] of these m rows, padded with 0."""
        if self._is_table(row, width):
            shape = (*row.shape, width)
            successor, probability = (a.reshape(shape).swapaxes(-1, -2).copy() for a in self[:2])
            return successor, probability
        first, end = pick(self.bounds, row), pick_or(0, self.bounds[..., 1:], row)
        places = first[..., None, :] + np.arange(1, width + 1, dtype=np.int32)[:, None]
        places *= places <= end[..., None, :]  # Place 0 holds the padding.
        return pick(_after([0], self.successor), places), pick(
            _after([0], self.probability), places
        )

    def _is_table(self, row: Any, width: int) -> bool:
        rows = row.shape[-1]
        if is_traced(row, self.bounds) or self.successor.shape[-1] != rows * width:
            return False
        return bool(
            (row == np.arange(rows, dtype=np.int32)).all()
            and (self.bounds[..., : rows + 1] == np.arange(0, rows * width + 1, width)).all()
        )


def outcomes_of_dense(matrix: Coefficients, batch: tuple[int, ...]) -> Outcomes:
    """Between the batch's axis and the last one, all axes count rows."""
    floats, exact = matrix
    rows, states = math.prod(floats.shape[len(batch) : -1]), floats.shape[-1]
    if is_traced(floats) or 2 * np.count_nonzero(possible := floats != 0) >= floats.size:
        shape = (*batch, rows * states)
        return Outcomes(
            np.tile(np.arange(states, dtype=np.int32), rows),
            frozen(floats, floats.shape).reshape(shape),
            np.arange(0, rows * states + 1, states, dtype=np.int32),
            None if exact is None else exact.reshape(shape),
        )
    row, column = np.divmod(places := np.flatnonzero(possible), states)
    counts = np.bincount(row, minlength=floats.size // states).reshape(*batch, rows)
    exact = None if exact is None else exact.take(places)
    return _by_game(column.astype(np.int32), floats.take(places), counts, exact)


def outcomes_of_sparse(matrices: Sequence[Any], batch: tuple[int, ...]) -> Outcomes:
    """The rows of SciPy's matrices, one matrix after another."""
    parts = [matrix.tocsr() for matrix in matrices]
    return _by_game(
        np.concatenate([part.indices[: part.nnz] for part in parts], dtype=np.int32),
        np.concatenate([part.data[: part.nnz] for part in parts], dtype=np.float64),
        np.concatenate([np.diff(part.indptr) for part in parts]).reshape(*batch, -1),
    )


def _after(first: Any, entries: Any) -> Any:
    first = np.broadcast_to(np.array(first, entries.dtype), (*entries.shape[:-1], len(first)))
    return library_of(entries).concatenate([first, entries], axis=-1)


def _shifted(entries: Any, places: int, filler: int) -> Any:
    """The entry that stands so many places after each."""
    widths = [(0, 0)] * (entries.ndim - 1) + [(0, places)]
    return jnp.pad(entries, widths, constant_values=filler)[..., places:]


def _by_game(successor: Any, probability: Any, counts: Any, exact: Any = None) -> Outcomes:
    """From the entries of all games end to end, and each row's number of them."""
    bounds = np.zeros((*counts.shape[:-1], counts.shape[-1] + 1), np.int32)
    np.cumsum(counts, axis=-1, out=bounds[..., 1:])
    shape = (*counts.shape[:-1], int(bounds[..., -1].max(initial=1)))

    def padded(entries: Any) -> Any:
        if entries.size == math.prod(shape):
            return entries.reshape(shape)
        found = np.zeros(shape, entries.dtype)
        found[np.arange(shape[-1]) < bounds[..., -1:]] = entries
        return found

    exact = None if exact is None else padded(exact)
    return Outcomes(padded(successor), padded(probability), bounds, exact)
