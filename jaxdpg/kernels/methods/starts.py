"""The cold starts: ChooseInitialStrategies, with no work to find a good strategy."""

import chex
import jax.numpy as jnp
from jax import Array

from jaxdpg.kernels.arrays import indices
from jaxdpg.kernels.problem import Problem
from jaxdpg.options import Purpose


def cold_start(problem: Problem, given: Array) -> Array:
    """The other methods start "warm" from the heaviest edges, which are greedy for the values 0."""
    game, asks = problem.game, problem.settings.asks
    chex.assert_shape(given, (game.n,))

    def chosen() -> Array:
        draw = problem.draw(Purpose.START, 0, indices(game.m))
        score = jnp.where(asks("start", "warm"), game.sign * game.weight, 0)
        return game.best_edges(jnp.where(asks("start", "random"), draw, score))

    # A padded vertex has no edge, so any index will do there.
    return problem.driver.branch(
        asks("start", "given"), lambda: jnp.where(game.is_vertex, given, 0), chosen
    )
