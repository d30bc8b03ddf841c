"""Pivot rules: the improving edge with the highest score leaves, and the lowest index wins ties."""

import functools
from collections.abc import Callable

import numpy as np

from jaxdpg.options import PivotRule, Purpose
from jaxdpg.reference import remembering
from jaxdpg.reference.run import Run
from jaxdpg.reference.simplex import Corner, Pivot, Stuck
from jaxdpg.reference.system import Array, Number
from jaxdpg.rules import checked, with_memory


class Candidates:
    """What a rule may know of each basis edge, under the names that users know it by."""

    def __init__(self, run: Run, corner: Corner, reduced_costs: Array) -> None:
        self._run, self._corner, self._pivots = run, corner, dict[int, Pivot]()
        self.edge, self.reduced_cost = corner.basis, reduced_costs
        self.improving = reduced_costs < -run.system.tie
        self.places: Array = self.improving.nonzero()[0]
        self.pivots, self.feasible = run.counts["pivots"], corner.feasible
        self.updates = run.counts["local_updates"] + run.counts["nonlocal_updates"]

    @functools.cached_property
    def random(self) -> Array:
        return self._run.draw(Purpose.PIVOT, self.pivots, self.edge)

    def edge_length(self) -> Array:
        return self._corner.lengths()

    def steepness(self) -> Array:
        return self._spread(self._corner.steepness(self.places, self.reduced_cost[self.places]))

    def step_length(self) -> Array:
        return self._spread([self.pivot_at(place).step for place in self.places])

    def improvement(self) -> Array:
        return self._spread([self._fall(self.pivot_at(place)) for place in self.places])

    def pivot_at(self, place: int) -> Pivot:
        if place not in self._pivots:
            self._pivots[place] = self._corner.primal_pivot(place, self.reduced_cost[place])
        return self._pivots[place]

    def _fall(self, pivot: Pivot) -> Number:
        """How far the objective would fall. In phase one, it is the sum of the violations."""
        if self.feasible:
            return pivot.step * -self.reduced_cost[pivot.place]
        moved = self._corner.violated & pivot.rates.astype(bool)
        return np.minimum(pivot.rates[moved] * pivot.step, -self._corner.offsets[moved]).sum()

    def _spread(self, of_improving: Array) -> Array:
        """An entry for each basis edge, which is 0 unless the edge is improving."""
        entries = self._run.system.numbers([0]).repeat(len(self.edge))
        entries[self.places] = of_improving
        return entries


class ChosenPivot:
    """What a rule's `update` may know. Arrays have an entry for each edge of the game."""

    def __init__(self, run: Run, corner: Corner, before: Candidates, pivot: Pivot) -> None:
        self._run, self._corner = run, corner
        self.leaving, self.entering = before.edge[pivot.place], np.int64(pivot.entering)
        self.pivots, self.updates, self.feasible = before.pivots, before.updates, before.feasible

    @functools.cached_property
    def random(self) -> Array:
        return self._run.draw(Purpose.PIVOT, self.pivots, self._run.system.edges)

    def row(self) -> Array:
        system = self._run.system
        row = system.numbers([0]).repeat(system.m)
        row[self._corner.basis] = self._corner.reduced_costs(1 * (system.edges == self.leaving))
        return row


RULES: dict[str, Callable[..., Array]] = {
    "dantzig": lambda candidates: -candidates.reduced_cost,
    "bland": lambda candidates: -candidates.edge,
    "steepest-edge": Candidates.steepness,
    "greatest-improvement": Candidates.improvement,
    "random-edge": lambda candidates: candidates.random,
    "zadeh": remembering.ZADEH,
    "cunningham": remembering.CUNNINGHAM,
    "devex": remembering.DEVEX,
    "random-facet": remembering.RANDOM_FACET,
}


class Chooser:
    """A pivot rule with its memory, which lasts for the whole run."""

    def __init__(self, run: Run) -> None:
        rule, self._run = run.options.pivot_rule, run
        self._rule: PivotRule = with_memory(RULES[rule]) if isinstance(rule, str) else checked(rule)
        self._memory = self._rule.init(run.system.m)

    def choose(self, corner: Corner, reduced_costs: Array) -> tuple[Pivot, Callable[[], None]]:
        """The pivot, and a function that tells the rule of it once it is made."""
        run, candidates = self._run, Candidates(self._run, corner, reduced_costs)
        if not len(places := candidates.places):
            raise Stuck
        scores = self._rule.score(candidates, self._memory)
        scores = run.system.scores(scores, "pivot", len(corner.basis), places)
        pivot = candidates.pivot_at(places[run.system.best(scores, corner.basis[places])])

        def remember() -> None:
            made = ChosenPivot(run, corner, candidates, pivot)
            self._memory = self._rule.update(self._memory, made)

        return pivot, remember
