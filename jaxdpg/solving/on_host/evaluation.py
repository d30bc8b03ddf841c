"""val(σ), refined until each vertex is right at its own scale. See `kernels/evaluation.py`."""

import numpy as np
from scipy import sparse

from jaxdpg.games.stochastic.sparse import SparseGame
from jaxdpg.solving.on_host.distributions import Array, Distributions
from jaxdpg.solving.on_host.inequations import Inequations
from jaxdpg.solving.on_host.linear import Equations

EPS, TINY = np.finfo(float).eps, np.finfo(float).tiny
_MOST_SOLVES = 8
_MOST_SCALES = 64  # Each solve settles about nine more decimal orders of magnitude.


class Chain:
    """The plays of a joint strategy.

    Its unknowns are the expected values of the distributions in use, so that one that many
    vertices share stands once in its equations. `mixes_quickly` is a guess.
    """

    def __init__(self, game: Inequations, strategy: Array, mixes_quickly: bool = True) -> None:
        self._discount, self._slack = game.discount[strategy], 1 - game.contraction
        rows, self._place = game.row[strategy], np.arange(game.n)
        if game.shares_rows:
            rows, self._place = np.unique(rows, return_inverse=True)
        self._chances = chances = Distributions(game.chances.matrix[rows])
        matrix = chances.matrix
        entries = (
            matrix.data * self._discount[matrix.indices] / chances.sums.repeat(chances.lengths)
        )
        moves = entries, self._place[matrix.indices].astype(matrix.indices.dtype), matrix.indptr
        self.equations = Equations(
            sparse.csr_array(moves, (len(rows),) * 2), game.contraction, mixes_quickly
        )

    def evaluate(self, weight: Array, tolerance: float) -> tuple[Array, Array]:
        """The values, and by how much they miss each vertex's equation."""
        values, residuals, rounding = np.zeros_like(weight), weight, np.zeros_like(weight)
        for solves in range(1, _MOST_SCALES + 1):
            misses = ~(np.abs(residuals) <= rounding)
            enough = rounding.min(where=misses, initial=np.inf) / 4
            correction = self._solve(np.where(misses, residuals, 0), enough)
            values = values + correction
            residuals, sizes = self._residuals(weight, values), np.abs(values)
            # A solve loses digits for a discount near 1, and the certificate as many again.
            error = 4 * EPS * np.abs(correction).max() / self._slack
            matters = solves < _MOST_SOLVES and error > tolerance * self._slack / 8 * sizes.max()
            sizes += np.abs(weight) + self._ahead(self._expected(sizes))
            rounding = (4 * EPS * sizes + TINY / EPS) * (not matters)
            if not (matters or (np.abs(residuals) > rounding).any()):
                break
        return values, residuals

    def _solve(self, b: Array, enough: float) -> Array:
        return b + self._ahead(self.equations.solve(self._expected(b), enough))

    def _residuals(self, weight: Array, values: Array) -> Array:
        """Only differences of values are weighted, so little is rounded near a discount of 1."""
        centres = self._expected(values)
        rise = self._chances.expected_rise(values, centres)[self._place]
        rise += centres[self._place] - values
        return (weight + self._discount * rise) - (1 - self._discount) * values

    def _expected(self, values: Array) -> Array:
        return self._chances.matrix @ values / self._chances.sums

    def _ahead(self, expected: Array) -> Array:
        return self._discount * expected[self._place]


def mixes_slowly(folded: SparseGame) -> bool:
    """Whether summing is too slow for the plays of the heaviest edges."""
    with np.errstate(all="ignore"):
        game = Inequations(folded, folded.weight)
        chain = Chain(game, strategy := game.best_edges(game.signed_weight))
        chain.evaluate(game.weight[strategy], tolerance=np.inf)
    return not chain.equations.mixes_quickly
