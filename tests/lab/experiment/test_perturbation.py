import hashlib
import pickle
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jaxdpg
from jaxdpg import lab
from jaxdpg.games.batches import arrays_of
from jaxdpg.games.coefficients import exact
from jaxdpg.games.discounted import exact_weights, given_probabilities, given_weights
from jaxdpg.lab.experiment.columns import OUTCOME
from jaxdpg.lab.experiment.sources.perturbation import LAWS, SCALES, Perturbation
from tests.support.brute_force import exact_discounts

EXACTLY = {"start": "first", "precision": "exact"}
NEAR_ONE = 1 - Fraction(1, 10**30)
PLAIN = jaxdpg.Game.from_edges(
    [0, 1], [0, 1, 1, 0], [0, 1, 0, 1], ["1/3", 10**20 + 1, 0.5, "1e-40"], NEAR_ONE, ["a", "b"]
)
CHANCE = jaxdpg.StochasticGame.from_edges(
    player=[0, 1, -1],
    source=[0, 0, 1, 2, 2],
    target=[0, 2, 2, 0, 1],
    weight=["0.1", "-1/7", 3, 0, 0],
    discount=[NEAR_ONE, "2/3", "0.9", 0, 0],
    probability=[0, 0, 0, "1/3", "2/3"],
)
INTEGERS = jaxdpg.Game.from_edges([0, 1], [0, 1, 1], [0, 1, 0], [1, 1, -2], 0.5)


def test_a_tiny_perturbation_keeps_the_count_of_a_hard_game():
    # With its numbers rounded to floats, this game takes 160 linear programs.
    rows = lab.sweep(family="maat", vertices=62, perturbation=[0, 1e-300], **EXACTLY).rows()
    assert rows["linear_programs"].tolist() == [178, 178]


@pytest.mark.parametrize("size", [1e-300, 1e-17, 0.1])
@pytest.mark.parametrize("scale", SCALES)
@pytest.mark.parametrize("game", [PLAIN, CHANCE, INTEGERS])
def test_only_the_weights_change_and_by_no_rounding(game, scale, size):
    (sent,) = Perturbation.of(size, "uniform", scale).runs_of(game, 0, [5])
    changed = pickle.loads(pickle.dumps(sent))  # As a worker gets it.
    assert changed.names == game.names
    assert exact_discounts(changed) == exact_discounts(game)
    np.testing.assert_equal(arrays_of(changed)[:3], arrays_of(game)[:3])
    if game is CHANCE:
        assert given_probabilities(changed) == given_probabilities(game)
    before = exact_weights(game)
    for old, new in zip(before, exact_weights(changed), strict=True):
        radius = exact(size) * (abs(old) if scale == "each" else max(map(abs, before)))
        assert radius / 1000 < abs(new - old) < radius if old else new == 0


@pytest.mark.parametrize("scale", SCALES)
@pytest.mark.parametrize("law", LAWS)
def test_the_noise_has_its_law_and_scale(law, scale):
    games = jaxdpg.random_games(100, 16)
    noise = Perturbation.of(0.01, law, scale).applied(games, 0, range(100)).weight - games.weight
    sizes = abs(games.weight) if scale == "each" else abs(games.weight).max(axis=1)[:, None]
    expected = stats.norm(0, 0.01) if law == "gaussian" else stats.uniform(-0.01, 0.02)
    assert stats.kstest((noise / sizes).ravel(), expected.cdf).pvalue > 1e-3
    # A family's weights come from the same keys as its noise.
    assert abs(np.corrcoef(noise.ravel(), games.weight.ravel())[0, 1]) < 0.04


@pytest.mark.parametrize(
    ("family", "digest"), [("uniform", "7b4cc07ee6a29663"), ("mdp", "a65aa84544fec8a3")]
)
def test_floats_get_the_weights_that_releases_gave_them(family, digest):
    game = jaxdpg.random_games(1, 16, family=family)[0]
    (changed,) = Perturbation.of(0.01).runs_of(game, 3, [7])
    assert all(isinstance(weight, float) for weight in given_weights(changed))
    assert hashlib.sha256((changed.weight + 0.0).tobytes()).hexdigest()[:16] == digest


@pytest.mark.parametrize("family", ["integer", "stochastic", "core"])
def test_a_family_is_perturbed_as_its_games_are_from_any_source(family, tmp_path):
    games = jaxdpg.random_games(2, 9, family=family)
    jaxdpg.write(games, file := tmp_path / "games.npz")
    settings = {"perturbation": [1e-30, 0.5], "perturbation_law": "gaussian", **EXACTLY}
    sources = {"family": family, "vertices": 9, "games": 2}, {"games": games}, {"files": file}
    drawn, *others = [lab.sweep(**source, **settings) for source in sources]
    for other in others:
        pd.testing.assert_frame_equal(other.rows()[[*OUTCOME]], drawn.rows()[[*OUTCOME]])
    for place in (1, 3):
        rows = [results.rows().iloc[place] for results in (drawn, *others)]
        assert len({tuple(exact_weights(lab.remake(row))) for row in rows}) == 1
        assert exact_weights(lab.remake(rows[0])) != exact_weights(games[1])
        assert drawn.rerun(rows[0]).stats.pivots == rows[0]["pivots"]


def gaussian(vertices, degree, discount, seed):
    return jaxdpg.StochasticGame.from_mdp([[["1/3", "2/3"]], [[1, 0]]], [["1/7"], [2]], "2/3")


def test_a_users_family_is_perturbed_and_size_0_has_no_law_or_scale(tmp_path):
    kinds = {"perturbation_law": [*LAWS], "perturbation_scale": [*SCALES]}
    results = lab.sweep(family=gaussian, games=1, perturbation=[0, 1e-300], **kinds, **EXACTLY)
    rows = results.rows()
    assert rows["perturbation_law"].tolist() == ["-", "uniform", "uniform", "gaussian", "gaussian"]
    assert rows["perturbation_scale"].tolist() == ["-", *[*SCALES] * 2]
    assert len(results.where(perturbation_law="gaussian").summary()) == 3
    games = [lab.remake(row) for _, row in rows.iterrows()]
    assert len({exact_weights(game)[0] for game in games}) == 5
    assert {exact(given_probabilities(game)[2]) for game in games} == {Fraction(1, 3)}
    page = results.report(tmp_path / "report.html").read_text("utf-8")
    assert "perturbation_law=[&#x27;uniform&#x27;, &#x27;gaussian&#x27;]" in page


def test_a_law_with_no_perturbation_is_pointed_out():
    with pytest.warns(UserWarning, match="no perturbation"):
        lab.sweep(games=INTEGERS, perturbation_law="gaussian", **EXACTLY)
