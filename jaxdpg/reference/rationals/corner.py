"""The simplex's linear algebra in rationals. A pivot computes only the offsets that it moves."""

import heapq
from collections.abc import Iterator

import gmpy2
import numpy as np

from jaxdpg.reference.rationals.forest import Forest
from jaxdpg.reference.rationals.inverse import Inverse
from jaxdpg.reference.rationals.numbers import Perturbed
from jaxdpg.reference.rationals.system import RationalSystem, Sparse
from jaxdpg.reference.simplex import Corner, Pivot
from jaxdpg.reference.system import Array, Number


class RationalCorner(Corner):
    """Its offsets are `Perturbed`, and its basis is sorted."""

    system: RationalSystem
    rounding, tiny_cost = 0, Perturbed(gmpy2.mpq(0), gmpy2.mpq(1))

    def __init__(
        self, system: RationalSystem, strategy: Array, weight: Array, noise: Array
    ) -> None:
        """The perturbed weights are weight + noise · ε."""
        self.system, self._weight = system, weight
        self._solver = (Inverse if system.has_chance else Forest)(system.rows, strategy.tolist())
        self.basis = np.array(sorted(self._solver.holder))
        # Offsets are linear in the weights, so each part of them is that of a game of its own.
        parts = (system.offsets(system.evaluate(strategy, part), part) for part in (weight, noise))
        self.offsets = np.fromiter(map(Perturbed, *parts), object)
        self.violated = self.offsets < 0
        self.feasible = not self.violated.any()

    def values(self, strategy: Array) -> Array:
        """The valuation at this corner, with ε taken as 0. Any strategy's offsets fix it."""
        offsets = self.system.numbers([offset.real for offset in self.offsets])
        return self.system.evaluate(strategy, self._weight + self.system.sign * offsets)

    def most_violated(self) -> int:
        return int(min(self.violated.nonzero()[0], key=self.offsets.__getitem__))

    def move(self, pivot: Pivot) -> None:
        offsets, real, noise = self.offsets, pivot.step.real, pivot.step.noise
        for edge, rate in enumerate(pivot.rates.tolist()):
            if rate:
                old = offsets[edge]
                offsets[edge] = new = Perturbed(old.real + rate * real, old.noise + rate * noise)
                self.violated[edge] = (new.real or new.noise) < 0
        self.feasible = not self.violated.any()
        self._solver.exchange(int(self.basis[pivot.place]), int(pivot.entering))
        self.basis = np.array(sorted(self._solver.holder))

    def is_degenerate(self, pivot: Pivot) -> bool:
        return bool(pivot.step.real == 0)

    def reduced_costs(self, costs: Array) -> Array:
        edges = costs.nonzero()[0].tolist()
        found = self._solver.reduced_costs(dict(zip(edges, costs[edges].tolist(), strict=True)))
        return np.fromiter(map(found.__getitem__, self.basis.tolist()), object)

    def rates(self, place: int) -> Array:
        rates, basis = [0] * self.system.m, self._solver.holder
        for vertex, move in self._direction(place).items():
            for edge, coefficient in self.system.columns[vertex].items():
                if edge not in basis:
                    rates[edge] += coefficient * move
        rates[self.basis[place]] = 1
        return np.fromiter(rates, object)

    def by_arrival(self, edges: Array, rates: Array) -> Iterator[int]:
        offsets = self.offsets
        # The noise is looked at only among the edges whose real parts arrive together.
        heap = [(offsets[edge].real / -rates[edge], edge) for edge in edges.tolist()]
        heapq.heapify(heap)
        while heap:
            step, together = heap[0][0], []
            while heap and heap[0][0] == step:
                together.append(heapq.heappop(heap)[1])
            yield from sorted(
                together, key=lambda e: (offsets[e].noise / -rates[e], rates[e] * (offsets[e] == 0))
            )

    def shifted(self, offsets: Array, moves: Array) -> Array:
        shifted = offsets.tolist()
        for move, column in zip(moves, self.system.columns, strict=True):
            for edge, coefficient in column.items():
                shifted[edge] += move * coefficient
        return np.fromiter(shifted, object)

    def lengths(self) -> Array:
        return np.fromiter((_root(self._squared_length(p)) for p in range(self.system.n)), object)

    def steepness(self, places: Array, slopes: Array) -> Array:
        """Its square ranks the same, and needs no rounded root."""
        return slopes**2 / np.fromiter(map(self._squared_length, places), object)

    def _squared_length(self, place: int) -> Number:
        return sum(move * move for move in self._direction(place).values())

    def _direction(self, place: int) -> Sparse:
        return self._solver.direction(int(self.basis[place]))


def _root(square: Number) -> Number:
    """A square root is seldom rational, so this rounds it down, 64 bits past the square's own."""
    top, bottom = square.numerator, square.denominator
    return gmpy2.mpq(gmpy2.isqrt(top * bottom << 128), bottom << 64)
