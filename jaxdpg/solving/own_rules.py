"""Where a user's rule runs: outside the step at first, and within it once that pays.

Outside, a new rule compiles only itself, but the host calls two programs for each pivot.
"""

import math
from typing import Any

import jax
import numpy as np

from jaxdpg.kernels.rules.notes import Notes, first_notes
from jaxdpg.kernels.settings import Instance, Settings, settings_of
from jaxdpg.options import Options
from jaxdpg.rules import warn_of_nan
from jaxdpg.solving.devices import Devices
from jaxdpg.solving.shapes import Bucket

# About what compiling the step takes. Moving a rule in once it has spent so long outside costs at
# most twice as much as the better choice would have.
_CPU_SECONDS, _LOCKSTEP_SECONDS = 4, 16
_LONG_WORK = 2**24  # A job of so much work would use those seconds up on a CPU.


def with_rules_checked(options: Options, devices: Devices, bucket: Bucket) -> Options:
    """See `with_handles`. A rule's fault shows here, before anything is compiled."""
    if not (callable(options.pivot_rule) or callable(options.switch_rule)):
        return options
    from jaxdpg.kernels.rules.samples import with_handles

    dtype = np.dtype(options.precision)
    with jax.enable_x64(True):
        options = with_handles(options, bucket.shape.vertices, bucket.shape.edges, dtype)
    for kind, rule in settings_of(options, dtype).own_rules.items():
        if rule.reads_tracers:
            raise TypeError(f"your {kind} rule reads a traced value, so use solve_one, not solve")
        if bucket.work >= _LONG_WORK and not (devices.lockstep or options.is_warm):
            rule.seconds_outside = math.inf
    return options


def pays_inside(devices: Devices, settings: Settings, games: Instance) -> bool:
    """A rule that would keep the step from being one native function is always better outside."""
    rules, most = (
        settings.own_rules.values(),
        _LOCKSTEP_SECONDS if devices.lockstep else _CPU_SECONDS,
    )
    if any(rule.seconds_outside < most or rule.calls_python for rule in rules):
        return False
    from jaxdpg.kernels.rules.samples import obstacle_to_native

    return devices.lockstep or not obstacle_to_native(settings, games)


def notes_for_all(devices: Devices, settings: Settings, games: Instance) -> Any:
    notes, width = first_notes(settings, games.n, games.m, games.weight.dtype), len(games.key)
    rows = jax.tree.map(lambda one: np.repeat(np.asarray(one)[None], width, axis=0), notes)
    return rows and jax.device_put(rows, devices.sharding(), may_alias=False)


def warn_of_nan_in(notes: Notes | None) -> None:
    for kind, memory in notes._asdict().items() if notes else ():
        if memory and memory.gave_nan is not None and np.any(memory.gave_nan):
            warn_of_nan(kind)
