"""The paper's examples, step by step, and what Algorithm 1 promises on the way."""

import itertools

import numpy as np
import pytest
from scipy.optimize import linprog

import jaxdpg
from jaxdpg import Game

GAMES = list(jaxdpg.random_games(6, 10, degree=(1, 4), discount=(0.3, 0.95), seed=4))


def example(discount):
    """Min's a has a loop (0). Max's b has a loop (1), and an edge to a (2)."""
    return Game.from_edges([False, True], [0, 1, 1], [0, 1, 0], [1, 0, 0], discount)


def assert_step(step, kind, basis, values, objective):
    assert (step.kind, step.basis.tolist()) == (kind, basis)
    np.testing.assert_allclose([*step.values, step.objective], [*values, objective], atol=1e-14)


def test_first_example_finds_the_value_at_the_first_optimum():
    start, pivot, update, end = jaxdpg.trace(
        example(0.75), start="first", phase_one="dual", noise=0
    )
    assert_step(start, "start", [0, 1], [4, 0], 0)
    assert_step(pivot, "phase-one-pivot", [0, 2], [4, 3], 0.75)
    assert_step(update, "local", [0, 2], [4, 3], 0)
    assert_step(end, "end", [0, 2], [4, 3], 0)
    assert (pivot.entering, pivot.leaving, update.switched) == (2, 1, (2,))


@pytest.mark.parametrize("phase_one", ["primal", "dual"])
def test_second_example_needs_one_non_local_update(phase_one):
    game, options = example([2 / 3, 1 / 3, 2 / 3]), {"start": "first", "phase_one": phase_one}
    start, optimum, update, pivot, end = jaxdpg.trace(game, noise=0, **options)
    assert_step(start, "start", [0, 1], [3, 0], 0)
    assert_step(optimum, "phase-one-pivot", [1, 2], [0, 0], 1)
    assert_step(update, "non-local", [1, 2], [0, 0], 1)
    assert_step(pivot, "phase-two-pivot", [0, 2], [3, 2], 0)
    assert_step(end, "end", [0, 2], [3, 2], 0)
    stats = jaxdpg.solve(game, **options).stats
    assert (stats.linear_programs, stats.local_updates, stats.nonlocal_updates) == (2, 0, 1)


@pytest.mark.parametrize("phase_one", ["primal", "dual"])
def test_each_linear_program_ends_at_the_optimum_of_highs(phase_one):
    programs = 0
    for game in GAMES:
        sign, unit = np.where(game.maximiser, 1, -1)[game.source], np.eye(len(game.maximiser))
        rows = sign[:, None] * (unit[game.source] - game.discount[:, None] * unit[game.target])
        limits = sign * game.weight
        steps = jaxdpg.trace(game, start="random", phase_one=phase_one, noise=0)
        for step, following in itertools.pairwise(steps):
            if not following.kind.endswith("pivot"):
                optimum = linprog(rows[step.strategy].sum(0), -rows, -limits, bounds=(None, None))
                assert step.objective == pytest.approx(optimum.fun - limits[step.strategy].sum())
                assert (rows @ step.values - limits).min() > -1e-12
                programs += 1
    assert programs > 2 * len(GAMES)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"updates": "every-pivot", "switch_rule": "random"},
        {"pivot_rule": "greatest-improvement"},
        {"phase_one": "dual", "offset_factors": True, "switch_rule": "best", "noise": 1e-6},
    ],
)
def test_the_objective_never_rises_and_the_trace_shows_what_solve_counts(options):
    for game in GAMES:
        steps = jaxdpg.trace(game, start="random", **options)
        kinds = [step.kind for step in steps]
        from_first_corner = steps[kinds.count("phase-one-pivot") :]
        assert np.diff([step.objective for step in from_first_corner]).max() < 1e-12
        solution = jaxdpg.solve(game, start="random", **options)
        assert kinds.count("phase-one-pivot") == solution.stats.phase_one_pivots
        assert kinds.count("phase-two-pivot") == solution.stats.phase_two_pivots
        assert kinds.count("non-local") == solution.stats.nonlocal_updates
        switched = sum(len(step.switched) for step in steps if step.kind == "local")
        assert switched == solution.stats.local_updates
        np.testing.assert_allclose(steps[-1].values, solution.values, atol=1e-12)


def test_a_trace_shows_a_restart_a_limit_and_a_start_that_is_optimal():
    noisy = [jaxdpg.trace(game, start="random", noise=0.5) for game in GAMES]
    restarts = [sum(step.kind == "restart" for step in steps) for steps in noisy]
    assert restarts == [s.stats.restarts for s in jaxdpg.solve(GAMES, start="random", noise=0.5)]
    assert any(restarts)
    assert len(jaxdpg.trace(GAMES[0], start="random", max_steps=2)) == 4
    assert [step.kind for step in jaxdpg.trace(example(0.5), start=[0, 2])] == ["start", "end"]


def test_a_trace_of_an_optimal_start_shows_its_corner():
    for game in GAMES:
        solution, (start, end) = jaxdpg.solve(game), jaxdpg.trace(game)
        assert start.strategy.tolist() == end.strategy.tolist() == solution.strategy.tolist()
        assert start.basis.tolist() == end.basis.tolist() == sorted(solution.strategy)
        np.testing.assert_allclose(start.values, solution.values, atol=1e-8)
