"""A stopwatch that separates JAX's compile time from the time spent working."""

import contextlib
import dataclasses
import math
import sys
import time
from collections.abc import Callable, Iterator
from typing import TypeVar

import jax.monitoring

Answer = TypeVar("Answer")

_OWN_EVENT = "/jaxdpg/stored_program"
# Tracing, lowering, and compiling or loading from either cache.
_COMPILE_EVENTS = ("/jax/core/compile/", _OWN_EVENT)
_NEW_PROGRAM_EVENTS = ("/jax/core/compile/backend_compile_duration", _OWN_EVENT)
_MOST_REPEATS = 2  # A user's rule may move into the step during the first, and compile again.
_LONG_SECONDS = 20  # Beside so much work a warm-up is small, and a repeat would be dear.


@dataclasses.dataclass
class Stopwatch:
    """Seconds on the wall clock, summed over every `with stopwatch.running()`."""

    working: float = 0.0
    compiling: float = 0.0
    # Whether it saw a new program or module. If so, `working` is rough: a program's first call is
    # slow, imports count as work, and what one thread does while another compiles does not.
    warmed_up: bool = False

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        spans: list[tuple[float, float]] = []

        def note(event: str, start_time: float, end_time: float, **_: str | int) -> None:
            if event.startswith(_COMPILE_EVENTS):
                # Another thread may have begun before we did.
                spans.append((max(start_time, began_by_jax), end_time))
                self.warmed_up |= event in _NEW_PROGRAM_EVENTS

        modules, began, began_by_jax = len(sys.modules), time.perf_counter(), time.time()
        jax.monitoring.register_event_time_span_listener(note)
        try:
            yield
        finally:
            elapsed = time.perf_counter() - began
            jax.monitoring.unregister_event_time_span_listener(note)
            compiling = length_of_union(spans)
            self.compiling += compiling
            self.working += elapsed - compiling
            self.warmed_up |= len(sys.modules) > modules


def timed_warm(call: Callable[[], Answer], repeat: Callable[[], object]) -> tuple[Answer, float]:
    """A call's answer, and the seconds of its work. After a warm-up, they are `repeat`'s."""
    with (stopwatch := Stopwatch()).running():
        answer = call()
    for _ in range(_MOST_REPEATS):
        if stopwatch.warmed_up and stopwatch.working < _LONG_SECONDS:
            with (stopwatch := Stopwatch()).running():
                repeat()
    return answer, stopwatch.working


@contextlib.contextmanager
def counted_as_compiling() -> Iterator[None]:
    """For work on a program that JAX does not report. Every running stopwatch hears of it."""
    began = time.time()
    try:
        yield
    finally:
        jax.monitoring.record_event_time_span(_OWN_EVENT, began, time.time())


def length_of_union(spans: list[tuple[float, float]]) -> float:
    """The time that the spans cover. They overlap, as tracing nests and threads run together."""
    length, reached = 0.0, -math.inf
    for start, end in sorted(spans):
        length += max(0.0, end - max(start, reached))
        reached = max(reached, end)
    return length
