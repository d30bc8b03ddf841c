"""Compiles one stage of the solver for `solve`.

Its program takes the runs, the packed settings, the games, the seats and the work after which it
pauses. It returns the runs, the seats, and for each device a bit for each stage that is due. It
writes over the runs and the seats that it was given.
"""

import functools
import threading
from typing import Any

import numpy as np
from jax import Array, lax

from jaxdpg.kernels.arrays import union
from jaxdpg.kernels.cpu import driver as one_by_one
from jaxdpg.kernels.cpu import xla
from jaxdpg.kernels.lockstep import driver as lockstep
from jaxdpg.kernels.own_rules import rule_samples
from jaxdpg.kernels.run import Stage
from jaxdpg.kernels.settings import Instance, Settings
from jaxdpg.kernels.tables import Table, blank_runs, due_in, packed, unpacked
from jaxdpg.solving.devices import GAMES, SHARED, Devices

# Tracing holds the interpreter. One stage at a time, the compiler can start on the first sooner.
_tracing = threading.Lock()


def build(
    devices: Devices, stage: Stage, settings: Settings, games: Instance, name: str
) -> tuple[Any, bool]:
    """The program, and whether it is as fast as it should be."""
    (width, edges), dtype = games.weight.shape, games.weight.dtype
    rules = rule_samples(settings, edges)
    runs = blank_runs(stage, width, games.n, dtype)

    def jitted(stage: Stage, settings: Settings, is_native: bool) -> Any:
        driver = lockstep if devices.lockstep else one_by_one
        function: Any = functools.partial(_advance, driver.advance, stage, settings)
        specs = (GAMES, SHARED, GAMES, GAMES, SHARED)
        function = xla.natively(function) if is_native else function
        return devices.jitted(name, function, specs, donated=(0, 3))

    def arguments(settings: Settings, seats: Any) -> tuple[Any, ...]:
        return runs, packed(settings, np.stack), games, seats, np.int32(0)

    with _tracing:
        is_native = not devices.lockstep and xla.is_native(rules, games.n, dtype)
        seats = None
        if stage in (Stage.DUAL_PHASE, Stage.STEP):
            start = settings.for_stage(Stage.START)
            seats = jitted(Stage.START, start, False).eval_shape(*arguments(start, None))[1]
        lowered = jitted(stage, settings, is_native).lower(*arguments(settings, seats))
    if not is_native:
        return lowered.compile(), devices.lockstep
    # Counts were published from programs with these widths, so each keeps its own.
    is_plain = settings.asks("method", "objective") and not rules and not games.has_chance
    return xla.compiled(lowered, widest_vectors=is_plain and dtype == np.float64), True


def _advance(
    advance: Any, stage: Stage, like: Settings, runs: Table, settings: Table, *rest: Any
) -> tuple[Table, Any, Array]:
    games, seats, pause = rest
    runs, seats = advance(stage, unpacked(settings, like), games, runs, seats, pause)
    return runs, seats, union(lax.shift_left(np.int32(1), due_in(runs)))[None]
