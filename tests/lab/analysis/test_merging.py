import pandas as pd
import pytest

import jaxdpg
from jaxdpg import lab
from jaxdpg.lab.analysis import merging
from tests.support.sweeps import as_if_from, assert_same_rows


@pytest.fixture
def folders(small, tmp_path):
    """Makes one folder for each change of the small settings."""

    def folders(*changes):
        for number, change in enumerate(changes):
            lab.sweep(out=tmp_path / str(number), **small | change)
        return [tmp_path / str(number) for number in range(len(changes))]

    return folders


def test_folders_read_as_the_sweep_that_covers_them(folders, small, monkeypatch):
    monkeypatch.setattr("jaxdpg.lab.analysis.merging._CHUNK_ROWS", 1)
    both = ["all", "best"]
    paths = folders(
        {"vertices": 12, "switch_rule": both},
        {"batch": 7},
        {"switch_rule": "best", "batch": 20},
        {"games": 10},  # These rows are there already.
    )
    whole = lab.sweep(**small | {"vertices": [12, 16], "switch_rule": both})
    for merged in (lab.load(*paths), lab.load(paths)):
        assert_same_rows(merged.rows(), whole.rows())
        for table in ("summary", "growth", "compare", "overview"):
            pd.testing.assert_frame_equal(getattr(merged, table)(), getattr(whole, table)())
    assert (merged.settings["vertices"], merged.settings["games"]) == ([12, 16], [48, 10])


def test_a_batch_carries_nothing_of_the_parts_that_have_ended(folders):
    whole, cut = (one.parts for one in lab.load(folders({"batch": 48}, {"batch": 2})).folders)
    for parts, pieces in (cut, 1), ([*whole, *cut], 2):
        found = [(len(rows), rows["index"].num_chunks) for rows in merging._batches(parts)]
        assert found == [(2 * pieces, pieces)] * 24


def test_other_seeds_give_more_games(folders):
    both = {"switch_rule": ["all", "best"]}
    merged = lab.load(folders(both, both | {"seed": 1}))
    assert merged.compare()["games"].tolist() == [96]
    line = merged.summary().iloc[0]
    named = merged.where(switch_rule="all", seed=line.hardest_seed, index=line.hardest_index)
    assert named.rows()["pivots"].tolist() == [line["max"]]


def test_other_games_with_the_same_index_are_neither_dropped_nor_paired(tmp_path):
    games = jaxdpg.random_games(6, 16)
    jaxdpg.write(games[3:], tmp_path / "games.npz")
    both = {"switch_rule": ["all", "best"], "runs": 2}
    lab.sweep(games=games[:3], out=tmp_path / "a", **both)
    lab.sweep(files=tmp_path / "games.npz", out=tmp_path / "b", **both)
    merged = lab.load(tmp_path / "a", tmp_path / "b")
    assert merged.compare()["games"].tolist() == [6, 6]
    assert "games=your_games" in merged.report(tmp_path / "report.html").read_text("utf-8")


def test_a_report_on_folders_that_share_no_game(folders, tmp_path):
    paths = folders({"vertices": 12}, {"method": "strategy"})
    min(paths[1].glob("part-*")).unlink()
    page = lab.load(paths).report(tmp_path / "report.html").read_text("utf-8")
    assert page.count("jaxdpg sweep --family") == 2
    assert f"in {paths[1]} is unfinished: it has 32 of 48 rows" in page


def test_folders_that_tables_would_confuse_are_refused(folders, tmp_path):
    def family(seed):
        return lambda **_: jaxdpg.random_games(1, 16, seed=seed)[0]

    plain, copy, limited, one, other = folders(
        {}, {}, {"max_steps": 5}, {"family": family(1)}, {"family": family(2)}
    )
    lab.sweep(games=jaxdpg.random_games(1, 16), out=tmp_path / "own")
    as_if_from("0.0.1", copy, lambda rows: rows.assign(pivots=0))
    for paths, cause in [
        ([plain, limited], "max_steps is None in one and 5 in the other"),
        ([one, other], "different functions called <lambda>"),
        ([plain, tmp_path / "own"], "one has your own games"),
        ([plain, copy], "disagree on the counts of uniform game 0"),
        ([], "no folders"),
    ]:
        with pytest.raises(ValueError, match=cause):
            lab.load(paths).summary()
