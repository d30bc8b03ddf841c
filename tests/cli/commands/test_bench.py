import os
import subprocess
import sys
from pathlib import Path

import pytest

from jaxdpg.benchmark import load, paths, studies
from jaxdpg.solving.devices import local_devices

TINY = "bench --only batch --scale 0.0001"


def test_a_run_writes_a_table_json_and_a_plot_and_can_be_shown_again(run):
    code, out, _ = run(TINY)
    table = Path("jaxdpg-bench/results.md").read_text()
    assert (code, table in out, "| right" in table) == (0, True, True)
    assert run("bench --show jaxdpg-bench/results.json --out again").code == 0
    assert Path("again/results.md").read_text() == table
    assert Path("again/speed.png").read_bytes() == Path("jaxdpg-bench/speed.png").read_bytes()


def test_a_wrong_answer_fails_the_command(run, monkeypatch):
    def spoilt(games, solve=paths.solve):
        solution = solve(games)
        solution.values[0, 0] += 1e-6
        return solution

    monkeypatch.setattr(paths, "solve", spoilt)
    code, out, _ = run(TINY)
    assert (code, "1 WRONG" in out) == (1, True)
    assert not load("jaxdpg-bench/results.json").all_right


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--only sizes", "there is no study sizes; there are headline, size"),
        ("--sizes 3", "--sizes must be from 4"),
        ("--batches 1.5", "--batches takes integers"),
        ("--scale nan", "--scale must be"),
        ("--minutes 0", "--minutes must be"),
        ("--check --full", "--check times nothing"),
        ("--out paper.dot", "paper.dot: File exists"),
        ("--show paper.dot", "paper.dot: cannot read a benchmark's results"),
    ],
)
def test_bad_flags_are_refused_before_any_timing(run, flags, cause):
    code, out, err = run(f"bench {flags}")
    assert (code, out, err.count("\n"), cause in err) == (2, "", 1, True)


def test_the_help_lists_every_study(run):
    assert ", ".join(studies.STUDIES) in " ".join(run("bench --help").out.split())


def test_the_summary_of_solve_names_the_device(run):
    assert f" s on {local_devices().name}, plus" in run("solve paper.dot paper.dot").out


@pytest.mark.skipif(local_devices().lockstep, reason="this machine has a GPU")
@pytest.mark.parametrize("command", ["bench", "solve paper.dot", "sweep --games 2 --out sweep"])
def test_a_missing_platform_gets_one_line(run, command):
    environment = os.environ | {"JAX_PLATFORMS": "cuda", "PYTHONPATH": os.pathsep.join(sys.path)}
    arguments = [sys.executable, "-m", "jaxdpg", *command.split()]
    done = subprocess.run(arguments, env=environment, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert "JAX cannot use the platform cuda" in done.stderr
