"""The native loop rests on experimental XLA settings, so each way to lose them names its cause."""

import re
import warnings
from pathlib import Path

import jax
import numpy as np
import pytest

import jaxdpg
from jaxdpg.kernels.cpu import xla
from jaxdpg.kernels.mapped import job_of
from jaxdpg.kernels.rules import samples
from jaxdpg.options import Options
from jaxdpg.solving import programs

GAMES = jaxdpg.random_games(3, 12)


@pytest.fixture
def from_scratch(monkeypatch):
    def forget():
        programs._program.cache_clear()
        xla._warn.cache_clear()
        xla._xla_obstacle.cache_clear()

    monkeypatch.setenv("JAXDPG_CACHE", "0")
    forget()
    yield
    forget()


def assert_solved_with_one_warning(cause, **options):
    with pytest.warns(UserWarning, match=cause) as caught:
        solution = jaxdpg.solve(GAMES, **options)
    assert len(caught) == 1
    assert [one.stats for one in solution] == [
        jaxdpg.reference.solve(game, **options).stats for game in GAMES
    ]


def test_this_jax_makes_one_native_function(from_scratch):
    assert xla._xla_obstacle() is None


def test_a_native_function_may_compute_a_large_array_once():
    doubled = xla.natively(lambda count, array: (count, xla.computed_once(lambda a: 2 * a)(array)))
    assert (jax.jit(doubled)(1, np.ones(2**20, np.float32))[1] == 2).all()


def test_a_game_of_many_vertices_can_pivot():
    game = jaxdpg.random_games(1, 2**17, degree=(1, 2))[0]
    with pytest.warns(match="STEP_LIMIT"):
        assert jaxdpg.solve(game, start="first", max_steps=3).stats.pivots == 3


def test_an_ignored_request_is_reported(from_scratch, monkeypatch):
    monkeypatch.setattr(xla, "_NATIVE", {"an_attribute_that_is_gone": "true"})
    assert_solved_with_one_warning("XLA of JAX .* ignores the request for one native function")


def test_it_is_still_reported_when_jax_has_cached_the_trial(cache, from_scratch, monkeypatch):
    monkeypatch.setattr(xla, "_NATIVE", {"an_attribute_that_is_gone": "true"})
    assert "ignores the request" in xla._xla_obstacle.__wrapped__()
    assert "ignores the request" in xla._xla_obstacle.__wrapped__()


def test_a_vanished_option_is_named(from_scratch, monkeypatch):
    monkeypatch.setattr(xla, "_COMPILER_OPTIONS", {"xla_option_that_is_gone": 1})
    assert_solved_with_one_warning("refused an option: .*xla_option_that_is_gone")


def test_only_a_rule_that_does_not_fit_is_blamed(from_scratch):
    def by_rank(candidates):
        return -candidates.reduced_cost.argsort().argsort()

    def by_share(candidates):
        return -candidates.reduced_cost / (1 + abs(candidates.reduced_cost[0]))

    def is_native(rule):
        with jax.enable_x64(True):
            job = job_of(jaxdpg.random_games(1, 64)[0], Options(pivot_rule=rule), seed=0)
        return samples.is_native(job.settings, job.game)

    with pytest.warns(UserWarning, match="pivot rule does not fit"):
        assert not is_native(by_rank)
    assert is_native(by_share)


def test_the_counts_are_the_same_if_xla_inlines_every_call(from_scratch, monkeypatch):
    monkeypatch.setattr(xla, "_NOT_INLINED", {"an_attribute_that_is_gone": "true"})
    jax.clear_caches()
    found = [one.stats for one in jaxdpg.solve(GAMES, start="first")]
    jax.clear_caches()
    assert found == [jaxdpg.reference.solve(game, start="first").stats for game in GAMES]


def test_no_other_file_has_an_experimental_setting_or_uses_the_inside_of_jax():
    words = re.compile(r"xla_metadata|[\"']_?xla_\w+|jax\._src")
    files = Path(jaxdpg.__file__).parent.rglob("*.py")
    assert [path.name for path in files if words.search(path.read_text("utf-8"))] == ["xla.py"]
    assert "jax._src" not in Path(xla.__file__).read_text("utf-8")


@jax.enable_x64(True)
def test_a_large_game_compiles_natively_inside_a_users_jit():
    games = jaxdpg.random_games(2, 5003, degree=(1, 5), discount=0.999)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        solution = jax.jit(jax.vmap(jaxdpg.solve_one))(games)
    assert not solution.status.any()
    assert solution.error_bound.max() < 1e-6


@jax.enable_x64(True)
def test_a_users_jit_may_close_over_a_large_game():
    game = jaxdpg.random_games(1, 1024)[0]
    solution = jax.jit(lambda seed: jaxdpg.solve_one(game, method="value", seed=seed))(0)
    np.testing.assert_allclose(solution.values, jaxdpg.reference.solve(game).values, atol=1e-8)
