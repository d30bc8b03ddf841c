"""A fast path for one small game that the warm start solves, on a CPU.

Sorting, padding and threads take many times longer than such a game does. So this calls the
scheduler's own program directly, with arrays that each thread keeps.
"""

import functools
import threading
import time
from typing import Any

import jax
import numpy as np

from jaxdpg.games.batches import PADDING, arrays_of, is_batch
from jaxdpg.games.discounted import FILLERS, Game
from jaxdpg.games.kinds import DiscountedGame
from jaxdpg.kernels.arguments import settings_of, variant_of
from jaxdpg.options import Options
from jaxdpg.solution import Solution, Status, shared_stats
from jaxdpg.solving import on_cores
from jaxdpg.solving.chunks import Chunk
from jaxdpg.solving.devices import Devices
from jaxdpg.solving.float_limits import is_in_range
from jaxdpg.solving.interruption import Interruption
from jaxdpg.solving.shapes import SMALLEST_SHAPE, Bucket

_BUSY_WAIT_SECONDS = 3e-4

_threads = threading.local()


def solved_by_its_start(
    devices: Devices, game: DiscountedGame, options: Options
) -> Solution | None:
    """The solution, or None if this game needs the scheduler."""
    if not isinstance(game, Game) or is_batch(game):
        return None
    fits = (
        len(game.maximiser) <= SMALLEST_SHAPE.vertices and len(game.source) <= SMALLEST_SHAPE.edges
    )
    is_plain = options.is_warm and options.precision == "float64" and options.tolerance is None
    is_plain &= type(options) is Options and type(options.seed) is int and abs(options.seed) < 2**63
    if devices.lockstep or not (fits and is_plain and is_in_range(game.weight)):
        return None
    if getattr(_threads, "devices", None) != devices:
        _threads.call, _threads.devices = _Call(devices), devices
    solution: Solution | None = _threads.call(game)
    return solution


class _Call:
    """The warm start draws nothing and makes no pivot, so it needs no further options."""

    def __init__(self, devices: Devices) -> None:
        width = devices.width(Bucket(SMALLEST_SHAPE, [0], work=0))
        chunk = Chunk([], np.zeros(0), None).padded(width, SMALLEST_SHAPE, np.float64, used=width)
        variant = variant_of(Options(), fixed=True).without_simplex()
        self._program = on_cores.program_for(devices, variant, chunk)
        numbers = on_cores.numbers_of(1, settings_of(Options(), np.float64))
        with jax.enable_x64(True):
            self._arguments = jax.tree.map(
                functools.partial(_seen_by_jax, devices),
                (numbers, Interruption().work_limit, chunk),
            )
        self._rows: list[tuple[Any, Any]] = [
            (array[0], filler) for array, filler in zip(chunk.arrays, FILLERS.values(), strict=True)
        ]

    def __call__(self, game: Game) -> Solution | None:
        for (row, filler), array in zip(self._rows, arrays_of(game), strict=True):
            row[: len(array)], row[len(array) :] = array, filler
        with jax.enable_x64(True):
            results = self._program(*self._arguments)
        # Waking a thread that has gone to sleep takes longer than the program does.
        patience = time.perf_counter() + _BUSY_WAIT_SECONDS
        while not results[-1].is_ready() and time.perf_counter() < patience:
            pass
        values, strategy, table = map(np.asarray, results)
        error_bound, status, *counts = table[0].tolist()
        if status != Status.OPTIMAL:
            return None
        n = len(game.maximiser)
        n = n if strategy[0, n - 1] != PADDING else game._vertices()
        found = values[0, :n].copy(), strategy[0, :n].copy()
        stats = shared_stats(*map(int, counts))
        return Solution(*found, Status.OPTIMAL, error_bound, False, False, stats)


def _seen_by_jax(devices: Devices, array: np.ndarray) -> Any:
    """A JAX array on the same memory, if there can be one. Passing it is quicker than NumPy's."""
    if devices.number > 1:
        return array
    view = jax.device_put(array, devices.members[0], may_alias=True)
    return view if view.unsafe_buffer_pointer() == array.ctypes.data else array
