"""Compiles one stage of the solver for `solve`.

Its program takes the runs, the packed settings, the games, the seats and the work after which it
pauses. It returns the runs, the seats, and for each device a bit for each stage that is due. It
writes over the runs and the seats that it was given.

The program of `Stage.RULE` runs one rule of a user's. In place of the pause it takes the rule's
`Question` and `Memory`, and it returns those two.
"""

import functools
import threading
from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from jax import Array, lax

from jaxdpg.kernels.arrays import union
from jaxdpg.kernels.batch import Batch
from jaxdpg.kernels.cpu import xla
from jaxdpg.kernels.rules.samples import is_native
from jaxdpg.kernels.run import Stage
from jaxdpg.kernels.settings import Fixed, Instance, Settings
from jaxdpg.kernels.tables import Seats, Table, blank_runs, due_in, packed, unpacked, with_due
from jaxdpg.solving.devices import GAMES, SHARED, Devices
from jaxdpg.solving.own_rules import notes_for_all

# Tracing holds the interpreter. One stage at a time, the compiler can start on the first sooner.
_tracing = threading.Lock()
_shapes_of_seats: dict[Any, Any] = {}


def traced(
    devices: Devices, stage: Stage, settings: Settings, games: Instance, name: str
) -> Callable[[], tuple[Any, bool]]:
    """A function that compiles the program, and says whether that is fit to be stored."""
    if stage == Stage.RULE:
        rule = _lowered_rule(devices, settings, games, name)
        return lambda: (rule.compile() if devices.lockstep else xla.compiled(rule, False), False)
    with _tracing:
        natively = not devices.lockstep and is_native(settings, games)
        seats = (
            _seats(devices, settings, games) if stage in (Stage.DUAL_PHASE, Stage.STEP) else None
        )
        arguments = _arguments(devices, stage, settings, games, seats)
        lowered = _jitted(devices, name, stage, settings, natively).lower(*arguments)
    if not natively:
        return lambda: (lowered.compile(), devices.lockstep and not _calls_lapack(devices, lowered))
    # Counts were published from programs with these widths, so each keeps its own.
    has_own_rule = stage == Stage.STEP and bool(settings.own_rules or settings.asks_outside())
    is_plain = settings.asks("method", "objective") and not has_own_rule and not games.has_chance
    return lambda: (xla.compiled(lowered, is_plain and games.weight.dtype == np.float64), True)


def _calls_lapack(devices: Devices, lowered: Any) -> bool:
    """JAX sets that library up only while it lowers a call to it, so a stored one would crash."""
    return devices.members[0].platform == "cpu" and "@lapack_" in lowered.as_text()


def _lowered_rule(devices: Devices, settings: Settings, games: Instance, name: str) -> Any:
    from jaxdpg.kernels import positions  # It loads both drivers.

    (kind,), outside = settings.own_rules, settings.with_outside(*settings.own_rules)

    def answer(runs: Table, numbers: Table, games: Instance, seats: Any, *notes: Any) -> Any:
        answer_one = functools.partial(positions.answer, kind, unpacked(numbers, settings))
        position = positions.Position(Fixed(_batch_type(devices)), games, runs, seats.states)
        return jax.vmap(answer_one)(position, *notes)

    with _tracing:
        notes = [getattr(_notes(devices, one, games), kind) for one in (outside, settings)]
        arguments = _arguments(
            devices, Stage.RULE, settings, games, _seats(devices, settings, games)
        )
        jitted = devices.jitted(name, answer, (GAMES, SHARED, *[GAMES] * 4), donated=(4, 5))
        return jitted.lower(*arguments[:4], *notes)


def _batch_type(devices: Devices) -> type[Batch]:
    """Loading the other driver too would delay the first result."""
    if devices.lockstep:
        from jaxdpg.kernels.lockstep.batch import InLockstep

        return InLockstep
    from jaxdpg.kernels.cpu.batch import OnACore

    return OnACore


def _jitted(devices: Devices, name: str, stage: Stage, settings: Settings, natively: bool) -> Any:
    function: Any = functools.partial(_advance, _batch_type(devices).until_pause, stage, settings)
    function = xla.natively(function) if natively else function
    return devices.jitted(name, function, (GAMES, SHARED, GAMES, GAMES, SHARED), donated=(0, 3))


def _arguments(
    devices: Devices, stage: Stage, settings: Settings, games: Instance, seats: Any
) -> tuple[Any, ...]:
    runs = blank_runs(stage, len(games.key), games.n, games.weight.dtype)
    runs = runs._replace(notes=_notes(devices, settings, games) if stage == Stage.STEP else None)
    return runs, packed(settings, np.stack), games, seats, np.int32(0)


def _notes(devices: Devices, settings: Settings, games: Instance) -> Any:
    return jax.tree.map(np.asarray, notes_for_all(devices, settings, games))


def _seats(devices: Devices, settings: Settings, games: Instance) -> Any:
    """Their shapes. Every rule of a user's has the same, so they are found only once."""
    start = settings.for_stage(Stage.START)
    leaves, layout = jax.tree.flatten((start, games))
    key = devices, layout, *((leaf.shape, leaf.dtype) for leaf in leaves)
    if key not in _shapes_of_seats:
        arguments = _arguments(devices, Stage.START, start, games, None)
        _shapes_of_seats[key] = _jitted(devices, "start", Stage.START, start, False).eval_shape(
            *arguments
        )[1]
    return _shapes_of_seats[key]


def _advance(
    advance: Any, stage: Stage, like: Settings, runs: Table, settings: Table, *rest: Any
) -> tuple[Table, Any, Array]:
    games, seats, pause = rest
    if stage == Stage.START and like.asks_outside():  # A rule outside sees all games at once.
        seats = Seats(None, None)
    runs, seats = advance(stage, unpacked(settings, like), games, runs, seats, pause)
    if stage == Stage.STEP and like.asks_outside():  # The host answers before it steps again.
        runs = with_due(runs, Stage.RULE, Stage.STEP)
    return runs, seats, union(lax.shift_left(np.int32(1), due_in(runs)))[None]
