import jax.numpy as jnp
import numpy as np

from jaxdpg.kernels import derivatives


def test_a_sum_of_moves_ends_even_if_its_terms_never_shrink(monkeypatch):
    monkeypatch.setattr(derivatives, "_MOST_TERMS", 100)
    np.testing.assert_allclose(
        derivatives._summed(lambda x: x / 2, jnp.ones(3), jnp.float32(0.5)), 2, rtol=1e-6
    )
    assert np.isnan(derivatives._summed(lambda x: 0 * x, jnp.ones(3), jnp.float32(0.5))).all()
