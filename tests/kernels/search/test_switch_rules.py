"""The switch rules that propose whole strategies."""

import functools
import itertools
import operator

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.optimize import linprog

import jaxdpg
from tests.support.hard_games import DELICATE, SCALED, SETTLED, hard_games
from tests.support.lockstep import QUICK_COMPILING, in_lockstep
from tests.support.own_scale import assert_right_at_own_scale
from tests.support.rules import at_random

GAMES = [
    *jaxdpg.random_games(4, 16, degree=2, seed=1),
    *jaxdpg.random_games(4, 12, degree=(1, 4), discount=(0.3, 0.99), seed=2),
]
NAMED = ["combined", "look-ahead"]


def stats_of(games, **options):
    return [solution.stats for solution in jaxdpg.solve(games, start="random", **options)]


def minimum_of(game, strategy):
    """Of f_σ over H, by HiGHS."""
    sign, unit = np.where(game.maximiser, 1, -1)[game.source], np.eye(len(game.maximiser))
    rows = sign[:, None] * (unit[game.source] - game.discount[:, None] * unit[game.target])
    limits = sign * game.weight
    optimum = linprog(rows[strategy].sum(0), -rows, -limits, bounds=(None, None))
    return optimum.fun - limits[strategy].sum()


@pytest.mark.parametrize("rule", [*NAMED, at_random])
def test_each_linear_programs_minimum_is_below_the_last_ones(rule):
    counted = stats_of(GAMES, switch_rule=rule, noise=0)
    for game, stats in zip(GAMES, counted, strict=True):
        steps = jaxdpg.trace(game, start="random", switch_rule=rule, noise=0)
        ends = [step for step, then in itertools.pairwise(steps) if not then.kind.endswith("pivot")]
        minima = [minimum_of(game, step.strategy) for step in ends]
        np.testing.assert_allclose([step.objective for step in ends], minima, atol=1e-7)
        assert (np.diff(minima) < -1e-7).all()
        assert len(minima) == stats.linear_programs
        switched = sum(len(step.switched) for step in steps)
        assert switched == stats.local_updates + stats.nonlocal_updates
    assert sum(stats.linear_programs for stats in counted) > 2 * len(GAMES)


def test_the_rules_need_fewer_linear_programs_and_no_more_pivots():
    kinds = [("uniform", 2), ("bipartite", 4), ("ladder", 2), ("uniform", 4)]
    games = [g for family, d in kinds for g in jaxdpg.random_games(100, 64, d, family=family)]

    def means(rule):
        stats = stats_of(games, switch_rule=rule, phase_one="dual")
        counts = [(one.linear_programs, one.pivots, one.iterations) for one in stats]
        return np.reshape(counts, (len(kinds), -1, 3)).mean(axis=1).T

    plain, combined, ahead = map(means, ["all", *NAMED])
    assert (combined[0] < [9, 14, 4.5, 3.7]).all()
    assert (ahead[0] < [4.9, 6.1, 3, 3]).all()
    assert (np.maximum(combined[1], ahead[1]) <= plain[1]).all()
    assert not combined[2].any()
    np.testing.assert_allclose(ahead[2], 10 * (ahead[0] - 1))


@pytest.mark.parametrize("rule", [*NAMED, at_random])
def test_hard_games_are_solved(rule):
    for kind in SETTLED | DELICATE | SCALED:
        games = hard_games(kind, 4, 24)
        solutions = jaxdpg.solve(games, start="first", switch_rule=rule)
        for game, solution in zip(games, solutions, strict=True):
            assert_right_at_own_scale(game, solution)
            assert not (kind in SETTLED and solution.repaired)


def test_a_rule_of_ones_own_can_restate_a_named_one():
    def best(switches):
        return (switches.gain > 0) & (switches.gain == switches.gain.max())

    assert stats_of(GAMES, switch_rule=best) == stats_of(GAMES, switch_rule="best")


def test_a_rule_may_read_a_traced_value():
    def stats(weight):
        def rule(switches):
            return jnp.where(weight > 0, switches.random, jnp.nan)

        return jaxdpg.solve_one(GAMES[0], start="random", switch_rule=rule).stats

    weights = np.array([1, 0])
    with jax.enable_x64(True):
        found = jax.jit(jax.vmap(stats)).lower(weights).compile(QUICK_COMPILING)(weights)
    # A rule that proposes nothing leaves each turn to the default rule.
    expected = [stats_of(GAMES, switch_rule=rule)[0] for rule in (at_random, "all")]
    assert [jax.tree.map(operator.itemgetter(lane), found) for lane in (0, 1)] == expected


def test_lockstep_and_solve_one_count_the_same():
    options = {"switch_rule": "combined", "phase_one": "dual"}
    expected = stats_of(GAMES, **options)
    with in_lockstep():
        assert stats_of(GAMES, **options) == expected
    with jax.enable_x64(True):
        solve = jax.jit(jax.vmap(functools.partial(jaxdpg.solve_one, start="random", **options)))
        assert solve(jaxdpg.stack(GAMES)).stats.pivots.tolist() == [s.pivots for s in expected]


def test_strategy_improvement_switches_all_under_these_rules():
    assert stats_of(GAMES, method="strategy", switch_rule="combined") == stats_of(
        GAMES, method="strategy"
    )


def test_a_rule_that_does_not_score_each_edge_is_refused():
    with pytest.raises(ValueError, match="one score for each edge"):
        jaxdpg.solve(GAMES, start="first", switch_rule=lambda switches: switches.updates)
