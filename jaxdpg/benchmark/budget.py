"""Foresees how long a timing will take, compiling included, from the timings before it."""

import dataclasses
import math
from collections.abc import Sequence
from typing import NamedTuple

from jaxdpg.benchmark.machine import label_of
from jaxdpg.benchmark.paths import Solver
from jaxdpg.benchmark.results import SOLVE, Measurement
from jaxdpg.benchmark.timing import PATIENCE_SECONDS
from jaxdpg.solving.devices import Devices

# These two are guesses for a slow machine, which hold until a timing has told better.
_SECONDS_PER_START, _SECONDS_PER_WORK = 1.5, 2e-7
_CHECK_SECONDS_PER_VERTEX = 1e-6  # For the host to draw or fetch a game, and to check its answers.
_CALLS = 3  # The one that compiles, the first turn, and a turn that begins just in time.
_MARGIN = 1.25
_PACKED_VERTICES = 2**16  # Lockstep has more code for each eightfold of a batch beyond this.


class Job(NamedTuple):
    """A row that is yet to be timed."""

    workload: str
    vertices: int
    games: int
    solver: Solver
    devices: Devices
    path: str = SOLVE

    @property
    def work(self) -> float:
        return self.games * self.vertices * (self.vertices / 4 if self.solver.is_slow else 1)

    @property
    def starts(self) -> float:
        """About how long its programs take to compile, in units of JAX's own start."""
        if not self.devices.lockstep and self.path == SOLVE:
            return 4
        lanes = self.games / self.devices.number if self.devices.lockstep else 1
        return 8 + 5 * math.log(max(1, lanes * self.vertices / _PACKED_VERTICES), 8)

    @property
    def kind(self) -> tuple[str, Devices, str]:
        """Jobs of one kind work at about the same rate."""
        return self.solver.name, self.devices, self.path

    def failed(self, why: str) -> Measurement:
        about = (self.workload, self.vertices, self.solver.name, self.games)
        return Measurement(*about, None, failure=why, path=self.path, device=label_of(self.devices))


@dataclasses.dataclass
class Forecast:
    _seconds_per_start: dict[Devices, float] = dataclasses.field(default_factory=dict)
    _seconds_per_work: dict[object, float] = dataclasses.field(default_factory=dict)

    def seconds(self, jobs: Sequence[Job]) -> float:
        """For jobs that take turns. It errs on the long side, as if each compiled anew."""
        return _MARGIN * (PATIENCE_SECONDS + sum(map(self._seconds_of, jobs)))

    def learn(self, job: Job, row: Measurement) -> None:
        if row.seconds:
            self._seconds_per_work[job.kind] = row.seconds / job.work
        if row.compile_seconds:  # A job may find some programs at hand, so the slowest counts.
            known = self._seconds_per_start.get(job.devices, 0)
            self._seconds_per_start[job.devices] = max(known, row.compile_seconds / job.starts)

    def _seconds_of(self, job: Job) -> float:
        compiling = job.starts * self._seconds_per_start.get(job.devices, _SECONDS_PER_START)
        calls = _CALLS * job.work * self._seconds_per_work.get(job.kind, _SECONDS_PER_WORK)
        return compiling + calls + job.games * job.vertices * _CHECK_SECONDS_PER_VERTEX
