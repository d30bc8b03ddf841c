"""The switch rules that propose a whole strategy: "combined", "look-ahead" and users' own.

A rule gives each edge a score, and proposes each vertex's edge of the highest score. Among equal
scores σ's edge stays, or else the first wins.
"""

import dataclasses
from collections.abc import Callable
from typing import TypeAlias

import jax.numpy as jnp
from jax import Array

from jaxdpg.kernels.arrays import as_scores


@dataclasses.dataclass(frozen=True)
class Switches:
    """What a rule may know. Arrays have an entry for each edge; unused ones cost nothing."""

    source: Array  # The vertex that it leaves.
    offset: Array  # Times its factor. It is infinite for a padded edge.
    gain: Array  # How far f_σ falls if its vertex switches to it; negative if f_σ rises.
    chosen: Array  # Whether σ has it.
    least: Array  # Whether σ has it after all local improvements.
    in_basis: Array
    random: Array  # A uniform draw in [0, 1), fresh after each update.
    updates: Array  # []: local and non-local updates so far.
    # The highest of some scores among the edges of its vertex.
    highest: Callable[[Array], Array]
    # Its reduced cost in the sum of all offsets, each times a given cost; -inf outside the basis.
    prices: Callable[[Array], Array]
    # Its offset, without the factor, after so many steps of value iteration from the corner.
    offset_ahead: Callable[[int], Array]


Rule: TypeAlias = Callable[[Switches], Array]


def combined(switches: Switches) -> Array:
    """All local improvements; and a vertex with basis edges takes the one of the highest price.

    A basis edge is sharp, so f_σ does not rise, and the cheaper ones stay free to be released.
    No price depends on which basis edges σ takes, so all vertices can choose at once.
    """
    price = switches.prices(switches.least & ~switches.in_basis)
    return jnp.where(switches.highest(price) > -jnp.inf, price, switches.least)


RULES: dict[str, Rule] = {
    "combined": combined,
    "look-ahead": lambda switches: -switches.offset_ahead(10),
}


def scores(rule: str | Rule, switches: Switches) -> Array:
    returned = (RULES[rule] if isinstance(rule, str) else rule)(switches)
    return as_scores(returned, switches.offset, "a switch rule must return one score for each edge")
