"""Solves x = b + P x for a sparse P, by the cheapest way that works for this chain.

Summing is as quick as the chain mixes. Elimination does not depend on that, but fills in on a
well-connected graph, and there BiCGSTAB needs few turns.
"""

import functools
from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, linalg

from jaxdpg.solving.on_host.distributions import Array

_TIE = np.finfo(float).eps ** 0.6
_TERMS_PER_BLOCK = 8
_LEAST_PROGRESS = 0.3  # If a block of terms leaves more of the error, summing is too slow.
_FEW_TURNS = 100  # Of BiCGSTAB, before the first look at its progress.
_FLOPS_PER_TURN = 150  # Per entry of P, a turn of BiCGSTAB costs as much as so many in elimination.


class Equations:
    def __init__(self, moves: sparse.csr_array, contraction: float, mixes_quickly: bool) -> None:
        self._moves, self._contraction, self._n = moves, contraction, moves.shape[0]
        self._ways: list[Callable[[Array, float], Array | None]] = [self._summed, self._iterated]
        if not mixes_quickly and self._elimination_in_turns < _FEW_TURNS:
            self._ways = []

    @property
    def mixes_quickly(self) -> bool:
        """Whether summing has solved every system so far."""
        return self._summed in self._ways

    def solve(self, b: Array, enough: float) -> Array:
        """Iteration ends at a residual that is small `enough`, or below eps^0.6 · max |b|."""
        if not 0 < (size := np.abs(b).max()) < np.inf:
            return b
        goal, b = max(enough / size, _TIE), b / size  # Or inner products could overflow.
        while self._ways:
            if (x := self._ways[0](b, goal)) is not None:
                return size * x
            del self._ways[0]
        return size * self._factored(b)

    def _summed(self, b: Array, goal: float) -> Array | None:
        """Once a play has forgotten where it began, the rest of the sum is a geometric series."""
        head, term, earlier = np.zeros_like(b), b, np.inf
        while True:
            for _ in range(_TERMS_PER_BLOCK):
                head += term
                last, term = term, self._moves @ term
            ratio = np.fmin(np.abs(term).sum() / np.abs(last).sum(), self._contraction)
            miss, x = np.abs(term - ratio * last).max(), head + last * (ratio / (1 - ratio))
            if miss <= (1 - ratio) * max(goal, 4 * np.finfo(float).eps * np.abs(x).max()):
                return x
            if not miss < _LEAST_PROGRESS * earlier:
                return None
            earlier = miss

    def _iterated(self, b: Array, goal: float) -> Array | None:
        """Gives up once it stalls, or has taken about as long as elimination would."""
        system = linalg.LinearOperator(self._moves.shape, self._image, dtype=float)
        left, turns, x, sizes = self._elimination_in_turns, _FEW_TURNS, None, [np.inf, np.inf, 1]
        while left >= turns and sizes[-1] < sizes[-3] / 2:
            limits = {"rtol": 0, "atol": goal, "maxiter": turns}
            x = linalg.bicgstab(system, b, x, M=self._along_likeliest_moves, **limits)[0]
            sizes.append(np.abs(b - self._image(x)).max())
            if sizes[-1] <= max(goal, 16 * np.finfo(float).eps * np.abs(x).max()):
                return x
            left, turns = left - turns, 2 * turns
        return None

    def _image(self, x: Array) -> Array:
        return x - self._moves @ x

    @functools.cached_property
    def _factored(self) -> Callable[[Array], Array]:
        return _solver_of(self._moves)

    @functools.cached_property
    def _along_likeliest_moves(self) -> linalg.LinearOperator:
        """The preconditioner solves with only each row's largest entry, which fills nothing in."""
        moves, n = self._moves, self._n
        gain = np.maximum.reduceat(moves.data, moves.indptr[:-1])
        is_largest = moves.data == gain.repeat(np.diff(moves.indptr))
        parent = np.maximum.reduceat(np.where(is_largest, moves.indices, 0), moves.indptr[:-1])
        forest = sparse.csr_array((gain, parent, np.arange(n + 1)), (n, n))
        return linalg.LinearOperator((n, n), _solver_of(forest), dtype=float)

    @functools.cached_property
    def _elimination_in_turns(self) -> float:
        """Estimated from the band of P, in the given order of its rows or else in a better one."""
        moves, n = self._moves, self._n
        lengths, many = np.diff(moves.indptr), 16 + 10 * n**0.5
        # A vertex that is linked to very many others is eliminated last, and fills in only itself.
        is_hub = (lengths > many) | (np.bincount(moves.indices, minlength=n) > many)
        ends = np.arange(n, dtype=moves.indices.dtype).repeat(lengths), moves.indices
        if is_hub.any():
            is_kept = ~(is_hub[ends[0]] | is_hub[ends[1]])
            ends = ends[0][is_kept], ends[1][is_kept]

        def in_turns(one: Array, other: Array) -> float:
            first = np.arange(n, dtype=one.dtype)
            np.minimum.at(first, np.maximum(one, other), np.minimum(one, other))
            widths = np.arange(n) - first + float(is_hub.sum())
            return float(widths @ widths) / (_FLOPS_PER_TURN * int(moves.nnz + n))

        if (turns := in_turns(*ends)) < _FEW_TURNS:
            return turns
        links = sparse.csr_array((np.ones(len(ends[0]), bool), ends), (n, n))
        place = np.argsort(csgraph.reverse_cuthill_mckee(links))
        return min(turns, in_turns(place[ends[0]], place[ends[1]]))


def _solver_of(moves: sparse.csr_array) -> Callable[[Array], Array]:
    """I - P needs no exchange of rows, and without any each value is right at its own scale."""
    transposed = (sparse.eye_array(moves.shape[0], format="csr") - moves).T
    transposed.indices, transposed.indptr = (
        array.astype(np.intc, copy=False) for array in (transposed.indices, transposed.indptr)
    )
    factors = linalg.splu(transposed, diag_pivot_thresh=0, relax=1, panel_size=1)
    return functools.partial(factors.solve, trans="T")
