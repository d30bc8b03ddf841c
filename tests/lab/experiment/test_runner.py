import dataclasses
import errno
import gc
import json
import os
import shutil
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest

import jaxdpg
from jaxdpg import lab
from jaxdpg.lab.experiment.folder import claim
from jaxdpg.lab.experiment.plan import make_plan
from tests.support.sweeps import snapshot


@pytest.fixture
def copy(swept, tmp_path):
    return shutil.copytree(swept, tmp_path / "copy")


def test_every_configuration_has_the_same_games_with_their_own_seeds(swept):
    rows = pd.read_parquet(swept)
    pd.testing.assert_frame_equal(rows, lab.load(swept).rows())
    groups = rows.groupby(["family", "method", "switch_rule"])
    assert len(groups) == 8
    assert all(group["index"].tolist() == list(range(48)) for _, group in groups)
    assert (groups["solver_seed"].nunique() == 48).all()
    assert (rows.groupby("index")["solver_seed"].nunique() == 1).all()
    assert (rows["status"] == jaxdpg.Status.OPTIMAL).all()


def test_a_row_gives_back_its_game_and_its_counts(swept, tmp_path):
    for row in pd.read_parquet(swept).iloc[37::101].to_dict("records"):
        jaxdpg.write(lab.remake(row), tmp_path / "game.dot")
        options = {name: row[name] for name in ("method", "start", "switch_rule")}
        game = jaxdpg.read(tmp_path / "game.dot")
        stats = jaxdpg.solve(game, seed=row["solver_seed"], **options).stats
        assert dataclasses.asdict(stats).items() <= row.items()


def test_a_killed_run_resumes_to_the_same_rows(small, tmp_path):
    settings = small | {"games": 1600}
    flags = [f"--{name}={value}" for name, value in settings.items()]
    with subprocess.Popen(
        [sys.executable, "-m", "jaxdpg", "sweep", *flags, "--out", tmp_path]
    ) as run:
        while len(list(tmp_path.glob("part-*"))) < 3 and run.poll() is None:
            time.sleep(0.005)
        run.kill()
    survivors = {name: kept for name, kept in snapshot(tmp_path).items() if name[0] != "."}
    (tmp_path / ".0123456789abcdef.part").write_bytes(b"PAR1, and then the kill")
    assert 0 < len(pd.read_parquet(tmp_path)) < 1600

    lab.sweep(out=tmp_path, **settings)
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path), lab.sweep(**settings).rows())
    assert survivors.items() <= snapshot(tmp_path).items()
    assert not list(tmp_path.glob(".*"))


def test_a_folder_with_no_batch_yet_reads_as_empty(small, tmp_path):
    with claim(tmp_path, make_plan(**small)):
        assert pd.read_parquet(tmp_path).empty
        assert lab.load(tmp_path).rows().empty
        with pytest.raises(ValueError, match="no rows"):
            lab.load(tmp_path).report(tmp_path / "report.html")


@pytest.mark.parametrize(
    "change", [{"games": 47}, {"seed": 1}, {"switch_rule": "all"}, {"noise": 0}, {"vertices": 12}]
)
def test_other_settings_are_refused_and_touch_nothing(copy, grid, change):
    before = snapshot(copy)
    with pytest.raises(ValueError, match=f"other settings .{next(iter(change))} was"):
        lab.sweep(out=copy, **grid | change)
    assert snapshot(copy) == before


def test_someone_elses_folder_is_refused(small, tmp_path):
    (tmp_path / "thesis.tex").touch()
    with pytest.raises(ValueError, match="not empty and holds no sweep"):
        lab.sweep(out=tmp_path, **small)
    assert list(snapshot(tmp_path)) == ["thesis.tex"]


@pytest.mark.skipif(sys.platform == "win32", reason="there is no lock on Windows")
def test_a_second_run_is_turned_away(copy, grid):
    with claim(copy, make_plan(**grid)), pytest.raises(ValueError, match="another sweep"):
        lab.sweep(out=copy, **grid)


@pytest.mark.skipif(sys.platform == "win32", reason="there is no lock on Windows")
@pytest.mark.parametrize("locks", ["none", "on one node only"])
@pytest.mark.parametrize("files_written", [0, 1])
def test_a_second_run_that_no_lock_stops_does_no_harm(
    small, tmp_path, monkeypatch, locks, files_written
):
    def flock(*_):
        if locks == "none":
            raise OSError(errno.ENOLCK, "No locks available")

    def start_a_second_run_during_a_write(_):
        writes.append(list(tmp_path.glob(".*.part")))
        if len(writes) == files_written + 1:
            (first_runs_file,) = writes[-1]
            lab.sweep(out=tmp_path, **small)
            assert first_runs_file.exists() or locks != "none"

    expected, writes = lab.sweep(**small).rows(), []
    monkeypatch.setattr("fcntl.flock", flock)
    monkeypatch.setattr(os, "fsync", start_a_second_run_during_a_write)
    lab.sweep(out=tmp_path, **small)
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path), expected)

    (leftover := tmp_path / ".0123456789abcdef.part").touch()
    os.utime(leftover, (0, 0))
    lab.sweep(out=tmp_path, **small)
    assert not list(tmp_path.glob(".*"))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format_version": 4}, "format version 4"),
        ({"sources": {"0": []}}, "not part of this sweep"),
        ({"settings": None}, "damaged"),
    ],
)
def test_a_foreign_record_is_refused(copy, grid, change, cause):
    record = copy / "_sweep.json"
    record.write_text(json.dumps(json.loads(record.read_text()) | change))
    with pytest.raises(ValueError, match=cause):
        lab.sweep(out=copy, **grid)


def test_a_damaged_batch_is_named(copy):
    part = min(copy.glob("part-*"))
    part.write_bytes(part.read_bytes()[:100])
    with pytest.raises(ValueError, match=f"{part.name} is damaged"):
        lab.load(copy).summary()


def test_games_at_the_limit_are_counted(small):
    results = lab.sweep(max_steps=20, **small)
    stopped = np.count_nonzero(results.rows()["status"] == jaxdpg.Status.STEP_LIMIT)
    assert 0 < stopped < 48
    assert results.summary()[["games", "unsolved"]].to_numpy().tolist() == [[48, stopped]]


def test_a_pivot_rule_may_be_a_function(small, tmp_path):
    def mine(candidates):
        return -candidates.reduced_cost

    results = lab.sweep(out=tmp_path, pivot_rule=["dantzig", mine], **small)
    paired = results.compare(pivot_rule=mine)
    assert paired[["pivot_rule", "fewer", "more"]].to_numpy().tolist() == [["dantzig", 0, 0]]

    def mine(candidates):
        return candidates.random

    with pytest.raises(ValueError, match="function mine has changed"):
        lab.sweep(out=tmp_path, pivot_rule=["dantzig", mine], **small)


def test_a_temporary_folder_lasts_as_long_as_its_results(small, tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    narrowed = lab.sweep(**small).where(index=range(5))
    gc.collect()
    assert len(narrowed.rows()) == 5
    del narrowed
    gc.collect()
    assert not list(tmp_path.iterdir())
