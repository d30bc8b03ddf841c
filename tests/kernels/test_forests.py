"""Both ways to solve a strategy's equations, against dense linear algebra."""

import jax
import numpy as np
import pytest

from jaxdpg.kernels.cpu import walking
from jaxdpg.kernels.lockstep import doubling

N = 19


@pytest.mark.parametrize("graphs", [walking, doubling])
def test_a_solve_matches_the_inverse(graphs):
    solve = jax.jit(lambda parent, gain, b: graphs.solve(graphs.factor(parent, gain), b))
    rng = np.random.default_rng(0)
    one_long_cycle = np.roll(np.arange(N, dtype=np.int32), 1)
    for parent in [one_long_cycle, *rng.integers(0, N, (40, N), np.int32)]:
        gain, b = rng.uniform(0.1, 0.95, (2, N))
        expected = np.linalg.solve(np.eye(N) - gain[:, None] * np.eye(N)[parent], b)
        np.testing.assert_allclose(solve(parent, gain, b), expected, rtol=1e-4)


@pytest.mark.parametrize("graphs", [walking, doubling])
def test_a_group_maximum_ignores_padding(graphs):
    scores, groups = np.float32([3, -1, 4, 1, -5, 9, 99]), np.int32([0, 1, 0, 2, 1, 2, 0])
    found = graphs.segment_max(lambda pick: pick(jax.numpy.asarray(scores)), groups, 3, 6)
    assert found.tolist() == [4, -1, 9]


@pytest.mark.parametrize("graphs", [walking, doubling])
@pytest.mark.parametrize("segments", [5, 300])  # Lockstep masks few, and sorts many.
def test_a_group_sum_adds_each_term_once(graphs, segments):
    rng = np.random.default_rng(segments)
    groups = np.int32(np.r_[rng.integers(1, segments, 400), [2] * 600])
    terms = np.float32(rng.integers(-99, 99, len(groups)))
    found = jax.jit(lambda groups, terms: graphs.segment_sum(groups, segments)(terms))(
        groups, terms
    )
    assert found.tolist() == np.bincount(groups, terms, segments).tolist()
