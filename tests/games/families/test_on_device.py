import functools
import math

import jax
import numpy as np
import pytest
from scipy import stats

import jaxdpg
from jaxdpg import InvalidGameError
from jaxdpg.games.batches import arrays_of
from jaxdpg.games.families import random_game

KEY = jax.random.key(0)
UNLIKELY = 1e-3  # The key is fixed, so a test that passes once always does.


@functools.cache
def drawn(vertices, degree, count=4000):
    draw = jax.vmap(lambda key: random_game(key, vertices, degree))
    return jax.device_get(jax.jit(draw)(jax.random.split(KEY, count)))


def is_uniform(numbers, kinds):
    return stats.chisquare(np.bincount(numbers.ravel(), minlength=kinds)).pvalue > UNLIKELY


def test_every_ordered_choice_of_successors_is_equally_likely():
    games = drawn(6, 4)
    assert (games.source == np.repeat(np.arange(6), 4)).all()
    choices, which = np.unique(games.target.reshape(-1, 4), axis=0, return_inverse=True)
    assert len(choices) == math.perm(6, 4)
    assert all(len(set(choice) & set(range(6))) == 4 for choice in choices)
    assert is_uniform(which, len(choices))
    assert is_uniform(games.source * 6 + games.target, 36)  # Loops are as likely as other edges.
    assert is_uniform(games.target[:, 0] * 6 + games.target[:, 4], 36)


def test_a_full_out_degree_gives_uniform_permutations():
    successors = drawn(12, 12).target.reshape(-1, 12)
    assert (np.sort(successors) == np.arange(12)).all()
    assert all(is_uniform(place, 12) for place in successors.T)


def test_owners_and_weights_are_uniform_and_independent():
    games = drawn(6, 4)
    assert is_uniform(games.maximiser @ 2 ** np.arange(6), 64)
    assert stats.kstest(games.weight.ravel(), "uniform", (-1, 2)).pvalue > UNLIKELY
    columns = np.hstack([games.maximiser, games.target[:, ::4], games.weight])
    assert np.abs(np.triu(np.corrcoef(columns.T), 1)).max() < 4.5 / math.sqrt(len(games))


def test_a_key_gives_one_game_in_any_form_and_under_any_transformation():
    keys = jax.random.split(KEY, 4000)[:2]
    raw, expected = jax.random.key_data(keys), drawn(6, 4)[:2]
    scanned = jax.lax.scan(lambda _, key: (None, random_game(key, 6)), None, raw)[1]
    for games in (scanned, *(jaxdpg.stack(random_game(k, 6) for k in ks) for ks in (keys, raw))):
        np.testing.assert_equal(arrays_of(jax.device_get(games)), arrays_of(expected))


@pytest.mark.parametrize("wide", [False, True])
def test_numbers_have_the_current_precision_and_the_discount_may_be_traced(wide):
    with jax.enable_x64(wide):
        game = jax.jit(lambda discount: random_game(KEY, 6, discount=discount))(0.9)
    dtype = np.float64 if wide else np.float32
    assert [array.dtype for array in arrays_of(game)] == [bool, np.int32, np.int32, dtype, dtype]
    assert (np.asarray(game.discount) == dtype(0.9)).all()
    assert jaxdpg.verify(game, jaxdpg.solve(game, precision="exact"))


@pytest.mark.parametrize(
    ("change", "error", "cause"),
    [
        ({"key": 0}, TypeError, "must be a JAX key.* not int"),
        ({"key": None}, TypeError, "must be a JAX key"),
        ({"key": np.zeros(2)}, TypeError, "must be a JAX key.* not float64"),
        ({"key": np.zeros(3, np.uint32)}, TypeError, r"not uint32 in shape \(3,\)"),
        ({"key": np.zeros((3, 2), np.uint32)}, ValueError, "one key.*vmap"),
        ({"key": KEY[None]}, ValueError, "one key.*vmap"),
        ({"degree": 7}, InvalidGameError, "7 distinct successors among 6"),
        ({"degree": (1, 3)}, InvalidGameError, "degree must be an integer"),
        ({"vertices": 0}, InvalidGameError, "vertices must be an integer"),
        ({"discount": 1}, InvalidGameError, r"\[0, 1\)"),
        ({"discount": (0.5, 0.9)}, InvalidGameError, "one number"),
        ({"discount": 1 - 1e-9}, InvalidGameError, "is 1 in float32"),
    ],
)
def test_bad_arguments_are_named(change, error, cause):
    with jax.enable_x64(False), pytest.raises(error, match=cause):
        random_game(**{"key": KEY, "vertices": 6} | change)


def test_a_traced_size_is_refused():
    with pytest.raises(TypeError, match="must be static"):
        jax.jit(random_game)(KEY, 6)
