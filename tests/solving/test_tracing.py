import dataclasses

import jax
import numpy as np
import pytest

import jaxdpg

GAME = jaxdpg.random_games(1, 8)[0]


@pytest.mark.parametrize("scale", [1e-300, 1e290])
def test_extreme_weights_take_the_steps_of_solve(scale):
    game = dataclasses.replace(GAME, weight=GAME.weight * scale)
    steps, solution = jaxdpg.trace(game, start="first"), jaxdpg.solve(game, start="first")
    assert sum(step.kind.endswith("pivot") for step in steps) == solution.stats.pivots > 0
    np.testing.assert_array_equal(steps[-1].values, solution.values)


def test_what_cannot_be_traced_is_named():
    with pytest.raises(jaxdpg.InvalidGameError, match="not finite"):
        jaxdpg.trace(dataclasses.replace(GAME, weight=GAME.weight * np.nan))
    for precision in ("float64", "exact"):
        with pytest.raises(ValueError, match="one seed"):
            jaxdpg.trace(GAME, seed=[1, 2], precision=precision)
    for call in (jaxdpg.trace, lambda game: jaxdpg.solve([game])):
        with pytest.raises(TypeError, match="cannot run under jit"):
            jax.jit(call)(GAME)
