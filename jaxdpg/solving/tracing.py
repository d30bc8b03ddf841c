"""`trace`: objective improvement or the interior method on one game, a step at a time."""

import dataclasses
from typing import Any

import jax
import numpy as np
from jax import Array

from jaxdpg.errors import InvalidGameError
from jaxdpg.games.batches import unpadded
from jaxdpg.games.kinds import DiscountedGame
from jaxdpg.games.stochastic.game import StochasticGame, folding_of
from jaxdpg.kernels.cpu.batch import OnACore
from jaxdpg.kernels.positions import Position, observed
from jaxdpg.kernels.rules.samples import with_handles
from jaxdpg.kernels.run import Run, Stage
from jaxdpg.kernels.settings import (
    Fixed,
    Instance,
    Settings,
    key_of,
    refuse_large_matrix,
    settings_of,
)
from jaxdpg.kernels.tables import due_in, first_run
from jaxdpg.options import Options
from jaxdpg.solution import Status
from jaxdpg.solving.chance import folded, folded_start
from jaxdpg.solving.chunks import Chunk
from jaxdpg.solving.devices import local_devices
from jaxdpg.solving.float_limits import scaled
from jaxdpg.solving.shapes import Bucket, common_shape, outcomes_of, shape_of
from jaxdpg.solving.stages import Passage, Solver

# The kind of step that each counter stands for, in the order in which one call can take them.
KINDS = {
    "phase_one_pivots": "phase-one-pivot",
    "phase_two_pivots": "phase-two-pivot",
    "local_updates": "local",
    "nonlocal_updates": "non-local",
}


@dataclasses.dataclass(frozen=True)
class Step:
    """What a step did, and where it left the search. Edges are indices in the order given."""

    kind: str
    entering: int | None  # The edge that a pivot made sharp.
    leaving: int | None  # The edge that it released.
    switched: tuple[int, ...]  # The edges that σ moved to.
    objective: Any  # f_σ in the perturbed game. In phase one it may be negative.
    values: Any  # [n]: the valuation of the basis, in the perturbed game; or a point inside H.
    strategy: Any  # [n]: σ.
    basis: Any  # [n], sorted. The interior method has none, so it is empty.


def step_after(
    steps: list[Step], kind: str, objective: Any, values: Any, strategy: Any, basis: Any
) -> Step:
    """The step that leads from the last of these to the given strategy and basis."""
    entering = leaving = None
    if kind.endswith("pivot"):
        entering = np.setdiff1d(basis, steps[-1].basis).item()
        leaving = np.setdiff1d(steps[-1].basis, basis).item()
    switched = tuple(strategy[strategy != steps[-1].strategy].tolist()) if steps else ()
    return Step(kind, entering, leaving, switched, objective, values, strategy, np.sort(basis))


def with_end(steps: list[Step], values: Any) -> list[Step]:
    last = steps[-1]
    return [*steps, step_after(steps, "end", last.objective, values, last.strategy, last.basis)]


def as_given(game: DiscountedGame, steps: list[Step], values_of: Any = None) -> list[Step]:
    """With chance, the steps of the folded game in the vertices and edges of the given one."""
    if not isinstance(game, StochasticGame):
        return steps
    folding = folding_of(game)
    edges = folding.edges(np.arange(len(folding.moves)))

    def given(edge: int | None) -> int | None:
        return None if edge is None else int(edges[edge])

    return [
        dataclasses.replace(
            step,
            entering=given(step.entering),
            leaving=given(step.leaving),
            switched=tuple(edges[list(step.switched)].tolist()),
            values=(values_of or folding.values)(step.values),
            strategy=folding.strategy(step.strategy),
            basis=edges[step.basis],
        )
        for step in steps
    ]


