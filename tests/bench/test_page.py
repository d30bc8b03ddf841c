import dataclasses
import shutil
from pathlib import Path

from bench import page
from jaxdpg.benchmark import load

STORED = Path(__file__).parents[1] / "stored" / "92efacd" / "benchmark.json"


def test_only_the_tables_of_the_studies_that_ran_change(tmp_path, monkeypatch):
    monkeypatch.setattr(page, "PAGE", Path(shutil.copy(page.PAGE, tmp_path)))
    with page.PAGE.open("a") as file:
        file.write("<!-- precision -->\nan old table\n<!-- end -->\nand more text\n")
    before, results = page.PAGE.read_text("utf-8"), load(STORED)
    results.studies = {"precision": results.studies["precision"]}
    page.update(results)

    head, rest = page.PAGE.read_text("utf-8").split("<!-- precision -->\n")
    table, tail = rest.split("<!-- end -->", 1)
    assert (before.startswith(head), before.endswith(tail)) == (True, True)
    assert table.splitlines()[2].replace(" ", "") == "|jaxdpgdefault|90.8|40.4|"


def test_a_job_that_solves_no_game_has_its_time_shown(tmp_path, monkeypatch):
    monkeypatch.setattr(page, "PAGE", tmp_path / "page.md")
    page.PAGE.write_text("<!-- first -->\n<!-- end -->\n")
    results = load(STORED)
    about = {"workload": "new", "solver": "start", "games": 0, "seconds": 1.5, "ratio": 1.0}
    results.studies = {"first": [dataclasses.replace(results.studies["precision"][0], **about)]}
    page.update(results)
    assert "|new|start|0|1.5s|1|" in page.PAGE.read_text("utf-8").replace(" ", "")
