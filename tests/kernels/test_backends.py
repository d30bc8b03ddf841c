"""Both back ends against dense linear algebra."""

import jax
import numpy as np
import pytest

from jaxdpg.kernels import doubling, walking
from jaxdpg.kernels.cycling import new_watch, watch_basis

N = 9


@pytest.mark.parametrize("backend", [walking, doubling])
def test_solves_rows_and_columns_match_the_inverse(backend):
    @jax.jit
    def solves(parent, gain, b):
        forest = backend.factor(parent, gain)
        links, index = backend.link(forest), np.int32(3)
        return (
            backend.solve(forest, b),
            backend.solve_transposed(forest, b),
            backend.column(links, index),
            backend.rows(links, lambda i: [(i, gain[0] * 0 + 1)], index, None),
            backend.echoes(forest).clip(1),
        )

    rng = np.random.default_rng(0)
    for _ in range(40):
        parent, gain, b = rng.integers(0, N, N, np.int32), *rng.uniform(0.1, 0.95, (2, N))
        inverse = np.linalg.inv(np.eye(N) - gain[:, None] * np.eye(N)[parent])
        expected = (inverse @ b, b @ inverse, inverse[:, 3], inverse[3], inverse.diagonal())
        np.testing.assert_allclose(solves(parent, gain, b), expected, rtol=1e-4, atol=1e-6)


@pytest.mark.parametrize(("period", "cycles"), [(6, True), (1000, False)])
def test_the_watch_sees_a_cycle_of_bases_and_nothing_else(period, cycles):
    def pivot(watch, turn):
        watch = watch_basis(watch, turn % period, (turn + 1) % period)
        return watch, watch.cycles

    assert jax.lax.scan(pivot, new_watch(), np.arange(60, dtype=np.int32))[1].any() == cycles
