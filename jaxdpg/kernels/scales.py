"""Checks each vertex's move at that vertex's own scale.

The error bound is relative to a game's largest value, so beside a penalty of -1e12 it says nothing
about a vertex worth 100. A vertex's scale is what its play earns with all weights made positive.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxdpg.kernels import tolerances
from jaxdpg.kernels.arrays import has_subnormal, highest, magnitude, some
from jaxdpg.kernels.evaluation import outcome
from jaxdpg.kernels.inequations import Inequations
from jaxdpg.kernels.problem import Problem


class Faults(NamedTuple):
    """What the error bound was too coarse to show."""

    wrong: Array  # [n]: the vertex has a better edge.
    scale: Array  # []: the largest scale at which one has; infinite if none has.
    undecided: Array  # []: this precision cannot tell which edge is best at some vertex.

    @classmethod
    def none(cls, game: Inequations) -> "Faults":
        return cls(jnp.zeros(game.n, bool), jnp.array(np.inf, game.owner.dtype), jnp.bool_(False))

    @property
    def some_wrong(self) -> Array:
        return self.scale < np.inf

    @property
    def found(self) -> Array:
        return self.some_wrong | self.undecided


def faults_of(problem: Problem, strategy: Array, plays: Any, values: Array, bound: Array) -> Faults:
    """Looks only once the error bound meets the tolerance, and at vertices too small for it."""
    game, tolerance, largest = problem.game, problem.tolerance, magnitude(values)

    def is_small(size: Array) -> Array:
        return game.is_vertex & (bound > tolerance * size) & (tolerances.SMALL * largest > size)

    def look() -> Faults:
        scale = outcome(problem, plays, jnp.abs(game.chosen(game.weight, strategy)))
        edge_scale = jnp.abs(game.weight) + game.discount * game.ahead(scale)
        offsets, eps = game.offsets(values), tolerances.eps(values)
        gain = game.best(-offsets - (4 + game.roundings) * eps * edge_scale)
        wrong = is_small(scale) & (
            gain > tolerances.own_gain(scale, tolerance, problem.contraction)
        )
        # Large weights that cancel can hide whether a play of far smaller weights is better.
        here = game.at_source(scale)
        blur, fine = 4 * eps * jnp.maximum(here, edge_scale), jnp.minimum(here, edge_scale)
        hidden = (offsets <= blur) & (blur > 8 * tolerance * jnp.maximum(fine, game.unit))
        hidden &= game.at_source(is_small(jnp.abs(values)))
        return Faults(
            wrong,
            jnp.where(some(wrong), highest(jnp.where(wrong, scale + gain, 0)), np.inf),
            some(game.is_edge & hidden) | has_subnormal(game.weight),
        )

    looks = problem.at_own_scale & (bound <= tolerance * largest) & some(is_small(jnp.abs(values)))
    return problem.driver.branch(looks, look, lambda: Faults.none(game))
