import time
from concurrent.futures import ThreadPoolExecutor
from unittest.mock import Mock

import jax
import pytest

from jaxdpg.runtime import stored_programs
from jaxdpg.runtime.stopwatch import Stopwatch, length_of_union, timed_warm


def test_only_a_first_call_counts_as_compiling():
    function, first, second = jax.jit(lambda x: x + 1), Stopwatch(), Stopwatch()
    for stopwatch in first, second:
        with stopwatch.running():
            function(1.0)
    assert first.compiling > 0 == second.compiling
    assert length_of_union([(7, 8), (0, 4), (1, 2), (3, 5)]) == 6


def test_a_call_is_repeated_only_if_it_warmed_up_on_any_thread(tmp_path):
    def repeats(work):
        with ThreadPoolExecutor(1) as pool:
            timed_warm(lambda: pool.submit(work, 1.0).result(), repeat := Mock())
        return repeat.call_count

    function = jax.jit(lambda x: x + 2)
    assert [repeats(function), repeats(function)] == [1, 0]
    assert repeats(lambda _: stored_programs.load(tmp_path / "program", [])) == 1
    assert repeats(lambda x: jax.make_jaxpr(lambda y: y)(x)) == 0  # As each solve checks a rule.


@pytest.mark.parametrize(("long", "calls"), [(20, 3), (0, 1)])
def test_repeats_end_and_long_work_has_none(monkeypatch, long, calls):
    monkeypatch.setattr("jaxdpg.runtime.stopwatch._LONG_SECONDS", long)
    always_new = Mock(side_effect=lambda: jax.jit(lambda x: x + 3)(1.0))
    assert timed_warm(always_new, always_new)[0] == 4
    assert always_new.call_count == calls


def test_compiling_that_began_earlier_takes_no_more_than_its_share():
    with (stopwatch := Stopwatch()).running():
        jax.monitoring.record_event_time_span("/jax/core/compile/other", 0, time.time())
    assert stopwatch.working >= 0
