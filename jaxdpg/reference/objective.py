"""Objective improvement: the paper's Algorithm 1, with the improvements of its Section 5."""

import functools
from collections.abc import Callable

import numpy as np

from jaxdpg.options import LOCAL_SWITCH_RULES, Purpose
from jaxdpg.reference.pivot_rules import Chooser
from jaxdpg.reference.run import Run
from jaxdpg.reference.simplex import Pivot, Stuck
from jaxdpg.reference.switch_rules import Switches, choose_switches, propose
from jaxdpg.reference.system import Array


class Search:
    """Algorithm 1 on one perturbed game."""

    def __init__(self, run: Run, chooser: Chooser, noise: float | None, biased: bool) -> None:
        self.chooser = chooser
        self.run, self.system, self.options = run, run.system, run.options
        turn, edges = run.counts["restarts"], run.system.edges
        draws = self.system.sign * (2 * run.draw(Purpose.NOISE, turn, edges) - 1)
        self.corner = run.arithmetic.perturbed_corner(run.strategy, noise, draws)
        self.factors: Array = np.ones(len(edges), self.system.dtype)  # The offset factors α.
        if biased:
            self.factors = (1 + 2 * run.draw(Purpose.FACTORS, turn, edges)) / 2
        self.has_pivoted = True  # Since σ last changed.
        self._seen: set[int] = set()  # A hash of each basis so far, with its σ.
        run.watch("restarts" if turn else "start", self)

    def objective_improvement(self) -> None:
        """Lines 3 to 7. Offsets are 0 or more within H, so f_σ is 0 only if all of σ's are."""
        self.reach_first_corner()
        while True:
            self.linear_programming()
            if (self.corner.offsets[self.run.strategy] == 0).all():
                return
            self.choose_better_strategies()

    def objective_function(self) -> Array:
        """Line 4: f_σ is the sum of all offsets, each times this cost."""
        costs = np.zeros_like(self.factors)
        costs[self.run.strategy] = self.factors[self.run.strategy]
        return costs

    def linear_programming(self) -> None:
        """Line 5: pivots until f_σ is minimal. Section 5.5 lets σ improve between two pivots."""
        mixes = self.options.updates == "every-pivot"
        while self.is_improving(self.reduced_costs):
            if not (mixes and self.has_pivoted and self.improve(at_minimum=False)):
                self.pivot(
                    "phase_two_pivots", *self.chooser.choose(self.corner, self.reduced_costs)
                )
                self.reach_first_corner()  # Only rounding can have left H.
        self.run.counts["linear_programs"] += 1

    def choose_better_strategies(self) -> None:
        """Line 7."""
        if not self.improve(at_minimum=True):
            self.improve_non_locally()

    def improve(self, at_minimum: bool) -> bool:
        """Section 5.1: moves vertices to edges of smaller offsets, so f_σ falls at this corner.

        A rule that proposes a whole strategy may leave f_σ as it is, if a pivot then lowers it.
        """
        run, switches = self.run, Switches(self.run, self.corner, self.factors)
        improvements, gains = switches.improvements
        if self.options.switch_rule not in LOCAL_SWITCH_RULES and (at_minimum or len(gains)):
            proposed, proposed_gains = propose(run, switches)
            local = np.count_nonzero(proposed_gains > 0)
            if local or (at_minimum and self.is_improving(self.lowered_costs(proposed, 0))):
                self.update(proposed, int(local))
                return True
        if len(gains):
            edges = choose_switches(run, improvements, gains, run.counts["local_updates"])
            self.update(edges, local=len(edges))
        return bool(len(gains))

    def improve_non_locally(self) -> None:
        """Sections 5.2 and 5.3: moves a vertex between stale edges, so that a pivot lowers f_σ.

        A vertex with a spare edge in the basis can move to it for free. That takes the factor of
        its old edge off that edge's reduced cost, and in a sharp game one such cost turns negative.
        """
        basis = self.corner.basis
        spare = basis[basis != self.replaced_by(basis)]
        # An old edge can be outside the basis only if the game is not sharp. It is replaced first.
        lowered = self.lowered_costs(spare, outside=-np.inf)
        if not (pays := lowered < 0).any():
            raise Stuck
        self.update(spare[pays][[self.system.best(-lowered[pays], spare[pays])]], local=0)

    def reach_first_corner(self) -> None:
        """Phase one, which the paper leaves to the LP solver. It starts from σ's own basis."""
        corner, dual = self.corner, self.options.phase_one == "dual" or self.run.counts["restarts"]
        while not corner.feasible:
            if dual:
                self.pivot("phase_one_pivots", corner.dual_pivot(self.reduced_costs))
            else:
                violations = corner.reduced_costs(-1 * corner.violated)
                self.pivot("phase_one_pivots", *self.chooser.choose(corner, violations))

    @functools.cached_property
    def reduced_costs(self) -> Array:
        """Those of f_σ. Each step forgets them."""
        return self.corner.reduced_costs(self.objective_function())

    def is_improving(self, reduced_costs: Array) -> bool:
        return bool(reduced_costs.min(initial=0) < -self.system.tie)

    def lowered_costs(self, edges: Array, outside: float) -> Array:
        """The reduced cost of the edge that each of these would replace in σ, once it has.

        `outside` stands for that of an edge outside the basis.
        """
        basis, costs = self.corner.basis, np.full_like(self.factors, outside)
        costs[basis] = self.reduced_costs - self.factors[basis]
        return costs[self.replaced_by(edges)]

    def replaced_by(self, edges: Array) -> Array:
        return self.run.strategy[self.system.source[edges]]

    def pivot(
        self, counter: str, pivot: Pivot, remember: Callable[[], None] = lambda: None
    ) -> None:
        """The one place where the basis changes."""
        self.take_step()
        is_degenerate = self.corner.is_degenerate(pivot)
        self.corner.move(pivot)
        remember()
        self.run.counts.update({counter: 1, "pivots": 1, "degenerate_pivots": int(is_degenerate)})
        self.has_pivoted = True
        self.run.watch(counter, self)
        if not self.run.arithmetic.updates_can_cycle:
            self.refuse_to_cycle()

    def update(self, edges: Array, local: int) -> None:
        """Moves σ to these edges, of which so many are local improvements."""
        self.take_step()
        self.run.switch(edges)
        self.run.counts.update(local_updates=local, nonlocal_updates=len(edges) - local)
        self.has_pivoted = False
        self.run.watch("local_updates" if local else "nonlocal_updates", self)

    def take_step(self) -> None:
        self.run.take_step()
        vars(self).pop("reduced_costs", None)
        if self.run.arithmetic.updates_can_cycle:
            self.refuse_to_cycle()

    def refuse_to_cycle(self) -> None:
        state = hash(np.sort(self.corner.basis).tobytes() + self.run.strategy.tobytes())
        if state in self._seen:
            raise Stuck
        self._seen.add(state)


def solve(run: Run) -> None:
    """One search is enough, unless the game is not sharp after all or a dual phase one cycles.

    Then a new search starts from σ, with fresh noise and offset factors. Each such restart ends
    unless its own draws tie. Rounding, or noise that changes the solution, can also call for one.
    """
    arithmetic, noise, biased = run.arithmetic, run.options.noise, run.options.offset_factors
    if arithmetic.is_solved(run.strategy):
        run.counts["linear_programs"] += 1  # f_σ is 0 at σ's own basis.
        return
    chooser = Chooser(run)
    while True:
        restarts = run.counts["restarts"]
        try:
            Search(run, chooser, noise, biased).objective_improvement()
            noise, biased = arithmetic.finer_noise(restarts), run.options.offset_factors
        except Stuck:
            noise, biased = None, True
        if arithmetic.is_final(run.strategy, restarts):
            return
        run.counts["restarts"] += 1
