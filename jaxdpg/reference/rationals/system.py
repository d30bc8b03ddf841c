"""A game's inequations in GMP's rationals."""

import functools
from collections.abc import Sequence
from typing import Any, Protocol, TypeAlias

import numpy as np
from gmpy2 import mpq

from jaxdpg.reference.rationals.numbers import sort_keys
from jaxdpg.reference.system import Array, Number, System

Sparse: TypeAlias = dict[int, Number]  # A vector, of which zeros may be left out.


class ExactGame(Protocol):
    """What is needed of a `RationalGame` of `jaxdpg.exact`, beside the arrays of any game."""

    has_chance: bool
    outgoing: list[list[int]]

    def outcomes(self, edge: int) -> Sparse: ...
    def with_weights(self, weight: list[Number]) -> "ExactGame": ...
    def evaluate(self, strategy: Sequence[int]) -> list[Number]: ...


class RationalSystem(System):
    dtype, tie = object, 0

    def __init__(self, game: ExactGame) -> None:
        super().__init__(game)
        self._game, self.has_chance = game, game.has_chance

    def numbers(self, given: Any) -> Array:
        return np.fromiter(map(mpq, given.tolist() if hasattr(given, "tolist") else given), object)

    def evaluate(self, strategy: Array, weight: Array) -> Array:
        game = self._game if weight is self.weight else self._game.with_weights(weight.tolist())
        return np.fromiter(game.evaluate(strategy.tolist()), object)

    def ahead(self, values: Array) -> Array:
        if not self.has_chance:
            return super().ahead(values)
        value_of = dict(enumerate(values))
        return np.fromiter((dot(self._game.outcomes(e), value_of) for e in range(self.m)), object)

    def greedy(self, offers: Array) -> Array:
        """Value iteration makes long numbers, so this compares them as seldom as it can."""
        key = sort_keys(offers.tolist()).__getitem__
        choices = zip(self.owner, self._game.outgoing, strict=True)
        return np.array([(max if owner > 0 else min)(edges, key=key) for owner, edges in choices])

    @functools.cached_property
    def rows(self) -> list[Sparse]:
        """The offsets' coefficients, a row an edge."""
        rows = []
        for edge, source in enumerate(self.source.tolist()):
            sign, discount = self.sign[edge], self.discount[edge]
            outcomes = self._game.outcomes(edge) if discount else {}
            row = {vertex: -sign * discount * chance for vertex, chance in outcomes.items()}
            rows.append(row | {source: row.get(source, 0) + mpq(sign)})
        return rows

    @functools.cached_property
    def columns(self) -> list[Sparse]:
        """The same coefficients, a column a vertex."""
        columns: list[Sparse] = [{} for _ in range(self.n)]
        for edge, row in enumerate(self.rows):
            for vertex, coefficient in row.items():
                columns[vertex][edge] = coefficient
        return columns


def dot(one: Sparse, other: Sparse) -> Number:
    terms = [entry * other[at] for at, entry in one.items() if at in other]
    return sum(terms[1:], terms[0]) if terms else mpq(0)
