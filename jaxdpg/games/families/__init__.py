"""Families of games: random ones, and those built to be hard.

Game `i` of a family depends only on the seed, `i` and the parameters, and is the same in every
release. To add a family, write its function and give it a line in `FAMILIES`.
"""

import dataclasses
import warnings
from collections.abc import Callable
from typing import Any

from jaxdpg.errors import InvalidGameError
from jaxdpg.games.families import chance, lattices, lower_bounds, uniform
from jaxdpg.games.families.lower_bounds import LowerBound
from jaxdpg.games.families.on_device import random_game
from jaxdpg.games.families.sampling import (
    DEFAULT_DEGREE,
    DEFAULT_DISCOUNT,
    DEFAULT_OUTCOMES,
    MOST_EDGES,
    Degree,
    Discount,
    degree_range,
    discount_range,
    game_keys,
    whole_number,
)

__all__ = ["FAMILIES", "Family", "family_called", "random_game", "random_games"]


@dataclasses.dataclass(frozen=True)
class Family:
    # make(keys, vertices, degree, discount) returns a batch with one game per key.
    make: Callable[..., Any]
    degree: int | None = None  # Set if the family's graph has a fixed out-degree.
    takes_ranges: bool = False  # Whether the degree and the discount may be (low, high).
    has_chance: bool = False  # Then `make` also takes the number of outcomes.

    @property
    def lower_bound(self) -> LowerBound | None:
        """Set if the family has only one game of each size, with its own degrees and discount."""
        return self.make if isinstance(self.make, LowerBound) else None


FAMILIES = {
    "uniform": Family(uniform.plain, takes_ranges=True),
    "bipartite": Family(uniform.bipartite),
    "edge-discounts": Family(uniform.edge_discounts),
    "integer": Family(uniform.integer),
    "cycle": Family(lattices.cycle),
    "ladder": Family(lattices.ladder, degree=2),
    "grid": Family(lattices.grid, degree=4),
    "stochastic": Family(chance.two_players, has_chance=True),
    "mdp": Family(chance.one_player, has_chance=True),
    "friedmann": Family(LowerBound(lower_bounds.friedmann)),
    "two-counters": Family(LowerBound(lower_bounds.two_counters)),
    "maat": Family(LowerBound(lower_bounds.maat)),
    "core": Family(LowerBound(lower_bounds.core)),
}


def family_called(name: str) -> Family:
    if not isinstance(name, str) or name not in FAMILIES:
        raise ValueError(f"family must be one of {', '.join(FAMILIES)}, not {name!r}")
    return FAMILIES[name]


def random_games(
    count: int,
    vertices: int,
    degree: Degree | None = None,
    discount: Discount = DEFAULT_DISCOUNT,
    seed: int = 0,
    *,
    first: int = 0,
    family: str = "uniform",
    outcomes: int | None = None,
) -> Any:
    """A batch of a family's games, numbered `first` to `first + count - 1` as in a sweep.

    In the uniform family, a fair coin gives each vertex its owner. Its successors, 4 by default,
    are distinct and uniform among all vertices, itself included. Weights are uniform in [-1, 1]. A
    `(low, high)` range, ends included, draws a `degree` for each vertex or a `discount` for each
    edge. docs/lab.md describes the other families, which take no ranges. A hard family, such as
    "friedmann", gives copies of its largest game that has at most so many vertices.

    The families "stochastic" and "mdp" give a `StochasticGame` with so many players' vertices. Each
    of their edges has so many `outcomes`, 3 by default.
    """
    chosen, keys = family_called(family), game_keys(count, seed, first)
    vertices = whole_number(vertices, "vertices", 1, MOST_EDGES)
    if outcomes is not None and not chosen.has_chance:
        raise ValueError(
            f"the {family} family has no chance, so no outcomes; try stochastic or mdp"
        )
    if chosen.lower_bound:
        if degree is not None or set(discount_range(discount)) != {DEFAULT_DISCOUNT}:
            warnings.warn(f"the {family} family has its own degrees and discount", stacklevel=2)
        return chosen.lower_bound(keys, vertices)
    if degree is None:
        degree = chosen.degree or DEFAULT_DEGREE
    if chosen.takes_ranges:
        return chosen.make(keys, vertices, degree, discount)
    degrees, discounts = degree_range(degree), discount_range(discount)
    if degrees[0] != degrees[1] or discounts[0] != discounts[1]:
        raise InvalidGameError(f"the {family} family takes one degree and one discount, no range")
    if chosen.degree not in (None, degrees[0]):
        warnings.warn(
            f"the degree is not used, since the {family} family's is always {chosen.degree}",
            stacklevel=2,
        )
    more = [DEFAULT_OUTCOMES if outcomes is None else outcomes] * chosen.has_chance
    return chosen.make(keys, vertices, chosen.degree or degrees[0], discounts[0], *more)
