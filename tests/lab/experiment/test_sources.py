import gc

import numpy as np
import pandas as pd
import pytest

import jaxdpg
from jaxdpg import lab
from jaxdpg.games.batches import arrays_of
from jaxdpg.games.families import FAMILIES
from jaxdpg.lab.experiment.columns import OUTCOME
from jaxdpg.lab.experiment.plan import make_plan


@pytest.fixture
def folder(tmp_path):
    (folder := tmp_path / "games").mkdir()
    jaxdpg.write(jaxdpg.random_games(3, 10, (1, 3)), folder / "batch.npz")
    jaxdpg.write(jaxdpg.random_games(1, 16)[0], folder / "one.dot")
    (folder / "parity.pg").write_text("0 1 0 0,1;\n1 2 1 0,2;\n2 3 0 1,2;\n")
    return folder


def test_a_folder_gives_a_row_for_each_game_of_any_kind(folder):
    results = lab.sweep(files=folder, batch=2)
    rows = results.rows()
    assert rows["family"].tolist() == ["discounted-file"] * 4 + ["parity-file"]
    assert rows["member"].tolist() == [0, 1, 2, 0, 0]
    assert rows["vertices"].tolist() == [10, 10, 10, 16, 3]
    assert (rows["status"] == jaxdpg.Status.OPTIMAL).all()
    assert results.summary()["games"].tolist() == [4, 1]
    assert lab.remake(rows.iloc[4]).priority == (1, 2, 3)
    expected = jaxdpg.random_games(3, 10, (1, 3))[2]
    np.testing.assert_array_equal(lab.remake(rows.iloc[2]).weight, expected.weight)


def test_weights_without_a_discount_can_be_read_in_both_ways(tmp_path):
    path = tmp_path / "game.csv"
    path.write_text("source,target,owner,weight\na,b,max,1\nb,a,min,2\nb,b,min,3\n")
    row = lab.sweep(files=path, mean_payoff=True).rows().iloc[0]
    assert lab.remake(row).weight == (1, 2, 3)
    rows = lab.sweep(files=path, discount=[0.5, 0.75]).rows()
    assert [lab.remake(row).discount[0] for _, row in rows.iterrows()] == [0.5, 0.75]


def test_one_game_under_many_starts_and_perturbations(folder):
    results = lab.sweep(files=folder / "one.dot", games=20, perturbation=[0, 0.01])
    assert results.where(perturbation=0).rows()["pivots"].nunique() > 3
    original = jaxdpg.read(folder / "one.dot").weight
    rows = results.where(perturbation=0.01).rows().to_dict("records")
    noise = np.array([lab.remake(row).weight - original for row in rows]) / abs(original).max()
    assert 0.0099 < abs(noise).max() <= 0.01
    assert len(np.unique(noise)) == noise.size
    again = jaxdpg.solve(lab.remake(rows[7]), start="random", seed=rows[7]["solver_seed"])
    assert again.stats.pivots == rows[7]["pivots"]


def test_a_changed_file_is_noticed(folder, tmp_path):
    row = lab.sweep(files=folder, out=tmp_path / "out").rows().iloc[3]
    jaxdpg.write(jaxdpg.random_games(1, 16, seed=1)[0], folder / "one.dot")
    with pytest.raises(ValueError, match="has changed"):
        lab.remake(row)
    with pytest.raises(ValueError, match="files have changed"):
        lab.sweep(files=folder, out=tmp_path / "out")


def test_files_that_cannot_be_swept_are_named(folder, tmp_path):
    with pytest.raises(ValueError, match=r"perturbed, and .*parity\.pg"):
        lab.sweep(files=folder, perturbation=0.1)
    (folder / "torn.dot").write_text("digraph {")
    with pytest.raises(jaxdpg.InvalidGameError, match=r"torn\.dot"):
        lab.sweep(files=folder)
    (tmp_path / "empty").mkdir()
    with pytest.raises(ValueError, match="no game files"):
        lab.sweep(files=tmp_path / "empty")


def test_a_row_names_a_discount_only_if_its_game_took_it(folder):
    with pytest.warns(UserWarning, match="not used"):
        assert lab.sweep(files=folder / "one.dot", discount=0.5).rows()["discount"].isna().all()
    with pytest.warns(UserWarning, match="not used"), pytest.raises(ValueError, match="repeat"):
        lab.sweep(files=folder / "one.dot", discount=[0.5, 0.9])


def test_games_in_memory_give_the_counts_of_the_same_games_in_files(folder):
    games = [jaxdpg.read(path) for path in sorted(folder.iterdir())]
    results = lab.sweep(games=iter(games), runs=2, batch=3)
    rows, outcome = results.rows(), ["vertices", "edges", "index", "solver_seed", *OUTCOME]
    pd.testing.assert_frame_equal(rows[outcome], lab.sweep(files=folder, games=2).rows()[outcome])
    assert rows["family"].tolist() == ["discounted-memory"] * 8 + ["parity-memory"] * 2
    assert rows["member"].tolist() == [0, 0, 1, 1, 2, 2, 3, 3, 4, 4]
    assert lab.remake(rows.iloc[9]) is games[2]
    del results
    gc.collect()
    with pytest.raises(ValueError, match="number 4 of those that you passed"):
        lab.remake(rows.iloc[9])


def test_games_in_memory_that_differ_only_beyond_floats_are_told_apart(tmp_path):
    games = [jaxdpg.Game.from_edges([1], [0], [0], [1], one) for one in ("2/3", 2 / 3)]
    swept = [lab.sweep(g, precision="exact", out=tmp_path / str(i)) for i, g in enumerate(games)]
    assert [lab.remake(results.rows()) for results in swept] == games
    with pytest.raises(ValueError, match="games have changed"):
        lab.sweep(games[1], runs=2, precision="exact", out=tmp_path / "0")


def ring(vertices, degree, discount, seed):
    source = np.repeat(np.arange(vertices), degree)
    target = (source + np.tile(np.arange(degree), vertices)) % vertices
    weight = np.random.default_rng(seed).normal(size=len(source))
    return jaxdpg.Game.from_edges(np.arange(vertices) % 2 == 0, source, target, weight, discount)


def test_a_family_may_be_a_function(small, monkeypatch):
    results = lab.sweep(**small | {"family": [ring, "uniform"], "vertices": [12, 16]})
    assert results.growth()["family"].tolist() == ["ring", "uniform"]
    rows = results.where(family=ring, vertices=16).rows()
    assert len({lab.remake(row).weight[0] for _, row in rows.iterrows()}) == 48
    assert results.rerun(rows.iloc[20]).stats.pivots == rows["pivots"][20]
    reseeded = lab.sweep(**small | {"family": ring, "seed": 1}).rows().iloc[0]
    assert lab.remake(reseeded).weight[0] != lab.remake(rows.iloc[0]).weight[0]
    monkeypatch.setattr("jaxdpg.lab.experiment.user_functions._SWEPT", {})
    with pytest.raises(ValueError, match="needs your function ring"):
        lab.remake(rows.iloc[0])


@pytest.mark.parametrize("family", FAMILIES)
def test_random_games_gives_the_games_of_a_sweep(family):
    (source,) = make_plan(family=family, vertices=16, seed=5, precision="exact").sources
    games = jaxdpg.random_games(2, 16, seed=5, first=7, family=family)
    np.testing.assert_equal(arrays_of(games), arrays_of(source.make([7, 8]).games))
