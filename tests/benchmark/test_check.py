import dataclasses
import itertools

import jax
import numpy as np
import pytest

from jaxdpg.benchmark import check, check_device
from jaxdpg.cli import main
from jaxdpg.options import CHOICES

KINDS = ("discounted", "mean payoff", "parity", "with chance")
CASES = list(check.cases())


def wrong_value(solution):
    if hasattr(solution, "winner"):
        return dataclasses.replace(solution, winner=1 - solution.winner)
    return dataclasses.replace(solution, values=np.asarray(solution.values) * 1000001 / 1000000)


def wrong_count(solution):
    stats = dataclasses.replace(solution.stats, pivots=solution.stats.pivots + 1)
    return dataclasses.replace(solution, stats=stats)


def last_bit(solution):
    return dataclasses.replace(solution, values=np.nextafter(solution.values, np.inf))


def repaired(solution):
    return dataclasses.replace(solution, repaired=True)


def test_every_method_meets_every_kind_of_game():
    found = {(case.kind, case.solver.options.get("method", "objective")) for case in CASES}
    assert found >= set(itertools.product(KINDS, CHOICES["method"]))


def test_a_sound_device_passes(monkeypatch):
    by_default = [case for case in CASES if not case.solver.options]
    monkeypatch.setattr(check, "cases", lambda: by_default)
    lines = []
    assert check_device(lines.append)
    assert "PASSED: all 5 cases" in lines[-1]


@pytest.mark.parametrize(
    ("kind", "spoil", "runs", "fault"),
    [
        *((kind, wrong_value, (0, 1), "WRONG VALUES") for kind in (*KINDS, "a wide batch")),
        *((kind, wrong_count, (0, 1), "WRONG COUNTS") for kind in KINDS),
        ("discounted", last_bit, (1,), "NOT REPEATED"),
        ("discounted", repaired, (0, 1), "WRONG VALUES"),
    ],
)
def test_one_spoilt_game_fails_the_command(monkeypatch, capsys, kind, spoil, runs, fault):
    def spoilt(games, solve=check.solve):
        *others, last = solve(games)
        return [*others, spoil(last) if next(calls) in runs else last]

    calls = itertools.count()
    case = next(case for case in CASES if case.kind == kind)
    monkeypatch.setattr(check, "cases", lambda: [case])
    monkeypatch.setattr(check, "solve", spoilt)
    assert main(["bench", "--check"]) == 1
    *_, row, _, verdict = capsys.readouterr().out.splitlines()
    assert row.split("  ")[-1].strip() == f"{fault} in 1 game"
    assert verdict.startswith("FAILED: 1 of 1 cases")


def test_an_error_of_the_device_fails_its_case_and_the_others_still_run(monkeypatch):
    def broken(*_, **__):
        raise jax.errors.JaxRuntimeError("INTERNAL: no kernel image\nand a long trace")

    monkeypatch.setattr(check, "solve", broken)
    lines = []
    assert not check_device(lines.append)
    assert sum(line.endswith("ERROR: INTERNAL: no kernel image") for line in lines) == len(CASES)
