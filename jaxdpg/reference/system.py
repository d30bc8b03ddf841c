"""A game's inequations, in arrays of floats or of rationals."""

from abc import ABC, abstractmethod
from typing import Any, TypeAlias

import numpy as np

from jaxdpg.rules import warn_of_nan

Array: TypeAlias = Any  # A NumPy array. Rationals have the dtype object.
Number: TypeAlias = Any


class System(ABC):
    """H: sign * (val[source] - weight - discount * val[target]) >= 0 for every edge."""

    dtype: type
    tie: float  # Relative differences up to this are ties.
    has_chance = False

    def __init__(self, game: Any) -> None:
        self.source, self.target = np.asarray(game.source), np.asarray(game.target)
        self.weight, self.discount = self.numbers(game.weight), self.numbers(game.discount)
        self.owner: Array = np.where(game.maximiser, 1, -1).astype(self.dtype)
        self.sign, self.n, self.m = self.owner[self.source], len(self.owner), len(self.source)
        self.edges, self.slack = np.arange(self.m), 1 - self.discount.max()
        self._by_source = np.argsort(self.source, kind="stable")
        self._firsts = np.searchsorted(self.source[self._by_source], np.arange(self.n))
        self._evaluated: tuple[bytes, Array] = b"", None
        self._gave_nan: set[str] = set()  # The kinds of rule that have had their warning.

    @abstractmethod
    def numbers(self, given: Any) -> Array:
        """A sequence of any real numbers, as an array of this system's."""

    @abstractmethod
    def evaluate(self, strategy: Array, weight: Array) -> Array:
        """The outcome from each vertex when both players follow σ, under the given weights."""

    def valuation(self, strategy: Array) -> Array:
        """val(σ). The last one is kept, since several tests ask for it in a row."""
        if (key := strategy.tobytes()) != self._evaluated[0]:
            self._evaluated = key, self.evaluate(strategy, self.weight)
        return self._evaluated[1]

    def ahead(self, values: Array) -> Array:
        """The value that each edge leads to. With chance, it is an expected value."""
        return values[self.target]

    def offsets(self, values: Array, weight: Array = None) -> Array:
        """By how much the values satisfy each edge's inequation."""
        weight = self.weight if weight is None else weight
        return self.sign * (values[self.source] - (weight + self.discount * self.ahead(values)))

    def sweep(self, values: Array) -> tuple[Array, Array]:
        """One step of value iteration, and its greedy strategy."""
        offers = self.weight + self.discount * self.ahead(values)
        greedy = self.greedy(offers)
        return offers[greedy], greedy

    def greedy(self, offers: Array) -> Array:
        """The strategy that takes each vertex's first edge of the best offer to its owner."""
        return self.least(-self.sign * offers)

    def largest_preferred_weight(self) -> Number:
        """The scale of the noise. A huge penalty on an edge that is easily avoided is left out."""
        return np.abs(self.weight[self.greedy(self.weight)]).max()

    def least(self, score: Array) -> Array:
        """The strategy that takes each vertex's first edge of the least score."""
        return self.first(score == self._per_vertex(np.fmin, score)[self.source])

    def first(self, is_wanted: Array) -> Array:
        """The strategy that takes each vertex's first wanted edge, or else its first edge."""
        return self._per_vertex(np.minimum, self.edges + self.m * ~is_wanted) % self.m

    def highest(self, score: Array) -> Array:
        """For each edge, the highest score among the edges of its vertex."""
        return self._per_vertex(np.fmax, score)[self.source]

    def ties(self, scores: Array, highest: Array) -> Array:
        """Which scores are as good as the highest."""
        if not self.tie:
            return scores == highest
        return scores >= highest * (1 - self.tie * np.sign(highest))

    def best(self, scores: Array, names: Array) -> int:
        """The position of the highest score, and of the lowest name among ties."""
        tied = self.ties(scores, scores.max()).nonzero()[0]
        return int(tied[names[tied].argmin()])

    def scores(self, answer: Any, kind: str, length: int, used: Any = slice(None)) -> Array:
        """The used part of a rule's answer as an array, in which a NaN is the lowest score."""
        if np.shape(answer) != (length,):
            shown = getattr(answer, "shape", type(answer).__name__)
            raise ValueError(
                f"a {kind} rule must return one score for each edge, an array of shape "
                f"{(length,)}, but it returned {shown}"
            )
        is_jax = not isinstance(answer, list | np.ndarray)  # Fractions compare only with Python's.
        scores: Array = np.asarray(answer.tolist() if is_jax else answer, self.dtype)[used]
        if not (is_number := scores == scores).all() and kind not in self._gave_nan:
            self._gave_nan.add(kind)
            warn_of_nan(kind)
        return np.where(is_number, scores, -np.inf)

    def _per_vertex(self, combine: np.ufunc, of_edges: Array) -> Array:
        return combine.reduceat(of_edges[self._by_source], self._firsts)
