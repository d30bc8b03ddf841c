"""The state of objective improvement, and the perturbed game that it works on (Section 5.4)."""

import enum
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxdpg.kernels.arrays import indices, magnitude
from jaxdpg.kernels.corner import Corner
from jaxdpg.kernels.cycling import Watch, new_watch
from jaxdpg.kernels.draws import Purpose
from jaxdpg.kernels.problem import Problem
from jaxdpg.kernels.run import Counts
from jaxdpg.kernels.simplex import corner_of


class Move(enum.IntEnum):
    """What the last step did. From `SOLVED` on, it ended the search."""

    START = 0
    PHASE_ONE_PIVOT = 1
    PHASE_TWO_PIVOT = 2
    LOCAL = 3
    NON_LOCAL = 4
    NONE = 5  # It looked for a local improvement between pivots, in vain.
    SOLVED = 6
    STUCK = 7  # It cycled, or rounding left no way on.
    OUT_OF_STEPS = 8
    NOT_BEGUN = 9


class Search(NamedTuple):
    corner: Corner
    priced: Array  # []: the corner's reduced costs are those of the current objective.
    strategy: Array  # [n]: σ.
    factors: Array  # [m]: the offset factors α.
    noise: Array  # []: no weight was moved further.
    move: Array  # []
    counts: Counts
    watch: Watch

    @property
    def running(self) -> Array:
        return self.move < Move.SOLVED


def begin_search(
    problem: Problem, strategy: Array, noise: Array, biased: Array, counts: Counts
) -> Search:
    """Makes the game sharp and, if `biased`, improving, and takes σ's edges as the basis."""
    game = problem.game
    # The scale is the largest weight that an owner would choose. A penalty does not show in values.
    noise = noise * magnitude(game.best_offers(jnp.zeros_like(game.owner)))
    corner = corner_of(problem, strategy, perturbed_weights(problem, noise, counts.restarts))
    draw = problem.draw(Purpose.FACTORS, counts.restarts, indices(game.m))
    factors = jnp.where(biased, 0.5 + draw, 1)
    start = jnp.int32(Move.START)
    return Search(corner, jnp.bool_(False), strategy, factors, noise, start, counts, new_watch())


def perturbed_weights(problem: Problem, noise: Array, restarts: Array) -> Array:
    draw = problem.draw(Purpose.NOISE, restarts, indices(problem.game.m))
    return problem.game.weight + problem.game.sign * noise * (2 * draw - 1)


def objective(problem: Problem, search: Search) -> Array:
    """f_σ at the current valuation."""
    return jnp.sum(problem.game.chosen(search.factors * search.corner.offsets, search.strategy))
