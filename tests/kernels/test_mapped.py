import dataclasses
import functools
import re
import warnings

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxdpg
from jaxdpg import Game, Status
from jaxdpg.kernels.cpu import driver as one_by_one
from jaxdpg.kernels.lockstep import lanes as lockstep
from jaxdpg.kernels.mapped import _key_of
from tests.support.lockstep import QUICK_COMPILING

GAMES = jaxdpg.stack(
    [*jaxdpg.random_games(24, 12, degree=(1, 4), discount=(0, 0.99)), jaxdpg.random_games(8, 5, 2)]
)
GAME = jaxdpg.random_games(1, 6, degree=2, discount=(0.2, 0.9), seed=3)[0]


@jax.jit
@jax.vmap
def solve_cold(game, seed):
    return jaxdpg.solve_one(game, start="random", seed=seed)


@pytest.fixture(scope="module")
def truth():
    return jaxdpg.solve(GAMES, start="random", seed=np.arange(len(GAMES)))


def test_float32_has_tolerances_of_its_own(truth):
    with jax.numpy_dtype_promotion("strict"), jax.numpy_rank_promotion("raise"):
        solution = solve_cold(GAMES, np.arange(len(GAMES)))
    assert solution.values.dtype == jnp.float32
    assert (np.asarray(solution.status) == Status.OPTIMAL).all()
    error = np.abs(np.asarray(solution.values) - truth.values).max(axis=1)
    assert (error <= solution.error_bound).all()
    assert np.median(solution.error_bound) < 1e-3
    assert np.mean(np.asarray(solution.stats.pivots) == truth.stats.pivots) > 0.8


def test_one_bad_game_does_not_spoil_its_batch(truth):
    weight, discount, target = (np.array(a) for a in (GAMES.weight, GAMES.discount, GAMES.target))
    weight[0, 0], discount[1, 0], discount[2, 0], target[3, 0] = np.nan, 1, -0.5, 99
    weight[4] = np.where(weight[4], 3e38, 0)
    spoilt = dataclasses.replace(GAMES, weight=weight, discount=discount, target=target)
    with jax.numpy_dtype_promotion("strict"), jax.numpy_rank_promotion("raise"):
        solution = solve_cold(spoilt, np.arange(len(GAMES)))
    assert solution.status[:5].tolist() == [Status.INVALID] * 4 + [Status.OUT_OF_RANGE]
    assert np.isinf(solution.error_bound[:5]).all()
    assert not solution.status[5:].any()
    np.testing.assert_allclose(solution.values[5:], truth.values[5:], atol=1e-3)


def values_of(weight, discount):
    game = Game.from_edges(GAME.maximiser, GAME.source, GAME.target, weight, discount)
    return jaxdpg.solve_one(game).values


def test_derivatives_match_finite_differences():
    point = np.array([GAME.weight, GAME.discount])
    point[1, jaxdpg.solve(GAME).strategy[0]] = 0  # The successor still matters to the derivative.

    def values_at(point):
        return jaxdpg.solve(dataclasses.replace(GAME, weight=point[0], discount=point[1])).values

    nudges = 1e-7 * np.eye(point.size).reshape(-1, *point.shape)
    expected = np.array([values_at(point + nudge) - values_at(point) for nudge in nudges]) / 1e-7

    @jax.jit
    def derivatives(point):
        values, linear = jax.linearize(lambda point: values_of(*point), point)
        transposed = jax.linear_transpose(linear, point)
        return jax.vmap(linear)(nudges / 1e-7), jax.vmap(transposed)(jnp.eye(len(values)))[0]

    with jax.enable_x64(True):
        forward, backward = derivatives(point)
    assert np.abs(expected).max() > 1
    np.testing.assert_allclose(forward, expected, atol=1e-4)
    np.testing.assert_allclose(np.reshape(backward, (6, -1)).T, expected, atol=1e-4)


def test_vmap_of_grad_and_second_derivatives():
    def value(weight, discount):
        loops = Game.from_edges([True], [0, 0], [0, 0], [weight, -9.0], discount)
        return jaxdpg.solve_one(loops, method="value").values[0]

    def slopes(weight, discount):
        return jax.grad(value)(weight, discount), jax.hessian(value, 1)(weight, discount)

    first, second = jax.jit(jax.vmap(slopes))(jnp.array([3.0, -20.0]), jnp.array([0.5, 0.5]))
    np.testing.assert_allclose(first, [2, 0], rtol=1e-5)
    np.testing.assert_allclose(second, [2 * 3 / 0.5**3, 2 * -9 / 0.5**3], rtol=1e-5)


def test_the_solver_exports_for_cuda_with_no_call_to_the_host_and_no_unordered_sum():
    leaves, tree = jax.tree.flatten(GAMES)
    exported = jax.export.export(
        jax.jit(
            lambda *arrays: jax.vmap(jaxdpg.solve_one)(jax.tree.unflatten(tree, arrays)).values
        ),
        platforms=["cuda"],
    )(*leaves)
    text = exported.mlir_module()
    assert "stablehlo.while" in text
    assert "custom_call" not in text
    # A GPU adds scattered floats in no fixed order, so a run would not repeat.
    scatters = re.findall(r'"stablehlo.scatter".*?\n.*?\n *%\w+ = stablehlo.(\w+) .*?<(\w+)>', text)
    assert ("maximum", "f32") in scatters
    assert ("add", "f32") not in scatters


