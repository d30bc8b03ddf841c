"""The best offers of each vertex, in a game of one out-degree."""

import jax
import numpy as np
import pytest

import jaxdpg
from jaxdpg.games.batches import arrays_of
from jaxdpg.kernels.chance import chance_inequations
from jaxdpg.kernels.cpu import walking
from jaxdpg.kernels.inequations import inequations, signs
from jaxdpg.kernels.settings import Instance
from jaxdpg.solving.chance import folded


@pytest.mark.parametrize(
    ("family", "rows"), [("uniform", inequations), ("stochastic", chance_inequations)]
)
@jax.enable_x64(True)
def test_a_known_degree_spares_the_loop_over_the_edges(family, rows):
    arrays = arrays_of(folded(jaxdpg.random_games(1, 8, degree=3, family=family)[0]))

    def step(degree):
        instance = Instance(tuple(map(jax.numpy.asarray, arrays)), np.uint32(0), degree)
        return jax.jit(rows(instance, walking, signs).iterate)

    values = np.linspace(-1, 1, 8)
    np.testing.assert_allclose(step(3)(values), step(None)(values), rtol=1e-14)
    assert "while" in step(None).lower(values).as_text()
    assert "while" not in step(3).lower(values).as_text()
