"""A short way for one small game that the warm start solves, on a CPU.

Sorting games by shape and padding them take several times longer than such a game does. So this
calls the scheduler's own program directly, with arrays that each thread keeps.
"""

import dataclasses
import threading

import jax
import numpy as np

from jaxdpg.games.batches import PADDING, arrays_of, is_batch
from jaxdpg.games.discounted import FILLERS, Game
from jaxdpg.games.kinds import DiscountedGame
from jaxdpg.kernels.settings import settings_of
from jaxdpg.kernels.tables import first_run
from jaxdpg.options import Options
from jaxdpg.solution import Solution, Status
from jaxdpg.solving.chunks import Chunk
from jaxdpg.solving.devices import Devices
from jaxdpg.solving.float_limits import is_in_range
from jaxdpg.solving.shapes import SMALLEST_SHAPE, Bucket
from jaxdpg.solving.stages import Passage, Solver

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
        _threads.blank, _threads.devices = _blank_passage(devices), devices
    # The last call that read these arrays has ended.
    passage = dataclasses.replace(_threads.blank)
    for rows, given, filler in zip(
        passage.games.arrays, arrays_of(game), FILLERS.values(), strict=True
    ):
        rows[0, : len(given)], rows[0, len(given) :] = given, filler
    with jax.enable_x64(True):
        run = first_run(passage.finish(None, start_only=True))
    if passage.due or run.status != Status.OPTIMAL:
        return None
    n = len(game.maximiser)
    n = n if run.strategy[n - 1] != PADDING else game._vertices()
    found = run.values[:n].copy(), run.strategy[:n].copy()
    return Solution(*found, Status.OPTIMAL, run.error_bound, False, False, run.counts.stats)


def _blank_passage(devices: Devices) -> Passage:
    """The warm start draws nothing and makes no pivot, so it needs no further options."""
    width = devices.width(Bucket(SMALLEST_SHAPE, [0], work=0, is_small=True))
    games, _ = Chunk([], np.zeros(0), None).padded(width, SMALLEST_SHAPE, np.float64, used=1)
    return Passage.of(Solver(devices, settings_of(Options(), np.float64)), games, used=1)
