"""Solves one chunk of games: pads it, splits it if memory runs out, and checks float32 answers."""

import contextlib
import dataclasses
import itertools
import operator
import re
import threading
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxdpg.games.discounted import Game
from jaxdpg.games.stochastic.folding import FoldedGame
from jaxdpg.games.validation import aligned
from jaxdpg.kernels.run import Stage
from jaxdpg.kernels.settings import Instance, needs_no_matrix, settings_of
from jaxdpg.options import Options, ReductionOptions
from jaxdpg.solution import Solution, Status
from jaxdpg.solving.devices import Devices
from jaxdpg.solving.float_limits import scaled, unscale
from jaxdpg.solving.shapes import Bucket, Shape
from jaxdpg.solving.stages import Passage, Solver

# Of so many games without chance, the warm start is likely to leave one to the simplex.
_MANY_GAMES = 256
# The simplex's stages take several calls. So few games of a chunk wait for those of other chunks.
_FEW_LEFT = 1 / 32
LEFT = -1
_NARROW_CALLBACK = (
    "your rule's callback promised 64-bit numbers but gave 32-bit ones; JAX rounds what passes "
    'through a callback unless you set jax.config.update("jax_enable_x64", True)'
)

_dtype_of = operator.attrgetter("dtype")


class Chunk(NamedTuple):
    games: Any  # A batch, or single games. Those beyond the last key are not solved.
    keys: Any  # [games]
    starts: Any  # A strategy for each game, or None.

    def rows(self, rows: Any, width: int = 0) -> "Chunk":
        """Some of the games, in ascending order. If they are neighbours, nothing is copied.

        A batch's next games then fill the `width`, where padding would need a copy.
        """
        run = _as_slice(rows)
        if isinstance(run, slice) and isinstance(self.games, Game):
            window = slice(run.start, run.start + width)
            if run.stop < window.stop <= len(self.games):
                return self._replace(games=None).picked(run)._replace(games=self.games[window])
        return self.picked(run)

    def picked(self, rows: Any) -> "Chunk":
        def of(items: Any) -> Any:
            if isinstance(items, list) and not isinstance(rows, slice):
                return [items[row] for row in rows.tolist()]
            return None if items is None else items[rows]

        return Chunk(*map(of, self))

    def padded(self, width: int, shape: Shape, dtype: Any, used: int) -> tuple[Instance, Any]:
        """The games and any starts, cut or padded to a shape. Only the `used` rows are set."""

        def fitted(given: Any, row: tuple[int, ...], filler: Any, kind: Any) -> Any:
            if not isinstance(given, list):
                given = np.asarray(given)
                if given.shape == (width, *row) and given.dtype == kind and used == len(self.keys):
                    return given
                given = given[: len(self.keys)]
            whole = aligned((width, *row), kind)
            if isinstance(given, list):
                _write_rows(given, filler, whole[: len(given)])
                whole[len(given) : used] = filler
            else:
                whole[len(given) * (given.shape[1:] == row) : used] = filler
                part = tuple(map(slice, map(min, whole.shape, given.shape)))
                whole[part] = given[part]
            return whole

        def field(name: str) -> Any:
            games = self.games
            of = operator.attrgetter(name)
            return of(games) if isinstance(games, Game) else list(map(of, games))

        fillers = (FoldedGame if shape.outcomes else Game)._FILLERS
        kinds = (bool, np.int32, np.int32, dtype, dtype, dtype)
        per_edge = (shape.edges,)
        per_outcome = (shape.outcomes, shape.edges) if shape.outcomes else per_edge
        rows = ((shape.vertices,), per_edge, per_outcome, per_edge, per_edge, per_outcome)
        with np.errstate(over="ignore"):
            arrays = tuple(map(fitted, map(field, fillers), rows, fillers.values(), kinds))
        starts = None if self.starts is None else fitted(self.starts, rows[0], 0, np.int32)
        return Instance(arrays, fitted(self.keys, (), 0, np.uint32), shape.degree), starts


def _as_slice(rows: Any) -> Any:
    """Ascending rows as a slice, if they are neighbours."""
    return slice(rows[0], rows[-1] + 1) if rows[-1] - rows[0] + 1 == len(rows) else rows


def _write_rows(arrays: list[Any], filler: Any, rows: Any) -> None:
    """Cuts or pads each array to a row. Joining their bytes takes half as long as NumPy would."""
    if rows.ndim > 2:  # Each is a table of outcomes.
        rows[...] = filler
        for table, row in zip(arrays, rows, strict=False):
            part = tuple(map(slice, map(min, row.shape, table.shape)))
            row[part] = table[part]
        return
    width, memory, at = rows.shape[1], memoryview(rows.reshape(-1).view(np.uint8)), 0
    blank = np.full(width, filler, rows.dtype).tobytes()
    for length, equal in itertools.groupby(arrays, len):
        run, padding, joined = list(equal), blank[length * rows.itemsize :], None
        if length <= width and set(map(_dtype_of, run)) == {rows.dtype}:
            with contextlib.suppress(TypeError):  # An array may have gaps, or be on a GPU.
                joined = padding.join([*run, b""])
        joined = joined or b"".join(
            np.asarray(array[:width], rows.dtype).tobytes() + padding for array in run
        )
        memory[at : at + len(joined)], at = joined, at + len(joined)


