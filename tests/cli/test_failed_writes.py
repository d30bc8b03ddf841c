"""Writes that really fail, under a limit on the size of files as `ulimit -f` sets it."""

import contextlib
import os
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import jaxdpg
from jaxdpg import lab

resource = pytest.importorskip("resource")

SWEEP = "sweep --vertices 16 --games 32 --batch 16"
SEARCH = "search --family core --vertices 9 --precision exact --population 2 --out found"
GENERATE = "generate --games 1 --vertices 16 --out"


@contextlib.contextmanager
def files_of_at_most(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize(
    ("command", "file"),
    [
        (f"{GENERATE} games.npz", "games.npz"),
        ("convert paper.dot paper.dot.gz", "paper.dot.gz"),
        (f"{GENERATE} games", "games/game-0.dot"),
        ("convert paper.dot paper.csv", "paper.csv"),
        ("solve paper.dot --out paper.jsonl", "paper.jsonl"),
        ("solve parity.pg --out parity.sol", "parity.sol"),
    ],
)
def test_the_file_is_named_and_none_of_it_is_left(run, command, file):
    run("solve paper.dot parity.pg")  # JAX would warn that it cannot store its programs.
    before = set(Path().iterdir())
    with files_of_at_most(10):
        code, _, err = run(command)
    assert (code, err) == (2, f"jaxdpg: {file}: File too large\n")
    assert set(filter(Path.is_file, Path().rglob("*"))) == before


def test_a_sweep_says_whether_its_work_is_kept_and_goes_on(run):
    run(SWEEP, "--out", "rows")
    rows = pd.read_parquet("rows")
    (part := max(Path("rows").glob("part-*"))).unlink()
    figure = lab.load("rows").figures()["tails"]
    with files_of_at_most(2000):
        kept, lost, report = map(run, [f"{SWEEP} --out rows", SWEEP, "report rows"])
        with pytest.raises(OSError, match=r"tails\.svg"):
            figure.savefig("tails.svg")
    assert re.match(f"jaxdpg: {part}: File too large; the saved work is kept.*same sweep", kept.err)
    assert re.search("parquet: File too large; this folder is temporary.*--out", lost.err)
    assert report.err == "jaxdpg: report.html: File too large\n"
    assert run(SWEEP, "--out", "rows").code == 0
    pd.testing.assert_frame_equal(pd.read_parquet("rows"), rows)


def test_a_search_says_that_its_work_is_kept_and_goes_on(run):
    run(SEARCH, "--generations", 1)
    with files_of_at_most(100):
        err = run(SEARCH, "--generations", 2).err
    assert "found/_search.json: File too large; the saved work is kept" in err
    assert "after 2 generations" in run(SEARCH, "--generations", 2).out


@pytest.mark.parametrize(
    ("command", "unbuffered"),
    [
        ("--help", ""),
        ("--version", "1"),
        ("convert paper.dot -", "1"),
        ("solve paper.dot --json --out /dev/null", "1"),
    ],
)
def test_standard_output_is_named(run, command, unbuffered):
    run("solve paper.dot")
    source = str(Path(jaxdpg.__file__).parents[1])
    with Path("printed").open("w") as printed, files_of_at_most(5):
        ended = subprocess.run(
            [sys.executable, "-B", "-m", "jaxdpg", *command.split()],
            env=os.environ | {"PYTHONPATH": source, "PYTHONUNBUFFERED": unbuffered},
            stdout=printed,
            stderr=subprocess.PIPE,
            text=True,
        )
    assert (ended.returncode, ended.stderr) == (2, "jaxdpg: standard output: File too large\n")


def test_standard_input_is_not_blamed_for_an_output(run):
    assert run("generate --games 2 --vertices 16 --out -").err.startswith("jaxdpg: standard output")
