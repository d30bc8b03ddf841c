"""What earlier releases stored still opens whole, and their counts still hold. See record.py."""

import json
import shutil
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

import jaxdpg
from jaxdpg import benchmark, lab
from jaxdpg.cli import main
from jaxdpg.games.batches import arrays_of
from jaxdpg.games.discounted import exact_weights
from tests.stored import record
from tests.support.brute_force import exact_discounts
from tests.support.sweeps import snapshot

RELEASE = Path(__file__).parent / "92efacd"
SECOND = RELEASE.with_name("025deaa")  # Version 2 of archives, sweep folders and benchmarks.


def json_lines(text):
    return [json.loads(line) for line in text.splitlines()]


RUNS = json_lines((RELEASE / "counts.jsonl").read_text())


@pytest.fixture(autouse=True)
def in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(RELEASE, tmp_path / "copy"))


@pytest.mark.parametrize("release", [RELEASE, SECOND], ids=lambda path: path.name)
def test_an_archive_keeps_its_arrays_names_and_exact_numbers(release):
    batch = jaxdpg.read(release / "batch.npz")
    np.testing.assert_equal(arrays_of(batch), arrays_of(record.batch()))
    paper, odd, drawn = batch
    assert (paper.names, odd.names) == (("a", "b"), ("Zürich", 'say "λ"', "=1+1"))
    assert drawn.names == ("v0", "v1", "v2", "v3", "v4")
    assert list(map(str, exact_discounts(paper))) == ["2/3", "1/3", "2/3"]
    assert exact_weights(odd) == [Fraction(1, 10), Fraction(0.1), Fraction(-1, 7), 10**20 + 1]


@pytest.mark.parametrize(
    ("game", "solutions", "verdict"),
    [
        ("batch.npz", "batch.jsonl", "batch.npz: 3 of 3 solutions are proven"),
        ("batch.npz", "exact.jsonl", "batch.npz: 3 of 3 solutions are proven"),
        ("weights.csv", "discounted.jsonl", "weights.csv with --discount 9/10: proven"),
        ("weights.csv", "mean-payoff.jsonl", "weights.csv with --mean-payoff: proven"),
        ("parity.pg", "parity.jsonl", "parity.pg: proven"),
    ],
)
def test_json_lines_are_proven(game, solutions, verdict, capsys):
    assert main(["verify", game, solutions]) == 0
    assert capsys.readouterr().out.startswith(verdict)


@pytest.mark.parametrize("name", record.SOLVED)
def test_json_lines_are_still_written_with_every_key(name, capsys):
    main(["solve", *record.SOLVED[name].split(), "--json"])
    old, new = json_lines(Path(name).read_text()), json_lines(capsys.readouterr().out)
    for then, now in zip(old, new, strict=True):
        assert then.keys() <= now.keys()
        assert then.get("stats", {}).keys() <= now.get("stats", {}).keys()
        assert (then["file"], then["status"]) == (now["file"], now["status"])


def test_a_sweep_opens_whole_and_gives_its_report():
    results, stored = lab.load("sweep"), pd.read_parquet("sweep")
    assert len(stored) == 32
    pd.testing.assert_frame_equal(results.rows()[stored.columns], stored)
    assert results.settings["family"] == ["uniform", "ladder"]
    assert results.summary()["max"].tolist() == [34, 19]
    assert results.times().empty
    results.report("report.html")
    assert "All 32 runs ended with a certificate" in Path("report.html").read_text("utf-8")


def test_a_sweep_in_format_2_opens_whole_and_resumes_to_the_same_rows():
    folder = shutil.copytree(SECOND / "sweep", "second")
    stored = pd.read_parquet(folder)
    pd.testing.assert_frame_equal(lab.load(folder).rows()[stored.columns], stored)
    min(Path(folder).glob("part-*")).unlink()
    assert main(["sweep", *record.SWEEP.split(), "--out", folder]) == 0
    pd.testing.assert_frame_equal(lab.load(folder).rows()[stored.columns], stored)


@pytest.mark.parametrize(("folder", "study"), [(SECOND.name, "batch"), ("benchmark-3", "headline")])
def test_a_benchmark_in_a_later_format_keeps_every_figure(folder, study):
    file = RELEASE.with_name(folder) / "benchmark.json"
    stored, read = json.loads(file.read_text())["studies"][study], benchmark.load(file).studies
    assert stored
    for row, found in zip(stored, read[study], strict=True):
        assert row.items() <= vars(found).items()


def test_a_row_of_a_sweep_gives_back_its_game():
    row = lab.load("sweep").rows().nlargest(1, "pivots").iloc[0]
    assert lab.load("sweep").rerun(row).stats.pivots == row.pivots
    solution = jaxdpg.solve(lab.remake(row), start=row.start, seed=row.solver_seed)
    assert solution.stats.pivots == row.pivots


def test_a_sweep_resumes_to_the_same_rows():
    stored = pd.read_parquet("sweep")
    parts = sorted(Path("sweep").glob("part-*"))
    kept = {part: part.stat().st_mtime_ns for part in parts[::2]}
    for part in parts[1::2]:
        part.unlink()
    assert main(["sweep", *record.SWEEP.split(), "--out", "sweep"]) == 0
    pd.testing.assert_frame_equal(lab.load("sweep").rows()[stored.columns], stored)
    assert kept == {part: part.stat().st_mtime_ns for part in kept}


