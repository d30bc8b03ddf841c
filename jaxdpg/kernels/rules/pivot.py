"""Pivot rules: which improving edge leaves the basis.

A rule gives each basis edge a score. The improving edge with the highest score leaves, and among
equal scores the one with the lowest index.
"""

import dataclasses
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxdpg.kernels.rules import remembering
from jaxdpg.options import PivotRule
from jaxdpg.rules import with_memory


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Candidates:
    """What a rule may know. Arrays have an entry for each basis edge; unused ones cost nothing."""

    edge: Array  # Its index in the game.
    reduced_cost: Array  # The change of the objective as its offset grows by 1.
    improving: Array  # Whether it may leave. The scores of the others are ignored.
    random: Array  # A fresh uniform draw in [0, 1).
    pivots: Array  # []: pivots so far.
    updates: Array  # []: local and non-local updates so far.
    feasible: Array  # []: false in phase one, whose objective is the sum of the violations.
    _measure: Callable[[str], Array] = dataclasses.field(repr=False)

    def edge_length(self) -> Array:
        """How far the valuation moves as its offset grows by 1. Costs one pass for all."""
        return self._measure("edge_length")

    def step_length(self) -> Array:
        """Its offset after the pivot. Costs a ratio test for each."""
        return self._measure("step_length")

    def improvement(self) -> Array:
        """How far the objective would fall. Costs a ratio test for each."""
        return self._measure("improvement")


@dataclasses.dataclass(frozen=True)
class ChosenPivot:
    """What a rule's `update` may know. Arrays have an entry for each edge of the game."""

    leaving: Array  # []
    entering: Array  # []
    # These four are as `Candidates` had them when the pivot was chosen.
    pivots: Array  # []
    updates: Array  # []
    feasible: Array  # []
    random: Array
    # How fast the leaving edge's offset grows with that of each edge of the new basis; else 0.
    row: Callable[[], Array]


RULES: dict[str, Callable[..., Any]] = {
    "dantzig": lambda candidates: -candidates.reduced_cost,
    "bland": lambda candidates: jnp.zeros_like(candidates.reduced_cost),
    "steepest-edge": lambda candidates: -candidates.reduced_cost / candidates.edge_length(),
    "greatest-improvement": lambda candidates: candidates.improvement(),
    "random-edge": lambda candidates: candidates.random,
    "zadeh": remembering.ZADEH,
    "cunningham": remembering.CUNNINGHAM,
    "devex": remembering.DEVEX,
    "random-facet": remembering.RANDOM_FACET,
}


def pivot_rule(given: Any) -> PivotRule:
    """From a name or an `OwnRule`."""
    return with_memory(RULES[given] if isinstance(given, str) else given.rule)
