"""How much a run of the benchmark measures."""

import dataclasses
import math
import time
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from jaxdpg.benchmark.budget import Forecast, Job
from jaxdpg.benchmark.machine import processors
from jaxdpg.benchmark.results import LEFT_OUT, Measurement
from jaxdpg.benchmark.timing import Timer
from jaxdpg.benchmark.workload import Workload
from jaxdpg.games.families import random_games
from jaxdpg.solving.devices import Devices, cores

Peer: TypeAlias = Callable[[Workload], Measurement]

USUAL_SIZE = 64

_GPU_SCALE = 16  # A GPU needs so many times the games to be busy.
_SECONDS_TO_START_AND_PLOT = 3
_LARGEST_SIZE, _LARGEST_BATCH, _LARGEST_SCALE = 2**24, 2**22, 1024
_MOST_GAMES_PER_CORE = 2048


@dataclasses.dataclass(frozen=True)
class Plan:
    brief: bool  # Leaves out what compiles long and tells little.
    processors: Sequence[Devices]
    sizes: Sequence[int]  # Of the size study.
    batches: Sequence[int]  # Of the paths study. The first also varies the precision.
    batch_vertices: int  # The vertices of all games of any other timed batch.
    deadline: float  # On the clock of `time.monotonic`.
    scale: float = 1
    headline_batches: Sequence[int] = ()  # Without any, the headline fits them to the device.
    has_own_sizes: bool = False
    forecast: Forecast = dataclasses.field(default_factory=Forecast)
    yardstick: Callable[[Workload], Timer] | None = None
    peers: Sequence[Peer] = ()  # Of the size study.
    peer_limit: float | None = None  # The seconds that a peer may take over one game.

    @property
    def has_gpu(self) -> bool:
        return self.processors[0].lockstep

    def workload(self, name: str, vertices: int = USUAL_SIZE, **family: Any) -> Workload:
        count = max(1, self.batch_vertices // vertices)
        return Workload(name, random_games(count, vertices, **family))

    @property
    def seconds_left(self) -> float:
        return self.deadline - time.monotonic()

    def in_time(
        self, jobs: Sequence[Job], measure: Callable[[], list[Measurement]]
    ) -> list[Measurement]:
        """The jobs' rows. If they would end after the deadline, they are not begun."""
        if self.forecast.seconds(jobs) > self.seconds_left:
            return [job.failed(LEFT_OUT) for job in jobs]
        rows = measure()
        for job, row in zip(jobs, rows, strict=False):
            self.forecast.learn(job, row)
        return rows


def most_on_a_cpu() -> int:
    """A CPU beside a GPU gets no more games; it is busy long before."""
    return _MOST_GAMES_PER_CORE * cores()


def make_plan(
    *,
    brief: bool = False,
    full: bool = False,
    sizes: Sequence[int] | None = None,
    batches: Sequence[int] | None = None,
    scale: float = 1,
    minutes: float | None = None,
) -> Plan:
    """A plan for this machine's devices. `brief` is `jaxdpg bench`; the others are its flags."""
    if not all(4 <= size <= _LARGEST_SIZE for size in sizes or ()):
        raise ValueError(f"--sizes must be from 4 to {_LARGEST_SIZE:,}")
    if not all(1 <= count <= _LARGEST_BATCH for count in batches or ()):
        raise ValueError(f"--batches must be from 1 to {_LARGEST_BATCH:,}")
    if not 0 < scale <= _LARGEST_SCALE:
        raise ValueError(f"--scale must be above 0 and at most {_LARGEST_SCALE:,}")
    if minutes is not None and not minutes > 0:
        raise ValueError("--minutes must be above 0")
    found = processors()
    has_gpu = found[0].lockstep
    usual_batches = (65536, 4096, 256) if has_gpu else (256,) if brief else (256, 16)
    scaled = [max(1, round(scale * count)) for count in usual_batches]
    seconds = 60 * (minutes or math.inf)
    return Plan(
        brief=brief,
        processors=found,
        sizes=sorted(set(sizes or ([16, 64, 256, 1024, 4096] if full else [16, 64, 256]))),
        batches=list(dict.fromkeys(batches or scaled)),
        batch_vertices=round(scale * (2**20 if full else 2**18) * _GPU_SCALE**has_gpu),
        deadline=time.monotonic() + seconds - min(_SECONDS_TO_START_AND_PLOT, seconds / 3),
        scale=scale,
        headline_batches=sorted(set(batches or ())),
        has_own_sizes=bool(sizes),
    )
