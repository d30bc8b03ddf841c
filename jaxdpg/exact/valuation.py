"""A discounted game in rationals, and the valuation of a joint strategy."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from typing import Any

from gmpy2 import mpq

from jaxdpg.exact.graphs import Graph
from jaxdpg.exact.rationals import Rational, rationals
from jaxdpg.games.batches import is_batch, unpadded
from jaxdpg.games.discounted import Game, given_discounts, given_weights


class RationalGame(Graph):
    has_chance = False

    def __init__(self, arena: Any, weight: list[Rational], discount: list[Rational]) -> None:
        super().__init__(arena)
        self.weight, self.discount = weight, discount
        self.edges = range(len(self.source))

    @staticmethod
    def of(game: Game) -> RationalGame:
        """The game as it was given: text and fractions exactly, and a float's binary value."""
        if not isinstance(game, Game) or is_batch(game):
            given = "a batch; take one game of it" if isinstance(game, Game) else repr(game)
            raise TypeError(f"expected one discounted game, but got {given}")
        weights, discounts = rationals(given_weights(game)), rationals(given_discounts(game))
        return RationalGame(unpadded(game), weights, discounts)

    def with_weights(self, weight: list[Rational]) -> RationalGame:
        changed = copy.copy(self)
        changed.weight = weight
        return changed

    def outcomes(self, edge: int) -> dict[int, Rational]:
        """The probability of each vertex that the edge leads to."""
        return {self.target[edge]: mpq(1)}

    def shown_values(self, values: Sequence[Rational]) -> list[Rational]:
        """The values as a solution has them, which differs only in a game with chance."""
        return list(values)

    def shown_strategy(self, strategy: Sequence[int]) -> list[int]:
        return list(strategy)

    def of_players(self, shown: Sequence[Any]) -> list[Any]:
        """The entries for this game's vertices, from a solution's."""
        return list(shown)

    def worth(self, edge: int, values: Sequence[Rational]) -> Rational:
        """The outcome of taking the edge and then receiving its target's value."""
        return self.weight[edge] + self.discount[edge] * values[self.target[edge]]

    def evaluate(self, strategy: Sequence[int]) -> list[Rational]:
        """val(σ): the outcome from each vertex when both players follow the strategy."""
        values: list[Rational] = [None] * len(self.vertices)
        for path, cycle in self.lassos(strategy):
            if cycle:
                # One lap maps the value x at its end to earned + kept * x at its start.
                earned, kept = mpq(0), mpq(1)
                for edge in reversed(cycle):
                    earned = self.weight[edge] + self.discount[edge] * earned
                    kept *= self.discount[edge]
                values[self.source[cycle[0]]] = earned / (1 - kept)
            for edge in reversed(path + cycle[1:]):
                values[self.source[edge]] = self.worth(edge, values)
        return values
