"""Where floats suffice, the rational methods must count what the floating-point ones count."""

import itertools

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxdpg
from jaxdpg import Status, reference
from jaxdpg.options import CHOICES, LOCAL_SWITCH_RULES

GAMES = [
    *jaxdpg.random_games(3, 14, seed=1),
    *jaxdpg.random_games(3, 11, degree=(1, 5), discount=(0, 0.99), seed=2),
]


def assert_same_runs(games, **options):
    floats = jaxdpg.solve(games, **options)
    exact = jaxdpg.solve(games, precision="exact", **options)
    assert [one.stats for one in exact] == [one.stats for one in floats]
    for ours, theirs in zip(exact, floats, strict=True):
        assert (ours.status, ours.repaired) == (Status.OPTIMAL, False)
        assert np.array_equal(ours.strategy, theirs.strategy)
        assert np.abs(ours.values - theirs.values).max() <= ours.error_bound + theirs.error_bound


def assert_as_the_reference(games, **options):
    """The reference needs no compilation, and its own tests tie it to the JAX solver."""
    exact = jaxdpg.solve(games, precision="exact", **options)
    assert [one.stats for one in exact] == [reference.solve(g, **options).stats for g in games]


@pytest.mark.parametrize("pivot_rule", CHOICES["pivot_rule"])
def test_every_counter_agrees_under_every_option(pivot_rule):
    names = ("updates", "phase_one", "switch_rule")
    for seed, chosen in enumerate(itertools.product(*(CHOICES[name] for name in names))):
        options = dict(zip(names, chosen, strict=True)) | {"offset_factors": seed % 4 == 1}
        start = "random" if seed % 5 else "first"
        options |= {"pivot_rule": pivot_rule, "start": start, "seed": (-9) ** seed}
        assert_as_the_reference(GAMES, **options)


@pytest.mark.parametrize("start", CHOICES["start"])
@pytest.mark.parametrize("method", ["objective", "strategy", "value"])
def test_every_method_agrees_from_every_start(method, start):
    for switch_rule in LOCAL_SWITCH_RULES if method == "objective" else CHOICES["switch_rule"]:
        assert_same_runs(GAMES, method=method, start=start, switch_rule=switch_rule, seed=-(2**40))


def test_the_warm_start_agrees_where_it_leaves_work_to_the_simplex():
    games = list(jaxdpg.random_games(40, 14, degree=2, discount=0.999, seed=4))
    exact = [one.stats for one in jaxdpg.solve(games, precision="exact")]
    assert exact == [reference.solve(game).stats for game in games]
    assert any(stats.pivots for stats in exact)


def test_the_same_noise_breaks_the_ties_of_integer_weights():
    games = jaxdpg.random_games(6, 14, family="integer", seed=5)
    assert_same_runs(list(games), start="random")
    assert jaxdpg.solve(games, start="random", precision="exact").stats.degenerate_pivots.any()


def test_a_pivot_rule_of_ones_own_runs_on_fractions():
    def longest_step(candidates):
        return candidates.step_length() * (1 + candidates.random)

    assert_as_the_reference(GAMES, start="random", pivot_rule=longest_step)


def test_a_switch_rule_of_ones_own_runs_on_fractions():
    def reckless(switches):
        price = switches.prices(switches.random * switches.chosen)
        is_dearest = switches.in_basis & (price == switches.highest(price))
        return switches.gain + switches.random * (is_dearest + switches.updates % 2)

    assert_as_the_reference(GAMES, start="random", switch_rule=reckless)


def test_rules_in_jax_get_floats_with_a_warning():
    def halfway(candidates):
        return -candidates.reduced_cost / jnp.sqrt(candidates.edge_length())

    def looks_once(switches):
        return jnp.where(switches.least, 0, -jnp.abs(switches.offset_ahead(steps=2)) + 0.1)

    for kind, rule in {"pivot": halfway, "switch": looks_once}.items():
        with jax.enable_x64(True), pytest.warns(UserWarning, match=f"your {kind} rule fails on"):
            assert_as_the_reference(GAMES[:3], start="first", **{f"{kind}_rule": rule})


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"pivot_rule": lambda candidates: 1}, r"shape \(14,\), but it returned int"),
        ({"switch_rule": lambda switches: switches.gain[1:]}, "one score for each edge"),
        ({"method": "interior"}, "cannot run with precision exact"),
    ],
)
def test_what_cannot_run_is_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        jaxdpg.solve(GAMES[0], start="first", precision="exact", **options)


@pytest.mark.parametrize(
    ("name", "rule"),
    [
        ("bland", lambda candidates: -candidates.edge),
        ("steepest-edge", lambda candidates: -candidates.reduced_cost / candidates.edge_length()),
        ("greatest-improvement", lambda candidates: candidates.improvement()),
    ],
)
def test_a_named_rule_can_be_written_as_a_function(name, rule):
    named, written = (
        jaxdpg.solve(GAMES, start="first", pivot_rule=one, precision="exact")
        for one in (name, rule)
    )
    assert [one.stats for one in written] == [one.stats for one in named]


def test_the_step_limit_falls_at_the_same_step():
    options = {"start": "first", "max_steps": 5}
    with pytest.warns(RuntimeWarning, match="max_steps"):
        ours = jaxdpg.solve(GAMES[0], precision="exact", **options)
    assert (ours.status, ours.stats) == (
        Status.STEP_LIMIT,
        reference.solve(GAMES[0], **options).stats,
    )
