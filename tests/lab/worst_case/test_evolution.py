import json
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import jaxdpg
from jaxdpg import lab
from jaxdpg.games.discounted import exact_weights
from jaxdpg.games.families.sampling import game_keys
from jaxdpg.lab.experiment.locks import exclusively
from jaxdpg.lab.worst_case.checkpoint import as_json
from jaxdpg.lab.worst_case.mutation import mutants
from tests.support.brute_force import exact_discounts
from tests.support.sweeps import snapshot

FLOATS = {"population": 16}
EXACT = {"family": "friedmann", "vertices": 15, "precision": "exact", "population": 6}


@pytest.mark.parametrize("settings", [FLOATS, EXACT])
def test_a_resumed_search_is_the_same_search_and_its_file_has_its_count(settings, tmp_path):
    whole = lab.search(generations=8, **settings)
    lab.search(generations=3, out=tmp_path, **settings)
    resumed = lab.search(generations=8, out=tmp_path, **settings)
    pd.testing.assert_frame_equal(resumed.history, whole.history)
    assert as_json(resumed.game) == as_json(whole.game)
    records = whole.history["record"]
    assert records.is_monotonic_increasing
    assert records.iloc[0] < records.iloc[-1] == whole.count
    saved, precision = jaxdpg.read(tmp_path / "hardest.dot"), settings.get("precision", "float64")
    assert jaxdpg.solve(saved, start="first", precision=precision).stats.pivots == whole.count


def test_a_search_starts_from_the_game_given():
    game = jaxdpg.random_games(1, 25, family="friedmann")[0]
    found = lab.search(
        game=game, method="strategy", counter="rounds", precision="exact", generations=1
    )
    assert (found.count, found.game.names) == (28, game.names)


@pytest.mark.parametrize("exact", [False, True])
def test_mutants_keep_the_exact_numbers_that_they_do_not_change(exact):
    drawn, weights = jaxdpg.random_games(1, 16)[0], [Fraction(k, 67) for k in range(1, 65)]
    game = jaxdpg.Game.from_edges(drawn.maximiser, drawn.source, drawn.target, weights, "2/3")
    for child in mutants(jaxdpg.stack([game]), game_keys(4, 0, 0), exact):
        assert set(exact_discounts(child)) == {Fraction(2, 3)}
        is_kept = np.equal(exact_weights(child), weights)
        assert is_kept.any()
        np.testing.assert_array_equal(is_kept, child.weight == game.weight)


def test_a_folder_of_another_search_is_refused_and_left_alone(tmp_path):
    lab.search(generations=1, out=tmp_path, **EXACT)
    before = snapshot(tmp_path)
    with pytest.raises(ValueError, match='pivot_rule was "dantzig" and is now "bland"'):
        lab.search(out=tmp_path, pivot_rule="bland", **EXACT)
    with exclusively(tmp_path, "search"), pytest.raises(ValueError, match="another search is"):
        lab.search(out=tmp_path, **EXACT)
    assert snapshot(tmp_path) == before


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format_version": 2}, "later version"),
        ({"survivors": 3}, "damaged"),
        ({"counts": [1000]}, "other counts"),
    ],
)
def test_a_checkpoint_that_cannot_be_trusted_is_refused(change, cause, tmp_path):
    lab.search(generations=1, out=tmp_path, **EXACT)
    record = tmp_path / "_search.json"
    record.write_text(json.dumps(json.loads(record.read_text()) | change))
    with pytest.raises(ValueError, match=cause):
        lab.search(out=tmp_path, **EXACT)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"family": "maat"}, "needs precision exact"),
        ({"method": "strategy"}, "use the counter rounds"),
        ({"counter": "steps"}, "counter must be one of"),
        ({"game": jaxdpg.random_games(2, 4)}, "one discounted game"),
        (EXACT | {"max_steps": 0}, "every run of the first generation"),
    ],
)
def test_bad_settings_are_refused(settings, cause):
    with pytest.raises(ValueError, match=cause):
        lab.search(**settings)
