"""Takes a chunk of games through the solver's stages, each of which is a program of its own.

The games and their runs stay on the device. A program returns to the host a few times a second,
so that Ctrl-C can stop it, and the next call goes on where it paused.
"""

import contextlib
import dataclasses
import functools
import operator
import threading
import time
from concurrent.futures import CancelledError
from typing import Any

import jax
import numpy as np

from jaxdpg.kernels.run import Stage, blank_run, first_stage, solution_of
from jaxdpg.kernels.settings import Instance, Settings
from jaxdpg.kernels.tables import Table, blank_runs, due_in, packed, unpacked
from jaxdpg.solution import Solution
from jaxdpg.solving.devices import Devices
from jaxdpg.solving.programs import programs_for

_SLICE_SECONDS = 0.25  # The work of each call is fitted to this, from the time of the last.
_MOST_GROWTH = 8
_MOST_WORK = 2**30
# Seated games are finished before others take their seats, and all are certified together.
_SEATED = (Stage.DUAL_PHASE, Stage.STEP)
_PRIORITY = (*_SEATED, Stage.START, Stage.CERTIFY)

_shared_runs = functools.lru_cache(maxsize=8)(blank_runs)
_computing = threading.Lock()  # Held while a GPU works, so that it needs memory for one chunk.


class Solver:
    """The programs for some settings, for chunks of one shape."""

    def __init__(self, devices: Devices, settings: Settings) -> None:
        self.devices, self.first_stage = devices, first_stage(settings.method.value)
        self._settings = settings if devices.lockstep else settings.read_at_run_time()
        self._programs: dict[Stage, tuple[Any, Table]] = {}
        is_dual = settings.asks("method", "objective") and settings.asks("phase_one", "dual")
        # What every game needs that the method starts on, the largest program first.
        self.stages_of_method = (Stage.STEP, *[Stage.DUAL_PHASE] * bool(is_dual), Stage.START)

    def prepare(self, games: Instance, *stages: Stage) -> None:
        """Compiles these stages side by side."""
        if missing := [stage for stage in stages if stage not in self._programs]:
            for stage, found in programs_for(self.devices, missing, self._settings, games).items():
                self._programs[stage] = found, packed(self._settings.for_stage(stage), np.stack)

    def program(self, stage: Stage, games: Instance) -> tuple[Any, Table]:
        """With the settings to call it with."""
        if stage not in self._programs:
            self.prepare(games, *self.stages_of_method if stage == Stage.START else (stage,))
        return self._programs[stage]


@dataclasses.dataclass
class Passage:
    """One chunk's way through the stages. Use it with JAX's x64 flag on."""

    solver: Solver
    games: Instance
    runs: Table
    due: list[Stage]  # The most urgent first.
    seats: Any = None

    @classmethod
    def of(cls, solver: Solver, games: Instance, used: int, starts: Any = None) -> "Passage":
        """Only the first `used` games are solved. `starts` has a strategy for each place."""
        stage, width = solver.first_stage, len(games.key)
        blank = (stage, width, games.n, games.weight.dtype, used)
        runs = _shared_runs(*blank) if starts is None else blank_runs(*blank, starts)
        if solver.devices.lockstep:  # A program writes over a JAX array, and never over NumPy's.
            runs = jax.device_put(runs, solver.devices.sharding(), may_alias=False)
        return cls(solver, games, runs, [stage])

    def advance(self, stage: Stage, work: int) -> float:
        """One call of a stage's program. Gives its seconds."""
        program, settings = self.solver.program(stage, self.games)
        began, seats = time.perf_counter(), self.seats if stage in _SEATED else None
        self.runs, self.seats, due = program(self.runs, settings, self.games, seats, np.int32(work))
        bits = functools.reduce(operator.or_, np.asarray(due).tolist())
        self.due = [one for one in _PRIORITY if bits >> one & 1]
        return time.perf_counter() - began

    def finish(self, interrupted: threading.Event | None, start_only: bool = False) -> Table:
        """With `start_only`, a game that needs the method is left due for its start."""
        devices = self.solver.devices
        work = dict.fromkeys(_PRIORITY, devices.first_work(self.games))
        with _computing if devices.lockstep else contextlib.nullcontext():
            while Stage.CERTIFY in self.due if start_only else self.due:
                if interrupted and interrupted.is_set():
                    raise CancelledError
                stage = Stage.CERTIFY if start_only else self.due[0]
                seconds = self.advance(stage, work[stage])
                if stage in self.due:
                    growth = min(_SLICE_SECONDS / max(seconds, 1e-6), _MOST_GROWTH)
                    work[stage] = min(max(int(work[stage] * growth), 1), _MOST_WORK)
        return self.runs

    def unfinished(self, used: int) -> Any:
        """The rows of the games that are not done."""
        runs = self.runs._replace(integers=np.asarray(self.runs.integers))
        return np.flatnonzero(due_in(runs)[:used] != Stage.DONE)

    def solution(self, used: int) -> Solution:
        """On the host. Its values, strategies and error bounds are read-only."""
        return solution_in(jax.tree.map(lambda array: np.asarray(array)[:used], self.runs))


def solution_in(runs: Table) -> Solution:
    like = blank_run(1, runs.floats.dtype)
    return solution_of(unpacked(runs, like), np.zeros(len(runs.floats), bool))
