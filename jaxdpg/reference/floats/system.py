"""A game's inequations in float64, the valuation of a strategy, and its certificate."""

from typing import Any

import numpy as np

from jaxdpg.games.batches import unpadded
from jaxdpg.games.discounted import Game
from jaxdpg.reference.system import Array, System

EPS = float(np.finfo(np.float64).eps)
MOST_VERTICES = 4096


class FloatSystem(System):
    dtype, tie = np.float64, EPS**0.6
    roundings, tolerated = 0, 32  # In eps: what chance adds to an offer's error, and the tolerance.

    def __init__(self, game: Game) -> None:
        super().__init__(unpadded(game))
        self.unit = np.abs(self.weight[self.weight != 0]).min(initial=np.inf)

    def numbers(self, given: Any) -> Array:
        return np.asarray(given, np.float64)

    def matrix(self) -> Array:
        """The offsets' coefficients, a row an edge."""
        if self.n > MOST_VERTICES:
            raise ValueError(f"the reference pivots or steps on at most {MOST_VERTICES:,} vertices")
        rows = np.zeros((self.m, self.n))
        rows[self.edges, self.source] += self.sign
        rows[self.edges, self.target] -= self.sign * self.discount
        return rows

    def evaluate(self, strategy: Array, weight: Array) -> Array:
        """Sums each play over 1, 2, 4, ... moves, and then what that sum missed."""
        values = np.zeros(self.n)
        for _ in range(3):
            total = -self.owner * self.offsets(values, weight)[strategy]
            ahead, gain = self.target[strategy], self.discount[strategy]
            while gain.any():
                total, ahead, gain = total + gain * total[ahead], ahead[ahead], gain * gain[ahead]
            values = values + total
        return values

    def error_bound(self, strategy: Array) -> float:
        """How far val(σ), as it was computed, can be from the game's values."""
        values = self.valuation(strategy)
        offsets, largest = self.offsets(values), np.abs(values).max()
        residual = np.abs(offsets[strategy]).max()
        rounding = (3 + self.roundings) * EPS * largest + (2.0**-1072 if largest else 0)
        distance = residual + max(residual, -offsets.min()) + 2 * rounding
        slack = self.slack - EPS / 2
        bound = distance and (distance / slack * (1 + 8 * EPS) if slack > 0 else np.inf)
        return float(bound) if np.isfinite(bound) else np.inf

    def faults(self, strategy: Array, tolerance: float) -> tuple[Array, bool]:
        """Judges the vertices that are too small for the error bound at their own scales.

        Gives the scale of each one that has a better edge, and whether rounding may hide one.
        """
        values = self.valuation(strategy)
        small = min(self.error_bound(strategy) / tolerance, np.abs(values).max() / 64)
        scale, offsets = self.evaluate(strategy, np.abs(self.weight)), self.offsets(values)
        edge_scale = np.abs(self.weight) + self.discount * self.ahead(scale)
        gain = -offsets - (4 + self.roundings) * EPS * edge_scale
        gain = gain[self.least(-gain)]
        harmless = max(tolerance * self.slack, 32 * EPS) * scale + 2.0**-970
        fine, coarse = np.sort([scale[self.source], edge_scale], axis=0)
        blur = 4 * EPS * coarse * (np.abs(values) < small)[self.source]
        hidden = (offsets <= blur) & (blur > 8 * tolerance * np.maximum(fine, self.unit))
        return (scale + gain)[(scale < small) & (gain > harmless)], bool(hidden.any())