@dataclasses.dataclass(eq=False)
class ChunkSolver:
    devices: Devices
    bucket: Bucket
    width: int  # The most games at a time; it falls when memory runs out.
    options: Options
    interrupted: threading.Event
    # Whether a few games that the warm start leaves may come back unsolved, with the status `LEFT`.
    may_leave: bool = False
    _solvers: dict[Any, Solver] = dataclasses.field(default_factory=dict)

    @property
    def shape(self) -> Shape:
        return self.bucket.shape

    def __call__(self, chunk: Chunk) -> Solution:
        """The chunk's solution, padded to the shape's number of vertices."""
        with jax.enable_x64(True):  # The flag is local to a thread, and is restored on the way out.
            if self.options.precision == "float32":
                return self._in_float32(chunk)
            return self._run(chunk, self.options, np.float64)

    def _in_float32(self, chunk: Chunk) -> Solution:
        """Searches in float32, certifies that strategy in float64, and redoes what fails."""
        options = self.options
        rough = self._run(chunk, dataclasses.replace(options, tolerance=None), np.float32)
        strategy = np.maximum(rough.strategy, 0)
        given = dataclasses.replace(options, method="objective", start=strategy)
        checked = self._run(chunk._replace(starts=strategy), given, np.float64, start_only=True)
        solution = dataclasses.replace(checked, stats=rough.stats)
        if len(failed := np.flatnonzero(checked.status != Status.OPTIMAL)):
            assign(solution, failed, self._run(chunk.rows(failed), options, np.float64))
            solution.redone[failed] = True
        return solution

    def _run(self, chunk: Chunk, *how: Any, **keywords: Any) -> Solution:
        """Runs the chunk at once, or in parts if it proves too large for the device's memory."""
        devices, games, width = self.devices, len(chunk.keys), self.width
        if games > width:
            rows = np.split(np.arange(games), range(width, games, width))
            parts = [self._run(chunk.rows(part), *how, **keywords) for part in rows]
            joined: Solution = jax.tree.map(lambda *fields: np.concatenate(fields), *parts)
            return joined
        try:
            return self._run_padded(chunk, width, *how, **keywords)
        except jax.errors.JaxRuntimeError as error:
            if re.search("Incorrect output dtype .*64, Actual: .*32", str(error)):
                raise TypeError(_NARROW_CALLBACK) from error
            if "RESOURCE_EXHAUSTED" not in str(error):
                raise
        if width <= devices.number:
            raise MemoryError(devices.too_small_for(self.shape))
        self.width = min(self.width, width // devices.number // 2 * devices.number)
        return self._run(chunk, *how, **keywords)

    def _run_padded(
        self, chunk: Chunk, width: int, options: Options, dtype: Any, start_only: bool = False
    ) -> Solution:
        devices, shape, games = self.devices, self.shape, len(chunk.keys)
        instance, starts = chunk.padded(width, shape, dtype, width if devices.lockstep else games)
        instance, exponents = scaled(instance, games)
        if devices.lockstep:
            instance = jax.block_until_ready(jax.device_put(instance, devices.sharding()))
        # So far only the check of a float32 answer is `start_only`, and it has its own options.
        if not (solver := self._solvers.get(kind := (width, dtype, start_only))):
            solver = self._solvers[kind] = Solver(devices, settings_of(options, dtype))
        start_only |= bool(shape.outcomes) and needs_no_matrix(options, shape.vertices)
        start_only |= asks_only_for_the_start(options)
        passage = Passage.of(solver, instance, games, starts)
        are_many = len(self.bucket.rows) >= _MANY_GAMES and not shape.outcomes
        if options.method == "objective" and not start_only and (are_many or not options.is_warm):
            solver.prepare_method(instance, Stage.CERTIFY)
        passage.finish(self.interrupted, start_only or self.may_leave)
        left = passage.unfinished(games) if passage.due and not start_only else []
        if len(left) > _FEW_LEFT * games:
            passage.finish(self.interrupted)
            left = []
        passage.warn_of_nan()
        solution = passage.solution(games)
        solution.status[left] = LEFT
        if exponents or (solution.status > 0).any():  # Unscaling or mending will write to it.
            solution = jax.tree.map(np.array, solution)
        for row, exponent in exponents.items():
            if solution.status[row] != LEFT:
                unscale(chunk.games[row], solution, row, exponent, options.tolerance)
        return solution


def asks_only_for_the_start(options: Options) -> bool:
    is_reduction = isinstance(options, ReductionOptions) and options.method == "objective"
    return is_reduction and options.max_steps == 0


def assign(solution: Solution, rows: Any, part: Solution) -> None:
    """Writes a part of a batch's solution in place. Either may have more padding."""
    rows = _as_slice(rows)
    for field, new in zip(jax.tree.leaves(solution), jax.tree.leaves(part), strict=True):
        if field.ndim == 1:
            field[rows] = new
        else:
            width = min(field.shape[1], new.shape[1])
            field[rows, :width] = new[:, :width]
