"""Rows of probabilities, and expectations under them whose rounding has a known, small bound."""

import functools
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

Array: TypeAlias = Any

_MOST_IN_A_ROW = 16  # A longer sum is taken in groups, so that no term is rounded often.
_GROUP = 4


class Distributions:
    """Each row of the matrix counts as divided by its sum."""

    def __init__(self, matrix: sparse.csr_array) -> None:
        self.matrix, self.lengths = matrix, np.diff(matrix.indptr)
        self._wide = np.flatnonzero(self.lengths > _MOST_IN_A_ROW)
        self._wide_rows = matrix[self._wide] if 0 < len(self._wide) < len(self.lengths) else matrix
        self.sums = self.closely(np.ones(matrix.shape[1]))

    @property
    def roundings(self) -> int:
        """How many times `eps` an expectation adds to the error of an offer, as in the kernels."""
        most = int(self.lengths.max())
        return max(2 * most.bit_length(), min(most, _MOST_IN_A_ROW) - 1) + 5

    def closely(self, values: Array) -> Array:
        """`matrix @ values`, within `roundings`."""
        if not len(self._wide):
            return self.matrix @ values
        rows = self._wide_rows
        sums = self.matrix @ values if rows is not self.matrix else np.empty(len(self.lengths))
        sums[self._wide] = self._in_groups(rows.data * values.take(rows.indices))
        return sums

    def expected_rise(self, values: Array, centres: Array) -> Array:
        """Each row's expectation less its centre. Only differences are rounded."""

        def terms(rows: sparse.csr_array, centres: Array) -> Array:
            return rows.data * (values.take(rows.indices) - centres.repeat(np.diff(rows.indptr)))

        sums = np.empty(len(centres))
        if len(self._wide) < len(centres):
            sums = np.add.reduceat(terms(self.matrix, centres), self.matrix.indptr[:-1])
        if len(self._wide):
            sums[self._wide] = self._in_groups(terms(self._wide_rows, centres[self._wide]))
        return sums / self.sums

    def _in_groups(self, terms: Array) -> Array:
        for starts in self._levels:
            terms = np.add.reduceat(terms, starts)
        return terms

    @functools.cached_property
    def _levels(self) -> list[Array]:
        """Where each group begins, for each level of the wide rows' sums."""
        levels, lengths = [], self.lengths[self._wide]
        while lengths.max() > 1:
            groups = -(-lengths // _GROUP)
            shift = (lengths.cumsum() - lengths) - _GROUP * (groups.cumsum() - groups)
            levels.append(shift.repeat(groups) + _GROUP * np.arange(groups.sum()))
            lengths = groups
        return levels