def steps_of(given: DiscountedGame, options: Options) -> list[Step]:
    """Runs the programs of `solve` on the CPU, with a pause after each move."""
    game = folded(given := unpadded(given))
    start = None if isinstance(options.start, str) else folded_start(given, options.start)[None]
    chunk = Chunk([game], key_of(np.asarray(options.seed)).reshape(1), start)
    shape = common_shape(shape_of(np.asarray(game.source), outcomes_of(game)))
    if shape.outcomes and options.method == "objective":  # A trace always needs a basis.
        refuse_large_matrix(dataclasses.replace(options, start="first"), shape.vertices)
    with jax.default_device("cpu"), jax.enable_x64(True), jax.numpy_dtype_promotion("standard"):
        checked = with_handles(options, shape.vertices, shape.edges, np.float64)
        devices, settings = local_devices(), settings_of(checked, np.float64)
        width = devices.width(Bucket(shape, [0], work=0, is_small=True))
        games, starts = chunk.padded(width, shape, np.float64, used=1)
        games, exponents = scaled(games, 1)
        passage = Passage.of(Solver(devices, settings), games, 1, starts)
        trace = _Trace(passage, settings, _first_of(games), len(game.maximiser))
        steps = trace.of_newton_steps() if options.method == "interior" else trace.of_search()
    passage.warn_of_nan()
    if trace.run.status == Status.INVALID:
        raise InvalidGameError(f"the game cannot be traced: {Status.INVALID.message}")
    steps = with_end(steps, trace.run.values[: trace.n])
    return as_given(given, [_unscaled(step, exponents.get(0, 0)) for step in steps])


def _unscaled(step: Step, exponent: int) -> Step:
    with np.errstate(over="ignore", under="ignore"):
        height, values = np.ldexp(step.objective, exponent), np.ldexp(step.values, exponent)
    return dataclasses.replace(step, objective=float(height), values=values)


@dataclasses.dataclass
class _Trace:
    passage: Passage
    settings: Settings
    game: Instance
    n: int
    steps: list[Step] = dataclasses.field(default_factory=list)

    @property
    def run(self) -> Run:
        # A copy, since the next call writes over the runs.
        return first_run(jax.tree.map(np.array, self.passage.runs._replace(notes=None)))

    def of_search(self) -> list[Step]:
        passage = self.passage
        passage.finish(None, start_only=True)
        if not passage.due:  # Even a start that is optimal has a corner to show.
            solved, passage.runs = passage.runs, jax.tree.map(np.array, passage.runs)
            due_in(passage.runs)[0] = Stage.START
            self._start()
            passage.runs, passage.due = solved, []
        while passage.due:
            self._start()
            while passage.due != [Stage.CERTIFY]:
                self._move(*passage.due)
            passage.finish(None, start_only=True)
        return self.steps

    def of_newton_steps(self) -> list[Step]:
        self._start()
        while self.passage.due:
            before = self.run.counts.steps
            self.passage.advance(Stage.STEP, work=1)
            if self.run.counts.steps > before:
                self._record("newton", self.run.strategy)
        return self.steps

    def _start(self) -> None:
        self.passage.advance(Stage.START, work=1)
        self._record("restart" if self.steps else "start", self.run.strategy)

    def _move(self, stage: Stage) -> None:
        """A call makes at most one pivot, and then at most one update, which moves no corner."""
        before = self.run
        self.passage.advance(stage, work=1)
        after = self.run
        kinds = [
            kind
            for counter, kind in KINDS.items()
            if getattr(after.counts, counter) > getattr(before.counts, counter)
        ]
        if kinds and kinds[0].endswith("pivot"):
            self._record(kinds.pop(0), before.strategy)
        if kinds:
            self._record(kinds[0], after.strategy)

    def _record(self, kind: str, strategy: Any) -> None:
        stored = _first_of((self.passage.runs._replace(notes=None), self.passage.seats.states))
        position = Position(Fixed(OnACore), self.game, *stored)
        settings = self.settings.read_at_run_time().for_stage(Stage.START)
        height, *arrays = jax.device_get(_observed(settings, position, strategy))
        values, basis, strategy = (array[: self.n].copy() for array in (*arrays, strategy))
        self.steps.append(step_after(self.steps, kind, float(height), values, strategy, basis))


def _first_of(tree: Any) -> Any:
    return jax.tree.map(lambda array: np.array(np.asarray(array)[0]), tree)


@jax.jit
def _observed(settings: Settings, position: Position, strategy: Array) -> tuple[Array, ...]:
    """f_σ for this σ, the valuation, and the basis if there is one."""
    problem, now = position.taken_up(settings)
    if settings.asks("method", "interior"):
        height = problem.game.chosen(problem.game.offsets(now.point), strategy).sum()
        return height, now.point, strategy[:0]
    now = now._replace(run=now.run._replace(strategy=strategy))
    return *observed(problem, now), now.corner.basis.edge
