"""The inequations of a sparse game: what each edge offers, and which one each vertex prefers."""

import functools

import numpy as np

from jaxdpg.games.stochastic.sparse import SparseGame
from jaxdpg.solving.on_host.distributions import Array, Distributions

_FEW_COLUMNS = 8  # NumPy is slow along a short axis.


class Inequations:
    """As in the kernels, an offer is what an edge is worth to its owner, who wants it high."""

    def __init__(self, game: SparseGame, weight: Array) -> None:
        self.source, self.row, self.weight, self.discount = (
            game.source,
            game.row,
            weight,
            game.discount,
        )
        self.n, self.m = len(game.maximiser), len(game.source)
        self.chances, self.contraction = Distributions(game.chances), float(game.discount.max())
        self.owner = np.where(game.maximiser, 1.0, -1.0)
        self.sign = 1 if game.maximiser.all() else self.owner[self.source]
        self.shares_rows = np.bincount(self.row).max() > 1
        self.signed_weight = self.sign * weight
        self._gain = self.sign * self.discount / self.chances.sums.take(self.row)
        is_sorted = (np.diff(self.source) >= 0).all()
        self._order = None if is_sorted else np.argsort(self.source, kind="stable")
        self._degrees = np.bincount(self.source, minlength=self.n)
        self._firsts = self._degrees.cumsum() - self._degrees
        self._degree = int(self._degrees[0]) if np.ptp(self._degrees) == 0 else None

    def later(self, values: Array, closely: bool = False) -> Array:
        """[m]: each edge's offer without its weight."""
        sums = self.chances.closely(values) if closely else self.chances.matrix @ values
        later = sums.take(self.row)
        later *= self._gain
        return later

    def offers(self, values: Array, closely: bool = False) -> Array:
        offers = self.later(values, closely)
        offers += self.signed_weight
        return offers

    def iterate(self, values: Array) -> Array:
        """One step of value iteration."""
        if not self._by_action:
            return self.owner * self.best(self.offers(values))
        offers = (self.chances.matrix @ values).reshape(-1, self.n)
        offers *= self._by_action[0]
        offers += self._by_action[1]
        return self.owner * offers.max(axis=0)

    @functools.cached_property
    def _by_action(self) -> list[Array]:
        """The gains and weights as [actions, n], if the rows are ordered by action."""
        if self._order is not None or not self._degree or len(self.chances.sums) != self.m:
            return []
        rows, *numbers = (
            a.reshape(self.n, -1).T for a in (self.row, self._gain, self.signed_weight)
        )
        return [one.copy() for one in numbers] if (rows.ravel() == np.arange(self.m)).all() else []

    def best(self, score: Array) -> Array:
        """Each vertex's highest score of an edge."""
        score = self._by_source(score)
        if not self._degree or self._degree > _FEW_COLUMNS:
            return np.maximum.reduceat(score, self._firsts)
        best = score[:: self._degree].copy()
        for column in range(1, self._degree):
            np.maximum(best, score[column :: self._degree], out=best)
        return best

    def best_edges(self, score: Array) -> Array:
        """The strategy that takes each vertex's first edge of the highest score."""
        if self._degree:
            places = self._firsts + self._by_source(score).reshape(self.n, -1).argmax(axis=1)
        else:
            is_best = ~(self._by_source(score) < self.best(score).repeat(self._degrees))
            places = np.minimum.reduceat(np.where(is_best, np.arange(self.m), self.m), self._firsts)
        return places if self._order is None else self._order[places]

    def _by_source(self, per_edge: Array) -> Array:
        return per_edge if self._order is None else per_edge.take(self._order)
