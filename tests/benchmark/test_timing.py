import itertools
import types

import pytest

import jaxdpg
from jaxdpg.benchmark import timing
from jaxdpg.benchmark.timing import Timer, in_turns, timed
from jaxdpg.benchmark.workload import Workload


@pytest.mark.parametrize("spoilt", [0, 1])
def test_the_first_call_and_the_timed_ones_are_checked(spoilt):
    workload, calls = Workload("two", jaxdpg.random_games(2, 4)), itertools.count()
    assert timed(workload, "a peer", calls.__next__, lambda call: call == spoilt).wrong == 1


def test_a_solver_takes_turns_with_its_yardstick_so_that_a_slowdown_leaves_the_ratio(monkeypatch):
    clock, calls = [0.0], []
    monkeypatch.setattr(timing, "time", types.SimpleNamespace(perf_counter=lambda: clock[0]))

    def timer(name, games, seconds):
        def call():
            clock[0] += seconds * (1 + len(calls) // 2)  # The machine gets ever busier.
            calls.append(name)

        return Timer(Workload("some", jaxdpg.random_games(games, 4)), name, call, lambda _: 0)

    (row,) = in_turns([timer("solver", 2, 3e-5)], timer("yardstick", 4, 1e-5))
    assert calls == ["solver", "yardstick"] * 10
    assert row.ratio == pytest.approx(6)
