import dataclasses
import math
from fractions import Fraction

import jax
import numpy as np
import pytest

import jaxdpg
from jaxdpg import Game, Status
from jaxdpg.api import solve_all
from jaxdpg.exact import perturb
from jaxdpg.options import Options
from tests.reductions.oracles import random_mean_payoff_game, random_parity_game
from tests.support.brute_force import minimax, outcomes, tiny_game

PAPER = Game.from_edges([False, True], [0, 1, 1], [0, 1, 0], [1, 0, 0], ["2/3", "1/3", "2/3"])
NEAR_TIE = Game.from_edges([True], [0, 0], [0, 0], [1, 1 + Fraction(1, 10**30)], "1/2")
OVERFLOWING = Game.from_edges([True], [0, 0], [0, 0], [1e307, 1e308], "9/10")
RANDOM = list(jaxdpg.random_games(3, 12))
MIXED = [
    random_parity_game(0, 30),
    RANDOM[0],
    random_mean_payoff_game(0, 30),
    RANDOM[1],
    random_parity_game(5, 30),
]


def test_one_game_gives_one_solution():
    solution = jaxdpg.solve(PAPER)
    assert solution.status is Status.OPTIMAL
    assert solution.values == pytest.approx([3, 2])
    assert jaxdpg.solve(MIXED[0]).winner.shape == MIXED[0].maximiser.shape


def test_any_iterable_of_any_kinds_gives_a_list_in_order():
    solutions = jaxdpg.solve(iter(MIXED))
    assert len(solutions) == len(MIXED)
    assert all(map(jaxdpg.verify, MIXED, solutions))
    assert jaxdpg.solve([]) == jaxdpg.solve_exact([]) == []


def test_seeds_and_starts_stay_with_their_games():
    seeds = np.arange(5) + 10
    together = jaxdpg.solve(MIXED, start="random", seed=seeds)
    for game, seed, solution in zip(MIXED, seeds, together, strict=True):
        assert jaxdpg.solve(game, start="random", seed=seed).stats == solution.stats
    assert all(solution.stats.pivots for solution in together)
    again = jaxdpg.solve(MIXED, start=[solution.strategy for solution in together])
    assert not any(solution.stats.pivots for solution in again)
    assert not jaxdpg.solve(MIXED[0], start=together[0].strategy).stats.pivots
    with pytest.raises(ValueError, match="seed must have one entry for each of the 5 games"):
        jaxdpg.solve(MIXED, seed=[1, 2])


@pytest.mark.parametrize("game", MIXED[:3])
def test_a_list_of_one_kind_takes_a_seed_for_each_game(game):
    (listed,) = jaxdpg.solve([game], start="random", seed=[5])
    assert listed.stats == jaxdpg.solve(game, start="random", seed=5).stats


def test_one_warning_at_the_callers_line_counts_the_statuses():
    with pytest.warns(RuntimeWarning) as caught:
        jaxdpg.solve([*RANDOM, OVERFLOWING, NEAR_TIE], start="first", max_steps=3)
    (warning,) = caught
    assert warning.filename == __file__
    assert "4 of 5 games" in str(warning.message)
    assert f"3 with STEP_LIMIT: {Status.STEP_LIMIT.message}" in str(warning.message)
    assert f"1 with OUT_OF_RANGE: {Status.OUT_OF_RANGE.message}" in str(warning.message)


@pytest.mark.parametrize("exact", [False, True])
def test_progress_counts_each_game_once(exact):
    counts = []
    solve_all(MIXED, Options(), counts.append, exact)
    assert sum(counts) == len(MIXED)


@pytest.mark.parametrize(
    ("games", "options", "cause"),
    [
        ("game.dot", {}, "jaxdpg.read"),
        (None, {}, "NoneType"),
        ([PAPER, 3], {}, "int"),
        (PAPER, {"pivot": "bland"}, "no option pivot"),
    ],
)
def test_what_is_not_a_game_or_an_option_is_refused(games, options, cause):
    with pytest.raises(TypeError, match=cause):
        jaxdpg.solve(games, **options)


def test_exact_values_are_the_minimax():
    games = [tiny_game(seed) for seed in range(30)]
    for game, solution in zip(games, jaxdpg.solve_exact(games), strict=True):
        assert solution.values.tolist() == minimax(game, outcomes(game))
        assert {type(value) for value in solution.values} == {Fraction}
        assert (solution.status, solution.error_bound) == (Status.OPTIMAL, 0)
        assert jaxdpg.verify(game, solution)


def test_repaired_means_that_exact_arithmetic_changed_the_strategy():
    assert jaxdpg.solve_exact(NEAR_TIE, start=[0]).repaired is True
    assert jaxdpg.solve_exact(NEAR_TIE, start=[1]).repaired is False
    rough, exact = (solve(RANDOM[0], start="first") for solve in (jaxdpg.solve, jaxdpg.solve_exact))
    assert (exact.stats, exact.repaired) == (rough.stats, False)


def test_exact_arithmetic_finishes_what_floating_point_cannot():
    assert jaxdpg.solve_exact(OVERFLOWING).values[0] == 10 * Fraction(1e308)
    games = MIXED[:4]
    solutions = jaxdpg.solve_exact(games, start="first", max_steps=0)
    assert all(solution.repaired for solution in solutions)
    assert all(map(jaxdpg.verify, games, solutions))


def test_an_exact_batch_is_padded_and_verified_game_by_game():
    batch = jaxdpg.stack([NEAR_TIE, PAPER])
    solution = jaxdpg.solve_exact(batch, start="first")
    assert solution.values.tolist() == [[2 + Fraction(2, 10**30), 0], [3, 2]]
    assert solution.strategy.tolist() == [[1, -1], [0, 2]]
    assert solution.repaired.tolist() == [True, False]
    assert jaxdpg.verify(batch, solution)
    wrong = dataclasses.replace(solution, values=solution.values + np.array([[0], [1]]))
    assert jaxdpg.verify(batch, wrong).reason.startswith("game 1: edge")
    with pytest.raises(ValueError, match="batch of 2"):
        jaxdpg.verify(batch, jaxdpg.solve(PAPER))


@pytest.mark.parametrize("options", [{}, {"start": "random", "max_steps": 2}, {"tolerance": 0.5}])
def test_verify_accepts_whatever_bound_the_solver_claims(options):
    games = [*map(tiny_game, range(30)), *RANDOM, NEAR_TIE]
    for game, solution in zip(games, solve_all(games, Options(**options)), strict=True):
        assert math.isfinite(solution.error_bound)
        assert jaxdpg.verify(game, solution)


def test_provable_noise_survives_far_below_the_smallest_float():
    game = dataclasses.replace(jaxdpg.random_games(1, 24)[0], weight=np.zeros(96))
    noisy = perturb(game)
    assert all(jaxdpg.solve_exact(noisy).values)
    assert jaxdpg.verify(noisy, solve_all([noisy], Options())[0])


@pytest.mark.filterwarnings("ignore:seed looks like a key")
def test_a_jax_key_is_no_seed():
    for key in jax.random.key(0), jax.random.PRNGKey(0):
        with pytest.raises(ValueError, match="not a JAX key"):
            jaxdpg.solve(jaxdpg.random_games(1, 4)[0], seed=key)
    with pytest.warns(UserWarning, match="two seeds, one for each game"):
        jaxdpg.solve(jaxdpg.random_games(2, 4), seed=jax.random.PRNGKey(0))
