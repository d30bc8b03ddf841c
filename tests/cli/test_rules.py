"""A rule of one's own, named on the command line."""

import sys
from pathlib import Path

import pandas as pd
import pytest

RULES = """
def mine(switches):
    return switches.{}

number = 3
"""


@pytest.fixture(autouse=True)
def module(run, monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path])
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    Path("my_rules.py").write_text(RULES.format("least"))
    Path("broken_rules.py").write_text("1 / 0")
    yield
    sys.modules.pop("my_rules", None)


def test_solve_runs_it_and_the_reference_checks_it(run):
    command = "solve paper.dot --start first --json --check 1"
    code, out, err = run(command, "--switch-rule", "my_rules.py:mine")
    assert (code, out) == (0, run(command).out)
    assert "pivot counts are equal on 1" in err


def test_a_sweep_names_it_and_notices_a_change(run):
    command = "sweep --vertices 12 --games 8 --switch-rule all,my_rules:mine --out rows"
    assert run(command).code == 0
    pivots = pd.read_parquet("rows").groupby("switch_rule")["pivots"].sum()
    assert pivots["mine"] == pivots["all"] > 0
    Path("my_rules.py").write_text(RULES.format("random"))
    del sys.modules["my_rules"]
    code, _, err = run(command)
    assert code == 2
    assert "mine" in err


@pytest.mark.parametrize("command", ["solve paper.dot --pivot-rule", "sweep --switch-rule"])
@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        ("absent:mine", "No module named 'absent'"),
        ("my_rules:yours", "no attribute 'yours'"),
        ("my_rules:number", "is not a function"),
        ("broken_rules:mine", "ZeroDivisionError"),
        ("folder/rules.py:mine", "write rules:mine"),
    ],
)
def test_a_rule_that_cannot_be_loaded_gets_one_line(run, command, rule, cause):
    code, _, err = run(command, rule)
    (line,) = err.splitlines()
    assert code == 2
    assert cause in line


def test_every_command_takes_a_rule_with_memory(run):
    rule = "--pivot-rule tests.support.rules:own_zadeh"
    solve = "solve paper.dot --start first --json"
    assert run(f"{solve} {rule}").out == run(f"{solve} --pivot-rule zadeh").out != ""
    for folder, flag in (("ours", rule), ("built-in", "--pivot-rule zadeh")):
        assert run(f"search --vertices 12 --generations 2 --out {folder} {flag}").code == 0
    assert Path("ours/hardest.dot").read_text() == Path("built-in/hardest.dot").read_text()
    assert run(f"sweep --vertices 12 --games 8 {rule},zadeh --out rows").code == 0
    pivots = pd.read_parquet("rows").groupby("pivot_rule")["pivots"].sum()
    assert pivots["least_released"] == pivots["zadeh"] > 0
