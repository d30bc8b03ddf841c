"""The simplex on H: where it stands, and how it finds a neighbouring corner."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from jaxdpg.reference.system import Array, Number, System

_FLATTENING = 1024  # Phase one stops once the violations fall so many times more slowly.


class Stuck(Exception):
    """The search came back to where it had been, or found no way on."""


class Pivot(NamedTuple):
    place: int  # Where the leaving edge stands in the basis.
    entering: int
    step: Number  # The leaving edge's offset after the pivot.
    rates: Array  # Each offset moves by the step times its rate.


class Corner(ABC):
    """A basis with the offsets of its valuation. In phase one, it lies outside H.

    Each arithmetic adds its own linear algebra. A place is a position in the basis, and its
    direction is how the values move as that edge's offset grows by 1 and the others stay sharp.
    """

    system: System
    basis: Array  # n sharp edges.
    offsets: Array
    violated: Array  # Whether each offset is negative.
    feasible: bool
    rounding: Number  # How far an offset may be from its true value.
    tiny_cost: Number  # Positive, and below every reduced cost that counts as such.

    def primal_pivot(self, place: int, slope: Number) -> Pivot:
        """Releases an edge whose reduced cost `slope` is negative, until another edge is sharp.

        Phase one moves past violated edges as they are mended, while the violations still fall.
        """
        rates = self.rates(place)
        moving = rates.nonzero()[0]
        nearing = moving[(rates[moving] > 0) == self.violated[moving]]
        if not len(nearing):
            raise Stuck
        falling = slope
        for entering in self.by_arrival(nearing, rates):
            falling += rates[entering]
            if not self.violated[entering] or falling >= slope / _FLATTENING:
                break
        return Pivot(place, entering, self.offsets[entering] / -rates[entering], rates)

    def dual_pivot(self, reduced_costs: Array) -> Pivot:
        """Makes the most violated edge sharp, so that no reduced cost turns negative."""
        entering = self.most_violated()
        mends = self.reduced_costs(1 * (self.system.edges == entering))
        places = np.flatnonzero(mends > self.system.tie * np.abs(mends).max())
        if not len(places):
            raise Stuck
        prices = np.maximum(reduced_costs[places], self.tiny_cost) / mends[places]
        place = places[self.system.best(-prices, self.basis[places])]
        return Pivot(place, entering, self.offsets[entering] / -mends[place], self.rates(place))

    def most_violated(self) -> int:
        return int(self.offsets.argmin())

    @abstractmethod
    def move(self, pivot: Pivot) -> None:
        """Exchanges the pivot's two edges, and brings the offsets up to date."""

    @abstractmethod
    def is_degenerate(self, pivot: Pivot) -> bool:
        """Whether only the noise keeps the entering edge from being sharp already."""

    @abstractmethod
    def reduced_costs(self, costs: Array) -> Array:
        """How the sum of all offsets, each times its cost, moves along each place's direction."""

    @abstractmethod
    def rates(self, place: int) -> Array:
        """How each offset moves along a place's direction."""

    @abstractmethod
    def by_arrival(self, edges: Array, rates: Array) -> Iterable[int]:
        """The edges in the order that their offsets reach 0. Of those at 0, the fastest leads."""

    @abstractmethod
    def shifted(self, offsets: Array, moves: Array) -> Array:
        """These offsets, after each value has moved by so much."""

    @abstractmethod
    def lengths(self) -> Array:
        """The length of each place's direction."""

    def steepness(self, places: Array, slopes: Array) -> Array:
        """Scores that rank these places by how far the objective falls per unit of length."""
        return -slopes / self.lengths()[places]
