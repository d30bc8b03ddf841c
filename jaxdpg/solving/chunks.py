"""Solves one chunk of games, with what follows where floating point falls short."""

import dataclasses
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxdpg import exact
from jaxdpg.game import FILLERS, Game, arrays_of, assemble
from jaxdpg.kernels import doubling, walking
from jaxdpg.kernels.pivot_rules import variant_rule
from jaxdpg.kernels.problem import Instance, Variant, settings_of
from jaxdpg.kernels.tolerances import default_tolerance
from jaxdpg.options import Options
from jaxdpg.solution import Solution, Status
from jaxdpg.solving.devices import Devices
from jaxdpg.solving.narrow import run_narrow
from jaxdpg.solving.shapes import Shape
from jaxdpg.solving.wide import run_wide

_UNDECIDED = (Status.UNCERTIFIED, Status.OUT_OF_RANGE)
_EXTREME_EXPONENT = 512  # Beyond it, weights are scaled: values may overflow, or noise underflow.


class Chunk(NamedTuple):
    games: Game  # A batch.
    keys: Any  # [games]
    starts: Any  # [games, n], or None.

    def rows(self, rows: Any) -> "Chunk":
        starts = None if self.starts is None else self.starts[rows]
        return Chunk(self.games[rows], self.keys[rows], starts)


@dataclasses.dataclass(frozen=True)
class ChunkSolver:
    devices: Devices
    shape: Shape
    options: Options
    repair: bool

    def __call__(self, chunk: Chunk) -> Solution:
        """A solution as wide as the shape."""
        # The flag is local to a thread, and is restored on the way out.
        with jax.enable_x64(True), jax.numpy_dtype_promotion("standard"):
            single = self.options.precision == "float32"
            solution = self._in_float32(chunk) if single else self._run(chunk, self.options)
            for row in np.flatnonzero(np.isin(solution.status, _UNDECIDED)):
                self._rescale(chunk, solution, row)
                if self.repair and solution.status[row] in _UNDECIDED:
                    _repair(chunk.games[row], solution, row, self.options.tolerance)
        return solution

    def _run(self, chunk: Chunk, options: Options, dtype: Any = np.float64) -> Solution:
        devices, games = self.devices, len(chunk.keys)
        instance = instance_of(chunk, devices.width(self.shape, games), self.shape, dtype)
        run, backend = (run_wide, doubling) if devices.wide else (run_narrow, walking)
        variant = Variant(options.method, variant_rule(options), backend, self.shape.degree)
        padded = run(devices, variant, settings_of(options, dtype), instance, games)
        solution: Solution = jax.tree.map(lambda field: np.asarray(field)[:games].copy(), padded)
        return solution

    def _in_float32(self, chunk: Chunk) -> Solution:
        """Searches in float32, certifies that strategy in float64, and redoes what fails."""
        rough = self._run(chunk, dataclasses.replace(self.options, tolerance=None), np.float32)
        strategy = np.maximum(rough.strategy, 0)
        no_search = dataclasses.replace(self.options, start=strategy, max_steps=0)
        checked = self._run(chunk._replace(starts=strategy), no_search)
        solution = dataclasses.replace(checked, stats=rough.stats)
        if len(failed := np.flatnonzero(checked.status != Status.OPTIMAL)):
            assign(solution, failed, self._run(chunk.rows(failed), self.options))
            solution.redone[failed] = True
        return solution

    def _rescale(self, chunk: Chunk, solution: Solution, row: Any) -> None:
        """Restarts a game of extreme weights, scaled by a power of two."""
        one = chunk.rows([row])
        maximiser, source, target, weight, discount = map(np.asarray, arrays_of(one.games))
        weight = weight.astype(np.float64)
        exponent = int(np.frexp(np.abs(weight).max())[1])
        scaled = np.ldexp(weight, -exponent)
        # Below the normal floats, a weight is a poor stand-in for the number that it came from.
        is_normal = np.minimum(abs(weight), abs(scaled)) >= np.finfo(np.float64).tiny
        if abs(exponent) < _EXTREME_EXPONENT or not (is_normal | (weight == 0)).all():
            return
        one = one._replace(games=assemble((maximiser, source, target, scaled, discount)))
        again = self._run(one, self.options)
        with np.errstate(over="ignore", under="ignore"):
            values = np.ldexp(again.values[0], exponent)
            bound = np.nextafter(np.ldexp(again.error_bound[0], exponent) + 2.0**-1074, np.inf)
        for count, more in zip(*map(jax.tree.leaves, (solution.stats, again.stats)), strict=True):
            count[row] += more[0]
        solution.stats.restarts[row] += 1
        solution.strategy[row] = again.strategy[0]
        if np.isfinite(values).all() and np.isfinite(bound):
            solution.values[row], solution.error_bound[row] = values, bound
            solution.status[row] = again.status[0]
        else:
            solution.values[row], solution.error_bound[row] = values, np.inf
            solution.status[row] = Status.OUT_OF_RANGE


def instance_of(chunk: Chunk, width: int, shape: Shape, dtype: Any) -> Instance:
    """A chunk's arrays, padded to a program's shape."""
    kinds = (bool, np.int32, np.int32, dtype, dtype)
    lengths = (shape.vertices, *[shape.edges] * 4)
    layout = zip(arrays_of(chunk.games), lengths, FILLERS.values(), kinds, strict=True)
    starts = np.zeros((0, 0), np.int32) if chunk.starts is None else chunk.starts
    return Instance(
        tuple(_fitted(array, (width, size), *padding) for array, size, *padding in layout),
        _fitted(chunk.keys, (width,), 0, np.uint32),
        _fitted(starts, (width, shape.vertices), 0, np.int32),
    )


def assign(solution: Solution, rows: Any, part: Solution) -> None:
    """Writes a part of a batch's solution in place. Either may have more padding."""
    for field, new in zip(jax.tree.leaves(solution), jax.tree.leaves(part), strict=True):
        if field.ndim == 1:
            field[rows] = new
        else:
            width = min(field.shape[1], new.shape[1])
            field[rows, :width] = new[:, :width]


def _repair(game: Game, solution: Solution, row: Any, tolerance: float | None) -> None:
    vertices = len(game.maximiser)
    values, strategy, bound = exact.repair(game, solution.strategy[row, :vertices])
    solution.values[row, :vertices], solution.strategy[row, :vertices] = values, strategy
    solution.error_bound[row], solution.repaired[row] = bound, True
    if tolerance is None:
        tolerance = float(default_tolerance(np.max(game.discount).astype(np.float64)))
    # Even a correctly rounded value may be too large, or too coarse for the tolerance.
    if not np.isfinite(values).all():
        solution.status[row] = Status.OUT_OF_RANGE
    else:
        meets = bound <= tolerance * np.abs(values).max()
        solution.status[row] = Status.OPTIMAL if meets else Status.UNCERTIFIED


def _fitted(array: Any, shape: tuple[int, ...], filler: Any, dtype: Any) -> Any:
    """The array cut or padded to a shape, without a copy if it fits."""
    array = np.asarray(array)
    if array.shape == shape and array.dtype == dtype:
        return array
    fitted = np.full(shape, filler, dtype)
    part = tuple(slice(min(sizes)) for sizes in zip(shape, array.shape, strict=True))
    with np.errstate(over="ignore"):
        fitted[part] = array[part]
    return fitted
