"""The host's solver of large games with chance, beside the kernels and exact values."""

import dataclasses
import tracemalloc
from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse

import jaxdpg
from bench import models
from jaxdpg import Status, StochasticGame, random_games
from jaxdpg.options import Options
from jaxdpg.solving import scheduler
from jaxdpg.solving.on_host import choice, linear
from jaxdpg.solving.on_host.distributions import Distributions
from tests.support.chance import HARD, tangle

GAMES = random_games(12, 24, family="stochastic")


@pytest.fixture
def on_host(monkeypatch):
    def solve(games, **options):
        with monkeypatch.context() as patch:
            patch.setattr(scheduler, "is_for_the_host", lambda *_: True)
            return jaxdpg.solve(games, **options)

    return solve


@pytest.fixture
def no_kernels(monkeypatch):
    monkeypatch.setattr(scheduler._Scheduler, "_tasks", None)


def process(model, states):
    return StochasticGame.from_mdp(*model(states), action_first=False)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"method": "strategy"},
        {"method": "strategy", "start": "random", "switch_rule": "random", "seed": range(12)},
        {"method": "strategy", "start": "first", "switch_rule": "best"},
        {"method": "value"},
        {"method": "value", "start": "random"},
    ],
    ids=str,
)
def test_counts_and_answers_are_those_of_the_kernels(on_host, options):
    ours, theirs = on_host(GAMES, **options), jaxdpg.solve(GAMES, **options)
    np.testing.assert_equal(vars(ours.stats), vars(theirs.stats))
    np.testing.assert_array_equal(ours.strategy, theirs.strategy)
    np.testing.assert_allclose(ours.values, theirs.values, atol=1e-12)
    np.testing.assert_allclose(ours.error_bound, theirs.error_bound, rtol=0.3)


@pytest.mark.parametrize("method", ["objective", "strategy", "value"])
def test_the_error_bound_is_true_on_hard_games(on_host, method):
    for name, found in zip(HARD, on_host(list(HARD.values()), method=method), strict=True):
        exact = jaxdpg.solve_exact(HARD[name])
        pairs = zip(found.values, exact.values, strict=True)
        assert max(abs(Fraction(ours) - true) for ours, true in pairs) <= found.error_bound, name
        assert found.status == Status.OPTIMAL, name
        assert not found.repaired or "0.999999" in name, name
        if "gamble" in name:
            assert found.strategy.tolist() == exact.strategy.tolist()


def test_a_padded_batch_with_starts_and_a_step_limit(on_host):
    games = jaxdpg.stack([tangle(1), GAMES[0]])
    start = jaxdpg.solve(games).strategy
    again = on_host(games, method="strategy", start=start)
    assert again.stats.evaluations.tolist() == [1, 1]
    np.testing.assert_array_equal(again.strategy, start)
    assert len(again[0].values) == len(tangle(1).player)
    with pytest.warns(RuntimeWarning, match="STEP_LIMIT"):
        limited = on_host(GAMES[0], method="strategy", start="first", max_steps=1)
    assert limited.stats.evaluations == 2


def test_what_the_warm_start_leaves_goes_to_the_simplex(on_host):
    games = random_games(300, 24, 2, 0.9999, family="stochastic", outcomes=1)
    ours, theirs = on_host(games), jaxdpg.solve(games)
    assert theirs.stats.pivots.any()
    np.testing.assert_equal(vars(ours.stats), vars(theirs.stats))


@pytest.mark.parametrize("scale", [1e-300, 1e290])
def test_extreme_weights(on_host, scale):
    game = dataclasses.replace(GAMES[0], weight=GAMES[0].weight * scale)
    found = on_host(game)
    assert (found.status, found.repaired) == (Status.OPTIMAL, False)
    np.testing.assert_allclose(found.values / scale, jaxdpg.solve(GAMES[0]).values, rtol=1e-12)


@pytest.mark.parametrize("model", dict(models.CASES))
@pytest.mark.parametrize("players", [1, 2])
def test_ordinary_models_are_proven(no_kernels, model, players):
    game = process(model, 520 if model is models.inventory else 2200)
    if players == 2:
        graph = game.as_graph()
        player = np.where(graph.player < 0, -1, np.arange(len(graph.player)) % 3 == 0)
        game = dataclasses.replace(graph, player=player.astype(np.int32))
    solution = jaxdpg.solve(game)
    assert (solution.status, solution.repaired) == (Status.OPTIMAL, False)
    assert model is models.inventory or jaxdpg.verify(game, solution)


def test_memory_follows_what_is_given(no_kernels):
    """Every state may move to one chance vertex, which leads to them all."""
    n, state = 20_000, np.arange(20_000)
    shared = StochasticGame.from_edges(
        np.append(state % 2, -1),
        np.r_[state, state, np.full(n, n)],
        np.r_[np.full(n, n), (state + 1) % n, state],
        np.r_[np.random.default_rng(0).random(2 * n), np.zeros(n)],
        0.999,
        np.r_[np.zeros(2 * n), np.full(n, 1 / n)],
    )
    tracemalloc.start()
    solutions = jaxdpg.solve([shared, process(models.corridor, n)])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert not any(one.status for one in solutions)
    assert peak < 2_000 * n


def test_a_batch_goes_to_the_host_only_if_the_kernels_would_eliminate():
    options = Options()
    assert choice.is_for_the_host(jaxdpg.stack([process(models.queue, 600)] * 2), options)
    assert not choice.is_for_the_host(random_games(2, 600, family="mdp"), options)
    assert not choice.is_for_the_host(random_games(2, 64, family="mdp"), options)


@pytest.mark.parametrize("sides", [1, 2])
def test_a_well_connected_chain_is_not_factored(monkeypatch, sides):
    """With two sides a play alternates, and never mixes."""
    n, draws = 20_000, np.random.default_rng(0)
    rows = np.arange(n).repeat(3)
    columns = draws.integers(0, n // sides, 3 * n) * sides + (rows + 1) % sides
    moves, b = sparse.csr_array((np.full(3 * n, 0.3333), (rows, columns)), (n, n)), draws.random(n)
    monkeypatch.setattr(linear.Equations, "_factored", None)
    equations = linear.Equations(moves, 0.9999, mixes_quickly=True)
    x = equations.solve(b, enough=0)
    assert np.abs(b + moves @ x - x).max() < 1e-9
    assert equations.mixes_quickly == (sides == 1)


def test_a_long_sum_is_within_its_roundings():
    chances = np.append(1, np.full(100_000, 2.0**-54))  # Added one by one, all these would be lost.
    rows = Distributions(sparse.csr_array(np.stack([chances, np.eye(1, len(chances))[0]])))
    true = 1 + Fraction(100_000, 2**54)
    assert abs(Fraction(rows.sums[0]) - true) <= rows.roundings * 2.0**-53
    assert rows.sums[1] == 1
