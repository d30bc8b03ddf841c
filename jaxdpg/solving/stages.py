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

from jaxdpg.kernels.run import Stage, first_stage, solution_of
from jaxdpg.kernels.settings import OUTSIDE, Instance, Settings
from jaxdpg.kernels.tables import (
    Table,
    blank_runs,
    due_in,
    first_runs,
    packed,
    with_notes_only_for_the_step,
)
from jaxdpg.solution import Solution
from jaxdpg.solving.devices import Devices
from jaxdpg.solving.own_rules import notes_for_all, pays_inside, warn_of_nan_in
from jaxdpg.solving.programs import programs_for

_SLICE_SECONDS = 0.25  # The work of each call is fitted to this, from the time of the last.
_EDGES_PER_SLICE, _MOST_SLICES = 2**18, 4
_MOST_EDGES_PER_SLICE = 2**20  # Setting so many up takes a seventh of a slice.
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
        self.settings = settings if devices.lockstep else settings.read_at_run_time()
        self.own_rules = settings.own_rules
        self._programs: dict[Stage | str, tuple[Any, Table]] = {}
        self._is_dual = settings.asks("method", "objective") and settings.asks("phase_one", "dual")

    def runs_rules_outside(self, games: Instance) -> bool:
        return bool(self.own_rules) and not pays_inside(self.devices, self.settings, games)

    def prepare_method(self, games: Instance, *more: Stage) -> None:
        """Compiles what every game needs that the method starts on.

        The start must be traced first anyway, for its shapes. The largest program is next.
        """
        step = [OUTSIDE, *self.own_rules] if self.runs_rules_outside(games) else [Stage.STEP]
        dual = [Stage.DUAL_PHASE] * bool(self._is_dual)
        self._prepare(games, Stage.START, step[0], *dual, *more, *step[1:])

    def program(self, name: Stage | str, games: Instance) -> tuple[Any, Table]:
        """With the settings to call it with. A name is a stage, `OUTSIDE` or a kind of rule."""
        if name not in self._programs:
            self.prepare_method(games) if name == Stage.START else self._prepare(games, name)
        return self._programs[name]

    def _prepare(self, games: Instance, *names: Stage | str) -> None:
        wanted = {name: self._wanted(name) for name in names if name not in self._programs}
        programs = programs_for(self.devices, list(wanted.values()), games) if wanted else []
        for (name, (_, settings)), program in zip(wanted.items(), programs, strict=True):
            self._programs[name] = program, packed(settings, np.stack)

    def _wanted(self, name: Stage | str) -> tuple[Stage, Settings]:
        if isinstance(name, Stage):
            return name, self.settings.for_stage(name)
        stage = Stage.STEP if name == OUTSIDE else Stage.RULE
        return stage, self.settings.with_outside(*self.own_rules.keys() - {name}).for_stage(stage)


@dataclasses.dataclass
class Passage:
    """One chunk's way through the stages. Use it with JAX's x64 flag on."""

    solver: Solver
    games: Instance
    runs: Table
    due: list[Stage]  # The most urgent first.
    seats: Any = None
    # By kind, the memories of the rules that run outside the step. None before the first step.
    outside: dict[str, Any] | None = None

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
        """One call of a stage's program, and of the rules that it waits for. Gives the seconds."""
        if stage == Stage.STEP:
            self._place_rules()
        asks = stage == Stage.STEP and self.outside
        program, settings = self.solver.program(OUTSIDE if asks else stage, self.games)
        began, seats = time.perf_counter(), self.seats if stage in _SEATED else None
        self.runs, self.seats, due = with_notes_only_for_the_step(
            stage,
            lambda runs: program(runs, settings, self.games, seats, np.int32(work)),
            self.runs,
        )
        bits = functools.reduce(operator.or_, np.asarray(due).tolist())
        self.due = [one for one in _PRIORITY if bits >> one & 1]
        if asks:
            self._answer()
        seconds = time.perf_counter() - began
        for rule in self.solver.own_rules.values() if asks else ():
            rule.seconds_outside += seconds
        return seconds

    def finish(self, interrupted: threading.Event | None, start_only: bool = False) -> Table:
        """With `start_only`, a game that needs the method is left due for its start."""
        devices, stretch = self.solver.devices, _stretch(self.games.m)
        work = dict.fromkeys(_PRIORITY, int(devices.first_work(self.games) * stretch))
        slice_seconds = _SLICE_SECONDS * stretch
        with _computing if devices.lockstep else contextlib.nullcontext():
            while Stage.CERTIFY in self.due if start_only else self.due:
                if interrupted and interrupted.is_set():
                    raise CancelledError
                stage = Stage.CERTIFY if start_only else self.due[0]
                seconds = self.advance(stage, work[stage])
                # A step that waits for a rule is short, whatever work it is allowed.
                if stage in self.due and not (stage == Stage.STEP and self.outside):
                    growth = min(slice_seconds / max(seconds, 1e-6), _MOST_GROWTH)
                    work[stage] = min(max(int(work[stage] * growth), 1), _MOST_WORK)
        return self.runs

    def warn_of_nan(self) -> None:
        if self.solver.own_rules and self.runs.notes:
            warn_of_nan_in(self.runs.notes._replace(**self.outside or {}))

    def _place_rules(self) -> None:
        """Gives the runs their notes, and moves the rules into the step once that pays."""
        solver, notes = self.solver, self.runs.notes
        if self.outside is None:
            notes, self.outside = notes_for_all(solver.devices, solver.settings, self.games), {}
            if solver.runs_rules_outside(self.games):
                self.outside = {kind: getattr(notes, kind) for kind in solver.own_rules}
                asking = solver.settings.with_outside(*self.outside)
                notes = notes_for_all(solver.devices, asking, self.games)
        elif self.outside and not solver.runs_rules_outside(self.games):
            notes, self.outside = notes._replace(**self.outside), {}
        self.runs = self.runs._replace(notes=notes)

    def _answer(self) -> None:
        notes, runs, memories = self.runs.notes, self.runs._replace(notes=None), self.outside or {}
        for kind, memory in memories.items():
            program, settings = self.solver.program(kind, self.games)
            arguments = runs, settings, self.games, self.seats, getattr(notes, kind), memory
            question, memories[kind] = program(*arguments)
            notes = notes._replace(**{kind: question})
        self.runs = runs._replace(notes=notes)

    def unfinished(self, used: int) -> Any:
        """The rows of the games that are not done."""
        runs = self.runs._replace(integers=np.asarray(self.runs.integers))
        return np.flatnonzero(due_in(runs)[:used] != Stage.DONE.value)

    def solution(self, used: int) -> Solution:
        """On the host. Its values and strategies are read-only."""
        return solution_of(first_runs(self.runs, used), np.zeros(used, bool))


def _stretch(edges: int) -> float:
    """How many slices a call takes. Each call sets its game up anew, so larger games get more.

    Ctrl-C must wait for a call, so one outgrows a second only to keep setting up a small part.
    """
    within_a_second = min(edges / _EDGES_PER_SLICE, _MOST_SLICES)
    return max(1, within_a_second, edges / _MOST_EDGES_PER_SLICE)
