import dataclasses
import json
from fractions import Fraction
from unittest import mock

import numpy as np
import pytest
from scipy import sparse

import jaxdpg
from jaxdpg import Status, StochasticGame, random_games, reference
from jaxdpg.kernels import settings
from jaxdpg.solving import float_limits
from tests.support.chance import HARD, chain, is_value, tangle
from tests.support.lockstep import in_lockstep

GAMES = random_games(12, 24, family="stochastic")
OBJECTIVE = [
    {},
    {"start": "random"},
    {"start": "first", "phase_one": "dual", "offset_factors": True},
    {"start": "random", "updates": "every-pivot", "switch_rule": "best"},
    *(
        {"start": "random", "pivot_rule": rule}
        for rule in ("steepest-edge", "greatest-improvement")
    ),
    {"start": "random", "switch_rule": "combined"},
]
OTHERS = [{"method": method} for method in ("strategy", "value", "interior")]


@pytest.fixture(scope="module")
def exact():
    return dict(zip(HARD, jaxdpg.solve_exact(list(HARD.values())), strict=True))


@pytest.mark.parametrize("name", HARD)
def test_exact_values_satisfy_every_vertexs_equation(exact, name):
    assert is_value(HARD[name], exact[name].values, exact[name].strategy)
    assert jaxdpg.verify(HARD[name], exact[name])


@pytest.mark.parametrize("options", OBJECTIVE + OTHERS, ids=str)
def test_the_error_bound_is_true_on_hard_games(exact, options):
    for name, found in zip(HARD, jaxdpg.solve(list(HARD.values()), **options), strict=True):
        pairs = zip(found.values, exact[name].values, strict=True)
        assert max(abs(Fraction(ours) - true) for ours, true in pairs) <= found.error_bound, name
        assert found.status == Status.OPTIMAL, name
        assert not found.repaired or "0.999999" in name, name
        if "gamble" in name:  # The bound is relative to 1e9, and too coarse to decide this.
            assert found.strategy.tolist() == exact[name].strategy.tolist()
            assert found.values[0] == pytest.approx(exact[name].values[0], rel=1e-14)


def noisy_dantzig(candidates):
    return -candidates.reduced_cost * candidates.random


def large_gains(switches):
    return switches.least & (switches.gain >= switches.gain.max() / 2)


MORE_RULES = [
    {"start": "random", "pivot_rule": "bland", "switch_rule": "random"},
    {"start": "random", "pivot_rule": "random-edge"},
    {"start": "random", "switch_rule": "look-ahead"},
    pytest.param(
        {"start": "random", "pivot_rule": noisy_dantzig, "switch_rule": large_gains}, id="own rules"
    ),
]


@pytest.mark.parametrize("options", [*OBJECTIVE, *MORE_RULES, {"method": "interior"}], ids=str)
def test_counts_are_those_of_the_reference(options):
    solution = jaxdpg.solve(GAMES, **options)
    assert jaxdpg.verify(GAMES, solution)
    for index, game in enumerate(GAMES):
        expected = reference.solve(game, **options)
        assert solution[index].stats == expected.stats
        np.testing.assert_allclose(solution[index].values, expected.values, atol=1e-11)


@pytest.mark.parametrize("options", OBJECTIVE + OTHERS[:2], ids=str)
def test_counts_are_the_same_in_rationals(options):
    games = [*random_games(2, 6, family="stochastic"), tangle(0)]
    rational, rounded = (jaxdpg.solve(games, precision=p, **options) for p in ("exact", "float64"))
    assert [one.stats for one in rational[:2]] == [one.stats for one in rounded[:2]]
    for game, solution in zip(games, rational, strict=True):
        assert solution.values.tolist() == list(map(float, jaxdpg.solve_exact(game).values))
        assert (solution.status, solution.repaired) == (Status.OPTIMAL, False)


@pytest.mark.parametrize("options", OBJECTIVE[:2], ids=str)
def test_lockstep_takes_the_same_steps(options):
    expected = jaxdpg.solve(GAMES, **options)
    with in_lockstep():
        solution = jaxdpg.solve(GAMES, **options)
    np.testing.assert_equal(vars(solution.stats), vars(expected.stats))
    np.testing.assert_allclose(solution.values, expected.values, atol=1e-11)


def test_padding_and_company_change_nothing():
    games = [tangle(1), GAMES[0], chain(5)]
    together = jaxdpg.solve([*games, random_games(1, 8)[0], jaxdpg.stack(games)], start="random")
    for index, game in enumerate(games):
        alone = jaxdpg.solve(game, start="random")
        for other in (together[index], together[-1][index]):
            assert (other.stats, other.strategy.tolist()) == (alone.stats, alone.strategy.tolist())
            np.testing.assert_allclose(other.values, alone.values, atol=1e-12)


