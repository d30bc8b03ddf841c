import pickle
import tracemalloc

import jax
import numpy as np
import pytest
from scipy import sparse

import jaxdpg
from jaxdpg import StochasticGame, reference
from jaxdpg.games.stochastic.game import folding_of
from jaxdpg.games.stochastic.sparse import sizes_of, sparse_game_of
from tests.support.chance import forest_management

TRANSITIONS, REWARDS = forest_management()
FORBIDDING = np.where([[0, 0], [1, 0], [0, 0]], -np.inf, REWARDS)


def restarting(states):
    """A corridor whose end leads to every state."""
    onwards = sparse.eye_array(states - 1, states, k=1)
    forth = sparse.vstack([onwards, np.full((1, states), 1 / states)])
    return StochasticGame.from_mdp([forth, sparse.eye_array(states)], np.ones((states, 2)), 0.9)


def with_a_cycle_of_chance():
    return StochasticGame.from_edges(
        player=[-1, 0, -1, 1],
        source=[2, 1, 0, 3, 0, 2, 1, 3, 2],
        target=[0, 0, 2, 2, 1, 3, 3, 1, 1],
        weight=[0, 1, 0, -2, 0, 0, 3, 0, 0],
        discount=0.5,
        probability=["1/3", 0, "1/4", 0, "3/4", "2/3", 0, 0, 0],
    )


GAMES = [
    StochasticGame.from_mdp(TRANSITIONS, REWARDS, 0.9),
    StochasticGame.from_mdp(TRANSITIONS, FORBIDDING, 0.9),
    jaxdpg.stack([restarting(9), StochasticGame.from_mdp(TRANSITIONS, FORBIDDING, 0.9)])[1],
    restarting(7),
    restarting(7).as_graph(),
    jaxdpg.random_games(1, 6, family="stochastic")[0],
    with_a_cycle_of_chance(),
]


@pytest.mark.parametrize("game", GAMES)
def test_the_sparse_game_is_the_folded_one(game):
    found, folding = sparse_game_of(game), folding_of(game)
    for field in ("maximiser", "source", "weight", "discount"):
        np.testing.assert_array_equal(getattr(found, field), getattr(folding.game, field))
    n, (k, m) = len(found.maximiser), folding.game.target.shape
    dense = np.zeros((m, n))
    np.add.at(dense, (np.arange(m), folding.game.target), folding.game.probability)
    np.testing.assert_array_equal(found.chances[found.row].toarray(), dense)
    assert found.chances.data.all()
    assert found.chances.sum(axis=1).all()
    assert sizes_of(game)[:3] == (n, m, k)

    values, strategy = np.arange(1.0, n + 1), reference.solve(game).strategy
    np.testing.assert_allclose(found.values(values), folding.values(values), rtol=1e-15)
    np.testing.assert_array_equal(found.strategy(found.start(strategy)), strategy)


def test_a_batch_has_its_largest_sizes():
    processes = [restarting(9), GAMES[1]]
    assert sizes_of(jaxdpg.stack(processes)) == (9, 18, 9, 26)
    assert sizes_of(jaxdpg.stack(processes).as_graph()) == (9, 18, 9, 26)
    assert sizes_of(jaxdpg.random_games(3, 8, family="stochastic")) == (8, 32, 3, 96)


def test_one_wide_action_takes_no_table(tmp_path):
    states = 2000
    tracemalloc.start()
    process = pickle.loads(pickle.dumps(jax.tree.map(np.asarray, restarting(states))))
    jaxdpg.write(process, tmp_path / "wide.npz")
    for game in (process, jaxdpg.read(tmp_path / "wide.npz")):
        assert sizes_of(game) == (states, 2 * states, states, 3 * states - 1)
        assert sparse_game_of(game).chances.nnz <= 4 * states
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * states**2


def test_a_padded_edge_has_no_outcomes():
    """One of a larger game would lead out of range, and make the smaller game `INVALID`."""
    games = folding_of(jaxdpg.stack([restarting(9), GAMES[1]])).game
    assert not games.probability[1][:, games.source[1] < 0].any()
