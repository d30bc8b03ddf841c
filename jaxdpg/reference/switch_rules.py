"""Local improvements (Section 5.1), and the switch rules.

"all", "best" and "random" say which local improvements to apply. The other rules score each edge,
and so propose a whole strategy: each vertex's edge of the highest score.
"""

import functools
from collections.abc import Callable

import numpy as np

from jaxdpg.options import Purpose
from jaxdpg.reference.run import Run
from jaxdpg.reference.simplex import Corner
from jaxdpg.reference.system import Array
from jaxdpg.rules import in_float64

_STEPS_AHEAD = 10


class Switches:
    """What a rule may know of each edge at a corner, under the names that users know it by."""

    def __init__(self, run: Run, corner: Corner, factors: Array) -> None:
        self._run, self._system, self._corner, self._factors = run, run.system, corner, factors
        self.source, self._offset = run.system.source, corner.offsets * factors
        self.chosen, self.in_basis = self._marked(run.strategy), self._marked(corner.basis)
        self.updates = run.counts["local_updates"] + run.counts["nonlocal_updates"]
        self.iterations = 0
        edges, gains = self.moves_to(run.system.least(self._offset))
        self.improvements = edges[gains > 0], gains[gains > 0]

    def moves_to(self, strategy: Array) -> tuple[Array, Array]:
        """Its edges that σ lacks, with their gains. A gain by rounding alone does not count."""
        moved = strategy != self._run.strategy
        old, new = self._offset[self._run.strategy[moved]], self._offset[strategy[moved]]
        gains = old - new
        counts = (gains < 0) | (gains > self._corner.rounding) | (new == 0)
        return strategy[moved], np.where(counts, gains, 0)

    @functools.cached_property
    def offset(self) -> Array:
        return self._offset.copy()  # In NumPy, a rule's `-=` would change the original.

    @functools.cached_property
    def least(self) -> Array:
        """Whether σ has the edge after all local improvements."""
        (edges, _), strategy = self.improvements, self._run.strategy.copy()
        strategy[self.source[edges]] = edges
        return self._marked(strategy)

    @functools.cached_property
    def gain(self) -> Array:
        return self._offset[self._run.strategy][self.source] - self._offset

    @functools.cached_property
    def random(self) -> Array:
        return self._run.draw(Purpose.SWITCH, self.updates, self._system.edges)

    def highest(self, score: Array) -> Array:
        return self._system.highest(np.asarray(score, self._system.dtype))

    def prices(self, costs: Array) -> Array:
        """Its reduced cost in the sum of all offsets, each times a given cost."""
        system = self._system
        reduced = self._corner.reduced_costs(self._factors * system.numbers(costs))
        prices: Array = np.full(system.m, -np.inf, system.dtype)
        prices[self._corner.basis] = np.where(abs(reduced) > system.tie, reduced, 0 * reduced)
        return prices

    def offset_ahead(self, steps: int) -> Array:
        """A step of value iteration moves each value by its vertex's least offset."""
        system, offsets = self._system, self._corner.offsets
        for _ in range(steps):
            offsets = self._corner.shifted(offsets, offsets[system.least(offsets)] * -system.owner)
        self.iterations += steps
        return offsets

    def _marked(self, edges: Array) -> Array:
        return np.bincount(edges, minlength=self._system.m) > 0


def combined(switches: Switches) -> Array:
    """All local improvements; and a vertex with edges in the basis takes the dearest of them."""
    price = switches.prices(switches.least & ~switches.in_basis)
    return np.where(switches.highest(price) > -np.inf, price, switches.least)


RULES: dict[str, Callable[[Switches], Array]] = {
    "combined": combined,
    "look-ahead": lambda switches: -switches.offset_ahead(_STEPS_AHEAD),
}


def propose(run: Run, switches: Switches) -> tuple[Array, Array]:
    """The edges that the rule moves σ to, with their gains. Together they do not raise f_σ."""
    system, rule = run.system, run.options.switch_rule
    score = RULES[rule] if isinstance(rule, str) else in_float64(rule)
    scores = system.scores(score(switches), "switch", system.m)
    run.counts["iterations"] += switches.iterations
    tied = system.ties(scores, system.highest(scores))
    # A tie goes to σ's edge, and else to the first.
    edges, gains = switches.moves_to(np.where(tied[run.strategy], run.strategy, system.first(tied)))
    # Section 5.1 lets some offsets rise, if the sum falls.
    kept = (gains >= 0) | (gains.sum() > np.abs(gains).sum() * system.tie)
    return edges[kept], gains[kept]


def choose_switches(run: Run, edges: Array, gains: Array, turn: int) -> Array:
    """The local improvements to apply. Among equally good ones, that of the lowest vertex wins."""
    vertices = run.system.source[edges]
    match run.options.switch_rule:
        case "best":
            return edges[[run.system.best(gains, vertices)]]
        case "random":
            return edges[[run.system.best(run.draw(Purpose.SWITCH, turn, vertices), vertices)]]
        case _:
            return edges
