import dataclasses
import json
import sys
from xml.etree import ElementTree

import pytest

from jaxdpg.benchmark import load, make_plan, run, tables
from jaxdpg.benchmark.results import LEFT_OUT, Measurement

ODD_NAME = "a <peer> | $x^$ \x1b"
ROWS = [
    Measurement("small", 8, "jaxdpg default", 10, 1e-4, path="solve", device="H100"),
    Measurement("small", 8, "jaxdpg default", 5, 2e-3, path="solve"),
    Measurement("small", 8, ODD_NAME, 1, 2e-5, is_reference=True),
    Measurement("large", 80, ODD_NAME, 1, None, failure="over 5 s"),
]


def size(plan):
    """Made-up rows"""
    yield from ROWS


def test_ratios_and_speed_ups_compare_times_per_game():
    cells = [tables.cells_of(row, ROWS) for row in ROWS]
    assert [one["ratio"] for one in cells] == ["0.5", "20", "1", ""]
    assert [one["speed-up"] for one in cells] == ["40", "", "", ""]


def test_the_json_holds_all_results(tmp_path):
    results = run(make_plan(), ["size"], tmp_path, studies={"size": size})
    assert load(tmp_path / "results.json") == results
    assert (results.studies, results.unfinished) == ({"size": ROWS}, [])
    assert r"a <peer> \| $x^$ \x1b" in (tmp_path / "results.md").read_text()
    assert (tmp_path / "speed.png").read_bytes().startswith(b"\x89PNG")


def test_without_matplotlib_the_plot_is_an_svg(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    run(make_plan(), ["size"], tmp_path, studies={"size": size})
    texts = set(ElementTree.parse(tmp_path / "speed.svg").getroot().itertext())
    assert {"jaxdpg default, H100", r"a <peer> | $x^$ \x1b, CPU", "100 µs"} <= texts


def test_ctrl_c_keeps_the_rows_so_far(tmp_path):
    def interrupted(plan):
        yield ROWS[0]
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(make_plan(), ["size"], tmp_path, studies={"size": interrupted})
    kept = load(tmp_path / "results.json")
    assert (kept.studies, kept.unfinished) == ({"size": ROWS[:1]}, ["size"])


def test_each_row_is_on_disk_before_the_next_is_begun(tmp_path):
    def watching(plan):
        for count, row in enumerate(ROWS, 1):
            yield row
            assert load(tmp_path / "results.json").studies == {"size": ROWS[:count]}
            assert row.workload in (tmp_path / "results.md").read_text()

    told = []
    run(make_plan(), ["size"], tmp_path, studies={"size": watching}, on_row=told.append)
    assert told == ROWS


def test_the_rows_that_there_is_no_time_for_are_named():
    shown = []
    results = run(make_plan(minutes=0.05, batches=[8]), ["headline"], show=shown.append)
    assert [row.failure for row in results.studies["headline"]] == [LEFT_OUT] * 2
    assert ("a batch of 8, float32" in shown[-2], "headline" in shown[-1]) == (True, True)


def test_no_timing_begins_once_the_time_is_up():
    shown, plan = [], dataclasses.replace(make_plan(), deadline=0)
    results = run(plan, ["size", "paths"], show=shown.append)
    assert (results.studies, results.unfinished) == ({}, ["size", "paths"])
    assert "size, paths" in shown[-1]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format_version": 4}, "needs a newer jaxdpg"),
        ({"hardware": {}}, "'cores' is missing"),
        ({"studies": {"size": [{"workload": "small"}]}}, "'vertices' is missing"),
        ({"studies": {"size": [vars(ROWS[0]) | {"seconds": "1"}]}}, 'seconds cannot be "1"'),
        ({"studies": {"size": [vars(ROWS[0]) | {"seconds": -1}]}}, "seconds cannot be -1"),
    ],
)
def test_other_files_are_refused_with_the_cause(tmp_path, change, cause):
    record = json.loads(run(make_plan(), ["size"], studies={"size": size}).as_json())
    (tmp_path / "results.json").write_text(json.dumps(record | change))
    with pytest.raises(ValueError, match=cause):
        load(tmp_path / "results.json")
