"""A game with chance in rationals, folded to the vertices of the players."""

from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np
from gmpy2 import mpq

from jaxdpg.exact.claims import Claim
from jaxdpg.exact.graphs import Graph
from jaxdpg.exact.rationals import Rational, rationals
from jaxdpg.exact.valuation import RationalGame
from jaxdpg.exact.verdict import Verdict
from jaxdpg.games.batches import PADDING, is_batch, unpadded
from jaxdpg.games.discounted import given_discounts, given_probabilities, given_weights
from jaxdpg.games.stochastic.elimination import Row, resolve
from jaxdpg.games.stochastic.game import DecisionProcess, StochasticGame
from jaxdpg.games.stochastic.landings import resolved

_CONSTANT = -1  # The symbol for the number 1 in an equation.


def in_rationals(game: Any) -> RationalGame:
    """One discounted game as it was given, with chance or without."""
    if isinstance(game, StochasticGame) and not is_batch(game):
        return RationalChanceGame(unpadded(game))
    return RationalGame.of(game)


class RationalChanceGame(RationalGame):
    """An edge's `target` is only its likeliest outcome, which serves to order the vertices."""

    has_chance = True

    def __init__(self, game: StochasticGame) -> None:
        self.graph = graph = game.as_graph()
        player, source, target = map(np.asarray, (graph.player, graph.source, graph.target))
        self._players = np.flatnonzero(player >= 0).tolist()
        self.moves = np.flatnonzero(player[source] >= 0).tolist()  # Each edge's index in the graph.
        rank = {vertex: place for place, vertex in enumerate(self._players)}
        rows = resolved(player, source, target, rationals(given_probabilities(graph))).rows
        landings = [
            {rank[at]: chance for at, chance in rows.get(vertex, {vertex: mpq(1)}).items()}
            for vertex in range(len(player))
        ]
        self._outcomes: list[Row] = [landings[vertex] for vertex in target[self.moves].tolist()]
        arena = SimpleNamespace(
            maximiser=player[self._players] == 0,
            source=[rank[vertex] for vertex in source[self.moves].tolist()],
            target=[max(row, key=row.__getitem__) for row in self._outcomes],
        )
        numbers = given_weights(graph), given_discounts(graph)
        super().__init__(arena, *(rationals(one[edge] for edge in self.moves) for one in numbers))

        # A solution shows a decision process's states and actions, and a graph's own numbers.
        self._landings, self._labels = landings, self.moves
        self._is_process = isinstance(game, DecisionProcess)
        if isinstance(game, DecisionProcess):
            self._landings = landings[: len(rank)]
            self._labels = np.asarray(game.action)[np.asarray(game.reward) != -np.inf].tolist()
        self._edge_of = {
            move: e for e, move in enumerate(zip(self.source, self._labels, strict=True))
        }

    def outcomes(self, edge: int) -> Row:
        return self._outcomes[edge]

    def worth(self, edge: int, values: Sequence[Rational]) -> Rational:
        return self.weight[edge] + self.discount[edge] * _expected(self._outcomes[edge], values)

    def evaluate(self, strategy: Sequence[int]) -> list[Rational]:
        rows = {
            vertex: {_CONSTANT: self.weight[edge]}
            | {at: self.discount[edge] * chance for at, chance in self._outcomes[edge].items()}
            for vertex, edge in enumerate(strategy)
        }
        solved = resolve(rows, lambda own, _: 1 - own).rows
        return [solved[vertex][_CONSTANT] for vertex in self.vertices]

    def shown_values(self, values: Sequence[Rational]) -> list[Rational]:
        return [_expected(row, values) for row in self._landings]

    def shown_strategy(self, strategy: Sequence[int]) -> list[int]:
        shown = [PADDING] * len(self._landings)
        for vertex, edge in zip(self._players, strategy, strict=True):
            shown[vertex] = self._labels[edge]
        return shown

    def of_players(self, shown: Sequence[Any]) -> list[Any]:
        return [shown[vertex] for vertex in self._players]

    def legal(self, strategy: Any) -> list[int]:
        moves = enumerate(self.of_players(np.asarray(strategy).tolist()))
        return [self._edge_of.get(move, self.outgoing[move[0]][0]) for move in moves]

    def claim_of(self, game: Any, solution: Any) -> tuple[Claim, list[int] | Verdict]:
        """What a solution claims, and its strategy in this game's edges."""
        claim = Claim(game, Graph(self.graph), solution)
        if not self._is_process:
            found = claim.strategy(needed=(np.asarray(self.graph.player) >= 0).tolist())
            return claim, found if isinstance(found, Verdict) else self.legal(found)
        for state, action in enumerate(actions := claim.actions()):
            if (state, action) not in self._edge_of:
                return claim, Verdict(False, f"state {state} has no action {action}")
        return claim, self.legal(actions)


def _expected(row: Row, values: Sequence[Rational]) -> Rational:
    first, *rest = (chance * values[vertex] for vertex, chance in row.items())
    return sum(rest, first)
