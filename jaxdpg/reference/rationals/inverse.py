"""A basis of a game with chance, as the columns of its inverse, without their zeros."""

from collections.abc import Sequence

from gmpy2 import mpq

from jaxdpg.reference.rationals.system import Sparse, dot
from jaxdpg.reference.system import Number


class Inverse:
    """It offers what `Forest` does."""

    def __init__(self, rows: Sequence[Sparse], strategy: Sequence[int]) -> None:
        self.rows = rows
        # Each edge in turn takes the place of its vertex's own value, for which ~vertex stands.
        self.holder = {~vertex: vertex for vertex in range(len(strategy))}
        self._columns = [{vertex: mpq(1)} for vertex in range(len(strategy))]
        for vertex, edge in enumerate(strategy):
            self.exchange(~vertex, edge)

    def direction(self, edge: int) -> Sparse:
        return self._columns[self.holder[edge]]

    def reduced_costs(self, costs: Sparse) -> Sparse:
        slope: Sparse = {}
        for edge, cost in costs.items():
            slope = _plus(slope, cost, self.rows[edge])
        return {edge: dot(slope, self.direction(edge)) for edge in self.holder}

    def exchange(self, leaving: int, entering: int) -> None:
        slot = self.holder[entering] = self.holder.pop(leaving)
        rates = [dot(self.rows[entering], column) for column in self._columns]
        new = _plus({}, 1 / rates[slot], self._columns[slot])
        self._columns = [
            _plus(column, -rate, new) if rate else column
            for column, rate in zip(self._columns, rates, strict=True)
        ]
        self._columns[slot] = new


def _plus(one: Sparse, factor: Number, other: Sparse) -> Sparse:
    total = {**one, **{at: one.get(at, 0) + factor * entry for at, entry in other.items()}}
    return {at: entry for at, entry in total.items() if entry}