def test_a_start_is_a_solutions_strategy():
    game = tangle(2)
    strategy = jaxdpg.solve(game).strategy
    assert jaxdpg.solve(game, start=strategy).stats.pivots == 0
    with pytest.raises(jaxdpg.InvalidGameError, match="edge 0 does not leave vertex 1"):
        jaxdpg.solve(game, start=0 * strategy)


def test_what_floats_cannot_certify_is_repaired():
    games = jaxdpg.stack([tangle(0, 1 - Fraction(1, 10**20)), chain(2)])
    solution, exact = jaxdpg.solve(games), jaxdpg.solve_exact(games)
    assert solution.repaired.tolist() == [True, False]
    assert solution.values[0].tolist() == list(map(float, exact.values[0]))
    assert jaxdpg.solve(games[0]).values.tolist() == solution[0].values.tolist()


def test_verify_finds_a_wrong_chance_value_and_a_wrong_move():
    game = HARD["a gamble that pays"]
    solution = jaxdpg.solve_exact(game)
    wrong = dataclasses.replace(solution, values=solution.values + np.array([0, 0, 0, 1]))
    assert jaxdpg.verify(game, wrong).reason == "the chance vertex c yields 1, not 2"
    wrong = dataclasses.replace(solution, strategy=np.array([0, 2, 3, -1]))
    assert "edge 1 (a -> c) is better for the maximiser" in jaxdpg.verify(game, wrong).reason


@pytest.mark.parametrize("precision", ["exact", "float64"])
def test_a_trace_speaks_of_the_given_graph(precision):
    game = tangle(3)
    steps = jaxdpg.trace(game, start="first", precision=precision)
    solution = jaxdpg.solve(game, start="first")
    assert list(steps[-1].values) == pytest.approx(list(solution.values))
    assert sum(step.kind.endswith("pivot") for step in steps) == solution.stats.pivots > 0
    assert all((game.player[game.source[step.basis]] >= 0).all() for step in steps)


def queue(states, discount):
    """A chain that mixes slowly, with a reward only at its far end."""
    rows = np.arange(2 * states).repeat(2)
    columns = np.clip(rows // 2 + np.tile([1, -1], 2 * states), 0, states - 1)
    transitions = sparse.coo_array((np.tile([0.4, 0.6, 0.6, 0.4], states), (rows, columns)))
    rewards = np.zeros((states, 2))
    rewards[-1] = 1
    return StochasticGame.from_mdp(transitions, rewards, discount, action_first=False)


def test_chains_that_are_solved_by_iteration_are_right_at_every_scale():
    mixing = random_games(1, 200, degree=2, family="stochastic")[0]
    games = [mixing, queue(200, 0.5), queue(200, 0.99999)]
    solutions = jaxdpg.solve(games)
    assert all(map(jaxdpg.verify, games, solutions))
    assert not any(one.repaired for one in solutions)
    assert solutions[0].stats == reference.solve(mixing).stats
    for game, solution in zip(games[1:], solutions[1:], strict=True):
        assert solution.strategy.all()
        np.testing.assert_allclose(solution.values, reference.solve(game).values, rtol=1e-9)
    assert solutions[1].values[0] < 1e-80


def test_a_cold_start_that_cannot_fit_is_refused(monkeypatch):
    monkeypatch.setattr(settings, "host_memory", lambda: 2**28)
    for solve in (jaxdpg.solve, jaxdpg.solve_one):
        with pytest.raises(MemoryError, match=r"there are 0.2 GiB; use the warm start"):
            solve(queue(4000, 0.9), start="random")


def test_the_public_games(shared_games):
    answers = json.loads((shared_games / "stochastic.json").read_text())
    games = [jaxdpg.read(shared_games / "stochastic" / name) for name in answers]
    for game, answer, found in zip(games, answers.values(), jaxdpg.solve(games), strict=True):
        expected = [answer[name] for name in game.names]
        np.testing.assert_allclose(found.values, expected, rtol=1e-11, atol=1e-13)
        assert not found.repaired


def test_what_the_start_leaves_unsolved_is_repaired_only_after_the_simplex(monkeypatch):
    game = jaxdpg.random_games(1, 5, discount=1 - 2.0**-50, family="stochastic")[0]
    repair = mock.Mock(wraps=float_limits.repair)
    monkeypatch.setattr(float_limits, "repair", repair)
    solution = jaxdpg.solve(game)
    assert (solution.status, solution.repaired, repair.call_count) == (Status.OPTIMAL, True, 1)
