"""The simplex's linear algebra as in a textbook: the basis is inverted afresh at every corner."""

import numpy as np

from jaxdpg.reference.floats.system import EPS, FloatSystem
from jaxdpg.reference.simplex import Corner, Pivot, Stuck
from jaxdpg.reference.system import Array


class FloatCorner(Corner):
    tiny_cost = FloatSystem.tie

    def __init__(self, system: FloatSystem, strategy: Array, weight: Array, noise: Array) -> None:
        """`noise` is how far each of these weights may be from the game's."""
        self.system, self._weight, self._rows = system, weight, system.matrix()
        self._reach_of_noise = noise * min(2 / system.slack, 64)
        self._move_to(strategy.copy())

    def move(self, pivot: Pivot) -> None:
        basis = self.basis.copy()
        basis[pivot.place] = pivot.entering
        self._move_to(basis)

    def is_degenerate(self, pivot: Pivot) -> bool:
        return bool(abs(self.offsets[pivot.entering]) <= self._reach_of_noise[pivot.entering])

    def reduced_costs(self, costs: Array) -> Array:
        return costs @ self._rows @ self._inverse

    def rates(self, place: int) -> Array:
        direction = self._inverse[:, place]
        rates = self._rows @ direction
        rates[np.abs(rates) <= 64 * EPS * np.abs(direction).max()] = 0
        rates[self.basis[self.basis != self.basis[place]]] = 0
        return rates

    def by_arrival(self, edges: Array, rates: Array) -> Array:
        distances = np.maximum(np.abs(self.offsets[edges]), self.rounding) / np.abs(rates[edges])
        return edges[np.argsort(distances, kind="stable")]

    def shifted(self, offsets: Array, moves: Array) -> Array:
        return offsets + self._rows @ moves

    def lengths(self) -> Array:
        return np.linalg.norm(self._inverse, axis=0)

    def _move_to(self, basis: Array) -> None:
        try:
            self.basis, self._inverse = basis, np.linalg.inv(self._rows[basis])
        except np.linalg.LinAlgError:
            raise Stuck from None
        values = self._inverse @ (self.system.sign * self._weight)[basis]
        values -= self._inverse @ self.system.offsets(values, self._weight)[basis]
        self.offsets = self.system.offsets(values, self._weight)
        self.rounding = 16 * EPS * np.abs(values).max()
        self.offsets[basis] = self.offsets[np.abs(self.offsets) <= self.rounding] = 0
        self.violated, self.feasible = self.offsets < 0, self.offsets.min() >= 0
