"""Blocks of a batch, and the sums of a traced game's probabilities, taken in integers."""

import math

import jax
import numpy as np
import pytest

from jaxdpg.games.stochastic import indexing
from jaxdpg.games.stochastic.indexing import sums_by_group


@pytest.mark.parametrize("dtype", [np.float16, np.float32, np.float64])
@pytest.mark.parametrize("terms", [3, 1023, 8191, 100_000])
def test_sums_keep_their_digits_and_do_not_wrap_around(dtype, terms):
    chances = np.random.default_rng(0).dirichlet(np.ones(terms)).astype(dtype)
    with jax.enable_x64(dtype == np.float64):
        sums = jax.jit(sums_by_group, static_argnums=2)
        (nothing, found), (largest,) = (
            sums(chances, np.ones(terms, np.int32), 2).tolist(),
            sums(np.full(terms, 2, dtype), np.zeros(terms, np.int32), 1).tolist(),
        )
    error = terms * 2.0**-48 + 2 * float(np.finfo(np.promote_types(dtype, np.float32)).eps)
    assert found == pytest.approx(math.fsum(chances.tolist()), abs=error, rel=0)
    assert (nothing, largest) == (0, 2 * terms)


@pytest.mark.parametrize("games", [0, 1, 7])
def test_blocks_cover_a_batch_whose_games_share_an_array(monkeypatch, games):
    monkeypatch.setattr(indexing, "_BLOCK_ENTRIES", 12)
    own, shared = np.arange(4 * games).reshape(games, 4), np.array([[1, 2, 3, 4]])
    np.testing.assert_array_equal(indexing.in_blocks(np.multiply, own, shared), own * shared)
