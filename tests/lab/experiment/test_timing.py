import re

import pandas as pd
import pytest

import jaxdpg
from jaxdpg import lab
from jaxdpg.lab.experiment import timing, worker
from tests.support.sweeps import as_if_from


@pytest.fixture(autouse=True)
def each_solve_takes_a_second(monkeypatch):
    monkeypatch.setattr(worker, "timed_warm", lambda call, repeat: (call(), 1.0))


def texts(results, tmp_path):
    return repr(results), results.report(tmp_path / "report.html").read_text("utf-8")


def test_times_stand_beside_the_counts_of_the_same_runs(grid):
    results = lab.sweep(**grid)
    times, counts = results.times(), results.overview()
    shared = ["family", "method", "switch_rule", "games", "pivots", "rounds"]
    pd.testing.assert_frame_equal(times[shared], counts[shared])
    assert set(times["seconds"]) == {3}
    assert set(times["microseconds_per_game"]) == {3e6 / 48}
    per_pivot = (3e6 / 48 / counts["pivots"]).tolist()
    assert times["microseconds_per_pivot"].tolist() == pytest.approx(per_pivot, nan_ok=True)
    assert len(results.where(family="integer", offset_factors=True).times()) == 2
    assert results.where(index=range(5)).times().empty


def test_resuming_and_growing_time_each_run_once(small, tmp_path):
    lab.sweep(out=tmp_path, **small)
    min(tmp_path.glob("part-*")).unlink()
    grown = lab.sweep(out=tmp_path, **small | {"games": 50, "switch_rule": ["all", "best"]})
    assert grown.times()[["games", "seconds"]].to_numpy().tolist() == [[50, 4], [50, 4]]


def test_rows_of_an_earlier_release_do_not_dilute_a_time(small, tmp_path):
    lab.sweep(out=(out := tmp_path / "out"), **small)
    as_if_from("0.0.1", out)
    assert not any("µs" in text for text in texts(lab.load(out), tmp_path))
    grown = lab.sweep(out=out, **small | {"games": 64})
    assert grown.times()["microseconds_per_game"].tolist() == [1e6 / 16]
    assert all("Only 16 of 64 runs have a time" in text for text in texts(grown, tmp_path))


def test_devices_are_kept_apart_and_named(small, tmp_path, monkeypatch):
    here = lab.sweep(out=tmp_path / "here", **small)
    assert "different devices" not in repr(here)
    monkeypatch.setattr(timing, "processor_name", lambda: "Another")
    lab.sweep(out=tmp_path / "there", **small)
    both = lab.load(tmp_path / "here", tmp_path / "there")
    resumed = lab.sweep(out=tmp_path / "here", **small | {"games": 64})
    for results, games in (both, [48, 48]), (resumed, [48, 16]):
        assert results.times()["games"].tolist() == games
        for text in texts(results, tmp_path):
            assert "different devices" in text
            assert re.search("cores? of Another", text)


def test_a_file_has_its_own_time_only_in_a_batch_of_its_own(tmp_path):
    for number, game in enumerate(jaxdpg.random_games(2, 16)):
        jaxdpg.write(game, tmp_path / f"{number}.dot")
    mixed, apart = (lab.sweep(files=tmp_path, runs=3, batch=batch) for batch in (6, 3))
    assert (mixed.times()["games"].tolist(), apart.times()["games"].tolist()) == ([6], [3, 3])
    first = str(tmp_path / "0.dot")
    assert [len(one.where(file=first).times()) for one in (mixed, apart)] == [0, 1]


def test_a_rule_of_ones_own_gets_a_caveat(small):
    def mine(candidates):
        return -candidates.reduced_cost

    results = lab.sweep(pivot_rule=["dantzig", mine], **small)
    assert "outside the compiled step" in repr(results)
    assert "outside" not in repr(results.where(pivot_rule="dantzig"))