def test_a_sweep_grows_to_the_rows_of_a_fresh_one(monkeypatch):
    monkeypatch.setattr("jaxdpg.lab.experiment.releases.__version__", "0.2.0")
    stored = snapshot(Path("sweep"), "part-*")
    more = f"--family integer {record.SWEEP} --games 10 --switch-rule best,all"
    for folder in ("sweep", "fresh"):
        assert main(["sweep", *more.split(), "--out", folder]) == 0
    pd.testing.assert_frame_equal(lab.load("sweep").rows(), lab.load("fresh").rows())
    assert stored.items() < snapshot(Path("sweep")).items()
    assert json.loads(Path("sweep/_sweep.json").read_text())["format_version"] == 3


def test_a_sweep_of_files_in_format_1_grows():
    # Such a folder holds absolute paths, so it is made here, and stripped of all that came later.
    settings = {"files": "weights.csv", "discount": [0.5, 0.9], "perturbation": [0, 0.1]}
    lab.sweep(out="files", **settings)
    written = json.loads(Path("files/_sweep.json").read_text())
    later = ["perturbation_law", "perturbation_scale"]
    del written["sources"], written["unchecked"]
    written["settings"] = {k: v for k, v in written["settings"].items() if k not in later}
    for part in Path("files").glob("part-*"):
        pq.write_table(pq.read_table(part).drop([*later, "outcomes", "exact_checksum"]), part)
    Path("files/_sweep.json").write_text(json.dumps(written | {"format_version": 1}))
    settings |= {"discount": [0.7, 0.9, 0.5], "games": 2, "perturbation_scale": ["each", "largest"]}
    grown = lab.sweep(out="files", **settings)
    pd.testing.assert_frame_equal(grown.rows(), lab.sweep(**settings).rows())


@pytest.mark.parametrize("release", [RELEASE, SECOND], ids=lambda path: path.name)
def test_a_sweep_of_families_grows_by_a_perturbation(release):
    shutil.copytree(release / "sweep", "old")
    sweep = ["sweep", *record.SWEEP.split(), "--perturbation-law", "gaussian", "--perturbation"]
    assert main([*sweep, "0.1", "--out", "old"]) != 0  # That would drop the unperturbed rows.
    for folder in ("old", "fresh"):
        assert main([*sweep, "0,0.1", "--out", folder]) == 0
    pd.testing.assert_frame_equal(lab.load("old").rows(), lab.load("fresh").rows())


def test_a_sweep_whose_counts_rounding_changed_opens_whole_but_never_grows():
    folder, settings = (
        shutil.copytree(SECOND / "rounded", Path("old")),
        record.smoothed()["rounded"],
    )
    stored, before = pd.read_parquet(folder), snapshot(folder)
    assert stored["linear_programs"].tolist() == [178, 160]  # Both are 178.
    for results in (lab.load(folder), lab.sweep(out=folder, **settings)):
        pd.testing.assert_frame_equal(results.rows()[stored.columns], stored)
    assert snapshot(folder) == before
    assert "may have wrong counts" in results.report("report.html").read_text("utf-8")

    lab.sweep(out=folder, batch=3, **settings)  # This writes the record in today's format.
    before = snapshot(folder)
    with pytest.raises(ValueError, match=r"cannot grow.*rounded.*was 199 and is now 236"):
        lab.sweep(out=folder, **settings | {"runs": 2})
    assert snapshot(folder) == before
    lab.sweep(out="new", seed=1, **settings | {"perturbation": 0.1})
    with pytest.raises(ValueError, match=r"rounded.*one at a time"):
        lab.load(folder, "new")


def test_a_perturbed_sweep_whose_counts_were_right_grows_and_is_checked_once():
    folder, settings = shutil.copytree(SECOND / "perturbed", "old"), record.smoothed()["perturbed"]
    assert lab.load(folder).folders[0].unchecked
    settings |= {"perturbation_law": ["uniform", "gaussian"], "pivot_rule": ["dantzig", "bland"]}
    grown, fresh = lab.sweep(out=folder, **settings), lab.sweep(**settings)
    rows = [one.rows().drop(columns="exact_checksum") for one in (grown, fresh)]
    pd.testing.assert_frame_equal(*rows)
    pd.testing.assert_frame_equal(grown.compare(), fresh.compare())
    assert not lab.load(folder).folders[0].unchecked
    row = pd.read_parquet(SECOND / "perturbed").iloc[-1]
    assert grown.rerun(row).stats.pivots == row["pivots"]


def test_a_search_in_format_1_goes_on():
    # It was stored after two generations.
    folder = shutil.copytree(RELEASE.with_name("search-1"), "search")
    settings = {"family": "core", "vertices": 9, "precision": "exact", "population": 2}
    resumed, fresh = (lab.search(generations=4, out=out, **settings) for out in (folder, None))
    pd.testing.assert_frame_equal(resumed.history, fresh.history)


@pytest.mark.filterwarnings("ignore:Not solved")  # One run has a step limit.
@pytest.mark.parametrize("run", RUNS, ids=lambda run: str(run["options"]))
def test_counts_stay_the_same(run):
    counts = record.counts(run["games"], run["options"])
    assert {name: counts[name] for name in run["counts"]} == run["counts"]


def test_a_benchmark_keeps_every_figure(capsys):
    stored, results = (
        json.loads(Path("benchmark.json").read_text()),
        benchmark.load("benchmark.json"),
    )
    studies, _ = stored.pop("studies"), stored.pop("format_version")
    assert stored.items() <= vars(results).items()
    assert list(studies) == list(results.studies) == ["size", "precision", "large"]
    for name, rows in studies.items():
        for row, read in zip(rows, results.studies[name], strict=True):
            assert row.items() <= vars(read).items()

    assert main(["bench", "--show", "benchmark.json"]) == 0
    # The time, ratio and rates that the release itself printed.
    assert "|jaxdpgcoldprimal|6|1,540|2.58|648|5,620|" in capsys.readouterr().out.replace(" ", "")
    assert Path("jaxdpg-bench/speed.png").exists()
