"""The solving times that a part holds in its metadata, apart from the rows, which must repeat."""

from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from jaxdpg.lab.experiment.columns import GAME_AXES, SOLVER_AXES, rounds_counter
from jaxdpg.messages import counted
from jaxdpg.runtime.system import processor_name
from jaxdpg.solving.devices import cores, local_devices

TIMES_KEY = b"jaxdpg.times"


class Timing(NamedTuple):
    """One configuration's solve of one batch. Its games are solved together, and share one time."""

    setting: dict[str, Any]  # The axes on which all of its rows agree.
    device: str
    games: int
    pivots: int
    rounds: int
    seconds: float


def timing_of(rows: pa.Table, seconds: float) -> Timing:
    values = {axis: rows[axis].unique() for axis in (*GAME_AXES, "seed", *SOLVER_AXES)}
    setting = {axis: found[0].as_py() for axis, found in values.items() if len(found) == 1}
    pivots, rounds = (
        pc.sum(rows[name]).as_py() for name in ("pivots", rounds_counter(setting["method"]))
    )
    return Timing(setting, _device(), len(rows), pivots, rounds, seconds)


def _device() -> str:
    """A GPU's host is named too, since rationals and repairs run there."""
    host, devices = f"{counted(cores(), 'core')} of {processor_name()}", local_devices()
    return host if devices.members[0].platform == "cpu" else f"{devices.name} with {host}"
