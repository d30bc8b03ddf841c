"""Section 5.4: noise on the weights makes a game sharp, and offset factors make it improving.

Floats cannot hold noise that is provably small enough. So a search that gets stuck, or whose σ
fails on the true game, restarts from that σ with fresh draws.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxdpg.kernels import tolerances
from jaxdpg.kernels.arrays import indices, magnitude
from jaxdpg.kernels.problem import Problem
from jaxdpg.kernels.run import Ending, Run
from jaxdpg.options import Purpose


class Perturbation(NamedTuple):
    noise: Array  # [m]: how far each weight may be moved.
    factors: Array  # [m]: the offset factors α.


def perturbation_for(problem: Problem, run: Run) -> Perturbation:
    """For the search that begins now."""
    given, restarts = problem.settings.noise, run.counts.restarts
    noise = tolerances.default_noise(problem.strict_tolerance)
    # Being stuck calls for noise. Failing on the true game shows that there was too much.
    less = jnp.where(run.ending == Ending.SOLVED, jnp.exp2(-5 * restarts.astype(noise.dtype)), 1)
    noise = jnp.where((restarts > 0) | (given < 0), noise * less, given)
    is_biased = problem.settings.asks("offset_factors", True) | (run.ending == Ending.STUCK)
    draw = problem.draw(Purpose.FACTORS, restarts, indices(problem.game.m))
    return Perturbation(
        noise * _sizes(problem, run.faulty_scale), jnp.where(is_biased, 0.5 + draw, 1)
    )


def perturbed_weights(problem: Problem, run: Run, noise: Array) -> Array:
    draw = problem.draw(Purpose.NOISE, run.counts.restarts, indices(problem.game.m))
    return problem.game.weight + problem.game.sign * noise * (2 * draw - 1)


def _sizes(problem: Problem, scale: Array) -> Array:
    """[m]: what each edge's noise is relative to; mostly the largest weight an owner prefers.

    A search at a small scale settles many scales at once, if noise does not drown their weights.
    """
    game = problem.game
    size = jnp.minimum(magnitude(game.best_offers(jnp.zeros_like(game.owner))), scale)
    own = jnp.maximum(jnp.abs(game.weight), game.unit)
    return jnp.where(jnp.isfinite(scale) & (own < tolerances.DWARFED * size), own, size)
