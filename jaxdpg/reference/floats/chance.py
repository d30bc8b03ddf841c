"""The inequations of a game with chance, folded to the players' vertices."""

import numpy as np

from jaxdpg.games.stochastic.folding import FoldedGame
from jaxdpg.reference.floats.system import MOST_VERTICES, FloatSystem
from jaxdpg.reference.system import Array


class ChanceSystem(FloatSystem):
    """Each edge has several targets, and the expected value of these takes the target's place."""

    has_chance, tolerated = True, 80

    def __init__(self, game: FoldedGame) -> None:
        super().__init__(game)
        if self.n > MOST_VERTICES:
            raise ValueError(f"with chance, the reference takes at most {MOST_VERTICES:,} vertices")
        probability = np.asarray(game.probability, np.float64)
        self.transitions = np.zeros((self.m, self.n))
        np.add.at(self.transitions, (self.edges, self.target), probability)
        self.transitions /= self.transitions.sum(axis=1, keepdims=True)
        self.roundings = 3 * len(probability) + 4  # NumPy may add in any order.

    def ahead(self, values: Array) -> Array:
        return self.transitions @ values

    def matrix(self) -> Array:
        rows = -self.discount[:, None] * self.transitions
        rows[self.edges, self.source] += 1
        return self.sign[:, None] * rows

    def evaluate(self, strategy: Array, weight: Array) -> Array:
        """Inverting the transpose swaps no rows, so a small value is not mixed with large ones."""
        values, rows = np.zeros(self.n), self.matrix()[strategy]
        try:
            inverse = np.linalg.inv(rows.T).T
        except np.linalg.LinAlgError:
            return values + np.nan
        for _ in range(3):
            values = values - inverse @ self.offsets(values, weight)[strategy]
        return values