def test_only_the_driver_of_the_platform_is_traced(monkeypatch):
    traced = []
    for driver, name in ((one_by_one, "from_start_to_end"), (lockstep, "_advanced")):
        monkeypatch.setattr(driver, name, functools.partial(noting, traced, getattr(driver, name)))
    games = jaxdpg.random_games(3, 7, degree=2)
    mapped = jax.jit(jax.vmap(functools.partial(jaxdpg.solve_one, method="value"))).trace(games)
    assert not traced
    for platform, driver in (("cpu", one_by_one), ("cuda", lockstep), ("rocm", lockstep)):
        mapped.lower(lowering_platforms=(platform,))
        assert set(traced) == {driver.__name__}
        traced.clear()


def test_another_platform_is_told_once_that_it_gets_lockstep():
    def lowered_for(platform):
        solve = jax.jit(jax.vmap(functools.partial(jaxdpg.solve_one, method="value")))
        return solve.trace(jaxdpg.random_games(3, 7, 2)).lower(lowering_platforms=(platform,))

    with warnings.catch_warnings(action="error"):
        for_a_gpu = lowered_for("cuda")
    with pytest.warns(UserWarning, match="this platform gets the GPU's program") as caught:
        programs = [lowered_for("tpu").as_text() for _ in range(2)]
    assert len(caught) == 1
    assert programs[1].count("stablehlo.while") == for_a_gpu.as_text().count("stablehlo.while")


def noting(traced, advance, *arguments):
    traced.append(advance.__module__)
    return advance(*arguments)


def test_an_empty_batch_and_a_call_without_jit():
    assert jax.vmap(jaxdpg.solve_one)(GAMES[:0]).values.shape == (0, 12)
    with jax.disable_jit():
        found = jaxdpg.solve_one(GAME, method="value")
    np.testing.assert_allclose(found.values, jaxdpg.solve(GAME).values, rtol=1e-4)


def test_maps_may_nest_and_arguments_may_be_shared(truth):
    seeds = np.arange(3)
    by_seed = jax.vmap(lambda game, seed: solve_cold.__wrapped__(game, seed), (None, 0))
    found = jax.jit(by_seed)(GAMES[:3], np.broadcast_to(seeds, (2, 3)))
    assert found.values.shape == (2, 3, 12)
    assert (found.stats.pivots == truth.stats.pivots[:3]).all()


def test_a_key_is_the_seed_that_it_was_made_from(truth):
    found = solve_cold(GAMES, jax.vmap(jax.random.key)(jnp.arange(len(GAMES))))
    assert (found.stats.pivots == truth.stats.pivots).all()
    assert _key_of(jax.random.PRNGKey(7)) == _key_of(7)


def test_every_word_of_a_key_counts():
    words = np.eye(4, dtype=np.uint32)
    seeds = {int(_key_of(jax.random.wrap_key_data(row, impl="rbg"))) for row in words}
    assert len(seeds - {0}) == 4


def test_a_rule_may_read_a_traced_number():
    def pivots(weight):
        def rule(candidates):
            return weight * candidates.reduced_cost

        return jaxdpg.solve_one(GAMES[2], start="first", pivot_rule=rule).stats.pivots

    mapped = jax.jit(jax.vmap(pivots), compiler_options=QUICK_COMPILING)
    expected = [
        jaxdpg.reference.solve(GAMES[2], start="first", pivot_rule=rule).stats.pivots
        for rule in ("dantzig", "bland")
    ]
    assert mapped(jnp.array([-1.0, 0.0])).tolist() == expected
    assert expected[0] != expected[1]


@pytest.mark.parametrize(
    ("game", "options", "cause"),
    [
        (GAMES, {}, "one game"),
        (GAME, {"seed": [1, 2]}, "one seed"),
        (GAME, {"seed": 1.5}, "an integer of at most 64 bits or a JAX key, not 1.5"),
        (GAME, {"seed": None}, "or a JAX key, not None"),
        (GAME, {"seed": jax.random.split(jax.random.key(0))}, r"not key<fry>\[2\]; use jax.vmap"),
        (GAME, {"precision": "float32"}, "follows the game's weights"),
        (GAME, {"start": [0, 0, 0, 0, 0, 0]}, "edge 0 does not leave vertex 1"),
        (GAME, {"pivot_rule": lambda candidates: 1.0}, "one score for each basis edge"),
        ([GAME], {}, "expected a jaxdpg.Game"),
    ],
)
def test_misuse_is_named(game, options, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        jaxdpg.solve_one(game, **options)


def test_solve_points_to_solve_one_under_jit():
    with pytest.raises(TypeError, match="solve_one"):
        jax.jit(jaxdpg.solve)(GAME)
