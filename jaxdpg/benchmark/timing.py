"""Times calls, apart from their compiling, and checks every answer that it times."""

import dataclasses
import statistics
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import jax

from jaxdpg.benchmark.results import Measurement
from jaxdpg.benchmark.workload import Workload
from jaxdpg.runtime.stopwatch import Stopwatch

OUT_OF_MEMORY = "out of memory"
PATIENCE_SECONDS = 3  # No turn but the first begins after this long.

_FEWEST_CALLS, _MOST_CALLS = 3, 9
_ENOUGH_SECONDS = 0.5  # After the fewest calls, no further one begins after this long.


@dataclasses.dataclass
class Timer:
    """One solver on one workload. A first call gives the compile time, and later ones the time."""

    workload: Workload
    solver: str
    call: Callable[[], Any]
    count_wrong: Callable[[Any], int]
    describe: Callable[[Any], dict[str, Any]] = lambda _: {}  # Further fields, from an answer.
    fields: dict[str, Any] = dataclasses.field(default_factory=dict)  # Those that are known anyway.
    fetch: Callable[[Any], Any] = lambda answer: answer  # It follows each call, and is not timed.
    seconds: list[float] = dataclasses.field(default_factory=list)
    _wrong: int = 0
    _found: dict[str, Any] = dataclasses.field(default_factory=dict)

    @property
    def has_failed(self) -> bool:
        return "failure" in self._found

    def warm_up(self) -> None:
        if not self._found:
            with (stopwatch := Stopwatch()).running():
                self._checked_call()
            self._found["compile_seconds"] = stopwatch.compiling

    def take_turn(self) -> None:
        self.seconds.append(self._checked_call())

    def measurement(self) -> Measurement:
        workload, fields = self.workload, self._found | self.fields
        if self.has_failed:
            about = (workload.name, workload.vertices, self.solver, len(workload.games))
            return Measurement(*about, None, self._wrong, **fields)
        return summarised(workload, self.solver, self.seconds, self._wrong, **fields)

    def over(self, other: "Timer | None") -> float | None:
        """Its time per game over the other's: the median of the turns that they took together."""
        if other is None or self.has_failed or other.has_failed:
            return None
        turns = zip(reversed(self.seconds), reversed(other.seconds), strict=False)
        games = len(other.workload.games) / len(self.workload.games)
        return statistics.median(own / theirs for own, theirs in turns) * games

    def _checked_call(self) -> float:
        began = time.perf_counter()
        try:
            answer = self.call()
        except (MemoryError, jax.errors.JaxRuntimeError) as error:
            if not is_out_of_memory(error):
                raise
            self._found = {"failure": OUT_OF_MEMORY}
            return 0
        seconds = time.perf_counter() - began
        answer = self.fetch(answer)
        self._wrong = max(self._wrong, self.count_wrong(answer))
        self._found |= self.describe(answer)
        return seconds


def in_turns(timers: Sequence[Timer], yardstick: Timer | None = None) -> list[Measurement]:
    """Calls each in turn, so that a busy moment falls on all and leaves their quotients alone.

    The timers have one solver on different devices, and speed-ups are over the last.
    """
    everyone = [*timers, yardstick] if yardstick else timers
    for timer in everyone:
        timer.warm_up()
    for _ in repeats():
        for timer in everyone:
            if not timer.has_failed:
                timer.take_turn()
    return [
        dataclasses.replace(
            timer.measurement(),
            ratio=timer.over(yardstick),
            speed_up=None if timer is timers[-1] else timers[-1].over(timer),
        )
        for timer in timers
    ]


def timed(*arguments: Any, **keywords: Any) -> Measurement:
    """The measurement of a `Timer` that takes turns with no other."""
    return in_turns([Timer(*arguments, **keywords)])[0]


def is_out_of_memory(error: Exception) -> bool:
    return isinstance(error, MemoryError) or "RESOURCE_EXHAUSTED" in str(error)


def summarised(
    workload: Workload, solver: str, seconds: Sequence[float], wrong: int, **more: Any
) -> Measurement:
    """The measurement of calls that took so many seconds each."""
    if len(seconds) > 1:
        more |= {"fastest_seconds": min(seconds), "slowest_seconds": max(seconds)}
    about = (workload.name, workload.vertices, solver, len(workload.games))
    return Measurement(*about, statistics.median(seconds), wrong, **more)


def repeats(most: int = _MOST_CALLS) -> Iterator[int]:
    began = time.perf_counter()
    for number in range(most):
        yield number
        limit = _ENOUGH_SECONDS if number + 1 >= _FEWEST_CALLS else PATIENCE_SECONDS
        if time.perf_counter() - began > limit:
            return
