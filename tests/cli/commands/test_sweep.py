import html
import re
from pathlib import Path

import pandas as pd
import pytest

from jaxdpg.games.families import FAMILIES

SMALL = "sweep --vertices 16 --games 16"


def test_without_a_folder_it_only_prints_its_tables(run):
    before = set(Path().iterdir())
    code, out, _ = run(SMALL, "--discount", "1/2, 0.5", "--discount", "0.9")
    counts, times, meaning = out.split("\n\n")
    assert re.search("discount +games +pivots +rounds +seconds +µs per game +µs per pivot", times)
    assert re.search("without compiling, on .*cores? of ", meaning)
    headings, _, *rows = (line.split() for line in counts.splitlines())
    assert headings[:5] == ["discount", "games", "unsolved", "repaired", "restarted"]
    assert [row[:4] for row in rows] == [["0.5", "16", "0", "0"], ["0.9", "16", "0", "0"]]
    assert (code, set(Path().iterdir())) == (0, before)


@pytest.mark.parametrize(
    "command",
    [f"{SMALL} --offset-factors false,true", "sweep weights.csv --mean-payoff --games 32"],
)
def test_the_reports_command_makes_the_same_sweep(run, command):
    assert run(command, "--out", "first").code == 0
    assert run("report first --out page.html").code == 0
    page = html.unescape(Path("page.html").read_text("utf-8"))
    again = re.search("<pre>jaxdpg (.*)</pre>", page, re.DOTALL)[1].replace("\\\n", "")
    assert run(again, "--out", "second").code == 0
    assert len(pd.read_parquet("first")) == 32
    pd.testing.assert_frame_equal(pd.read_parquet("first"), pd.read_parquet("second"))


def test_a_report_takes_several_folders_and_may_lie_in_one(run):
    run(SMALL, "--out", "a"), run(SMALL, "--seed", "1", "--out", "b")
    code, out, _ = run("report a b --out a/report.html")
    assert (code, out) == (0, f"Wrote {Path('a/_report.html')}\n")
    assert "All 32 runs" in Path("a/_report.html").read_text("utf-8")
    assert len(pd.read_parquet("a")) == 16


def test_unsolved_games_fail_the_command(run):
    code, _, err = run(f"{SMALL} --max-steps 1")
    assert code == 1
    assert "16 of 16 runs ended unsolved" in err


@pytest.mark.parametrize("command", ["sweep", "generate"])
def test_the_help_lists_every_family(run, command):
    assert ",".join(FAMILIES) in "".join(run(command, "--help").out.split())


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("sweep --vertices 16;32", "--vertices takes integers"),
        ("sweep --offset-factors maybe", "false or true"),
        ("sweep --discount high", "'high' is not a finite number"),
        ("sweep --method magic", "method must be one of"),
        ("sweep absent.dot", "absent.dot"),
        ("sweep paper.dot dead-end.dot", "dead-end.dot"),
        ("sweep --out paper.dot", "needs a folder"),
        ("sweep --vertices 16 32", "commas, not spaces"),
        ("report absent", "no such folder"),
    ],
)
def test_bad_input_gets_one_line(run, command, cause):
    code, _, err = run(command)
    (line,) = err.splitlines()
    assert code == 2
    assert cause in line
