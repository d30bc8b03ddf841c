"""Solves one chunk of games: pads it, splits it if memory runs out, and checks float32 answers."""

import contextlib
import dataclasses
import itertools
import operator
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxdpg.games.discounted import Game
from jaxdpg.games.stochastic.folding import FoldedGame
from jaxdpg.games.validation import aligned
from jaxdpg.kernels.arguments import Instance, needs_no_matrix, settings_of, variant_of
from jaxdpg.options import Options
from jaxdpg.solution import Solution, Status
from jaxdpg.solving import on_cores
from jaxdpg.solving.devices import Devices
from jaxdpg.solving.float_limits import scaled, unscale
from jaxdpg.solving.interruption import Interruption
from jaxdpg.solving.shapes import Bucket, Shape

_dtype_of = operator.attrgetter("dtype")


class Chunk(NamedTuple):
    games: Any  # A batch, or single games.
    keys: Any  # [games]
    starts: Any  # A strategy for each game, or None.

    def rows(self, rows: Any) -> "Chunk":
        """Some of the games, in ascending order. If they are neighbours, nothing is copied."""
        are_neighbours = rows[-1] - rows[0] + 1 == len(rows)
        return self.picked(slice(rows[0], rows[-1] + 1) if are_neighbours else rows)

    def picked(self, rows: Any) -> "Chunk":
        def of(items: Any) -> Any:
            if isinstance(items, list) and not isinstance(rows, slice):
                return [items[row] for row in rows.tolist()]
            return None if items is None else items[rows]

        return Chunk(*map(of, self))

    def padded(self, width: int, shape: Shape, dtype: Any, used: int) -> Instance:
        """The arrays, cut or padded to a program's shape. Only the `used` rows are set."""

        def fitted(given: Any, row: tuple[int, ...], filler: Any, kind: Any) -> Any:
            if not isinstance(given, list):
                given = np.asarray(given)
                if given.shape == (width, *row) and given.dtype == kind:
                    return given
            whole = aligned((width, *row), kind)
            if isinstance(given, list):
                _write_rows(given, filler, whole[: len(given)])
                whole[len(given) : used] = filler
            else:
                whole[:used] = filler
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
        starts = fitted([] if self.starts is None else self.starts, rows[0], 0, np.int32)
        return Instance(arrays, fitted(self.keys, (), 0, np.uint32), starts)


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


@dataclasses.dataclass
class ChunkSolver:
    devices: Devices
    bucket: Bucket
    width: int  # The most games at a time; it falls when memory runs out.
    options: Options
    interruption: Interruption

    @property
    def shape(self) -> Shape:
        return self.bucket.shape

    def __call__(self, chunk: Chunk) -> Solution:
        """The chunk's solution, padded to the shape's number of vertices."""
        with jax.enable_x64(True):  # The flag is local to a thread, and is restored on the way out.
            if self.options.precision == "float32":
                return self._in_float32(chunk)
            return self._run(chunk, self.options, np.float64, self.bucket.start_only)

    def _in_float32(self, chunk: Chunk) -> Solution:
        """Searches in float32, certifies that strategy in float64, and redoes what fails."""
        options = self.options
        rough = self._run(
            chunk, dataclasses.replace(options, tolerance=None), np.float32, self.bucket.start_only
        )
        strategy = np.maximum(rough.strategy, 0)
        given = dataclasses.replace(options, method="objective", start=strategy)
        checked = self._run(chunk._replace(starts=strategy), given, np.float64, start_only=True)
        solution = dataclasses.replace(checked, stats=rough.stats)
        if len(failed := np.flatnonzero(checked.status != Status.OPTIMAL)):
            assign(
                solution,
                failed,
                self._run(chunk.rows(failed), options, np.float64, self.bucket.start_only),
            )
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
            if "RESOURCE_EXHAUSTED" not in str(error):
                raise
        if width <= devices.number:
            raise MemoryError(devices.too_small_for(self.shape))
        self.width = min(self.width, width // devices.number // 2 * devices.number)
        return self._run(chunk, *how, **keywords)

    def _run_padded(
        self, chunk: Chunk, width: int, options: Options, dtype: Any, start_only: bool
    ) -> Solution:
        devices, games, run = self.devices, len(chunk.keys), on_cores.run
        if devices.lockstep:
            from jaxdpg.solving.in_lanes import run  # It loads the whole solver.

        instance = chunk.padded(width, self.shape, dtype, width if devices.lockstep else games)
        instance, exponents = scaled(instance, games)
        start_only |= bool(self.shape.outcomes) and needs_no_matrix(options, self.shape.vertices)
        # A CPU skips a branch for free, so one program serves all options. Lockstep does not.
        variant = variant_of(options, fixed=devices.lockstep or start_only)
        variant = variant.without_simplex() if start_only else variant
        variant = variant._replace(degree=self.shape.degree, unoptimised=self.bucket.unoptimised)
        settings = settings_of(options, dtype)
        solution = run(devices, variant, settings, instance, games, self.interruption)
        for row, exponent in exponents.items():
            unscale(chunk.games[row], solution, row, exponent, options.tolerance)
        return solution


def assign(solution: Solution, rows: Any, part: Solution) -> None:
    """Writes a part of a batch's solution in place. Either may have more padding."""
    for field, new in zip(jax.tree.leaves(solution), jax.tree.leaves(part), strict=True):
        if field.ndim == 1:
            field[rows] = new
        else:
            width = min(field.shape[1], new.shape[1])
            field[rows, :width] = new[:, :width]
