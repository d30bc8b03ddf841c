"""Each way to keep a basis, against its dense inverse, along a random walk of exchanges."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxdpg
from jaxdpg.games.batches import arrays_of
from jaxdpg.kernels.cpu import walking
from jaxdpg.kernels.cpu.links import Links
from jaxdpg.kernels.inequations import inequations, signs
from jaxdpg.kernels.lockstep import doubling
from jaxdpg.kernels.lockstep.range_sums import range_sums
from jaxdpg.kernels.lockstep.tour import Tour
from jaxdpg.kernels.settings import Instance


# A tour of over 128 vertices sums in blocks.
@pytest.mark.parametrize(
    ("kind", "graphs", "n"), [(Links, walking, 11), (Tour, doubling, 11), (Tour, doubling, 150)]
)
@jax.enable_x64(True)
def test_prices_rows_columns_and_lengths_match_the_inverse(kind, graphs, n):
    given = jaxdpg.random_games(1, n, degree=3, discount=(0.6, 0.95), seed=n)[0]
    game = inequations(Instance(tuple(map(jnp.asarray, arrays_of(given))), None), graphs, signs)
    unit, sign = np.eye(n), np.where(given.maximiser, 1, -1)[given.source]
    rows = sign[:, None] * (unit[given.source] - given.discount[:, None] * unit[given.target])

    @jax.jit
    def first_basis(strategy):
        plays = graphs.factor(game.target[strategy], game.discount[strategy])
        return kind.of(game, strategy, plays)

    @jax.jit
    def step(basis, costs, slot, entering):
        column, speed = basis.column(slot)
        found = (basis.prices(game, costs), basis.row(game, entering), column * speed)
        exchanged, _, left = basis.exchange(game, slot, entering, column, costs[:n])
        return (*found, basis.edge_lengths()), exchanged, left

    basis, rng = first_basis(3 * np.arange(n, dtype=np.int32)), np.random.default_rng(0)
    for _ in range(150):
        edges = np.asarray(basis.edge)
        inverse, costs = np.linalg.inv(rows[edges]), rng.uniform(-1, 1, 3 * n)
        rates = rows @ inverse
        rates[edges] = 0
        entering, slot = rng.choice(np.argwhere((abs(rates) > 0.3) & (abs(rates) < 3)))
        found, basis, left = step(basis, costs, np.int32(slot), np.int32(entering))
        assert left == edges[slot]
        lengths = np.linalg.norm(inverse, axis=0)
        expected = (costs @ rows @ inverse, rates[entering], inverse[:, slot], lengths)
        np.testing.assert_allclose(found, expected, rtol=1e-8, atol=1e-8)
        assert set(basis.edge.tolist()) == {*edges, entering} - {edges[slot]}


@pytest.mark.parametrize("length", [7, 300, 5000])
def test_a_range_sum_does_not_cancel(length):
    rng = np.random.default_rng(length)
    terms = np.float32(rng.uniform(1, 2, length) * np.where(np.arange(length) < 2, 1e20, 1))
    start, end = np.sort(rng.integers(2, length + 1, (2, 50), np.int32), axis=0)
    expected = [terms[a:b].sum(dtype=float) for a, b in zip(start, end, strict=True)]
    np.testing.assert_allclose(jax.jit(range_sums)(terms, start, end), expected, rtol=1e-5)
