"""Runs a chunk on a wide device: all games in lockstep, with the unfinished ones packed together.

The host looks at the games once a round, and the rounds double in length. So it never takes part
in a pivot, and one hard game holds up only the few that are packed with it.
"""

import functools
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array
from jax.sharding import PartitionSpec

from jaxdpg.kernels.methods import METHODS
from jaxdpg.kernels.problem import Instance, Settings, Variant, pose
from jaxdpg.kernels.run import Run, conclude
from jaxdpg.solution import Solution
from jaxdpg.solving.devices import GAMES, Devices
from jaxdpg.solving.shapes import Shape

_FIRST_ROUND = 16
_LONGEST_ROUND = 2**20


class Programs(NamedTuple):
    begin: Any
    advance: Any
    conclude: Any
    pack: Any


def run_wide(
    devices: Devices, variant: Variant, settings: Settings, chunk: Instance, games: int
) -> Solution:
    """Solves the first games of a chunk."""
    begin, advance, finish, pack = wide_programs(devices, variant)
    shape = Shape(chunk.start.shape[1], chunk.arrays[1].shape[1])
    chunk = jax.device_put(chunk, devices.sharding())
    run = begin(settings, chunk)
    solution: Solution = jax.tree.map(np.array, finish(settings, chunk, run))
    rows, steps = np.arange(games), _FIRST_ROUND

    def record() -> None:
        found = jax.tree.leaves(finish(settings, chunk, run))
        for field, new in zip(jax.tree.leaves(solution), found, strict=True):
            field[rows] = np.asarray(new)[: len(rows)]

    while len(unfinished := np.flatnonzero(~np.asarray(run.finished)[: len(rows)])):
        width = devices.width(shape, len(unfinished))
        if width < len(run.finished):
            record()
            chunk, run = pack((chunk, run), np.resize(unfinished, width))
            rows = rows[unfinished]
        run = advance((settings, np.int32(steps)), chunk, run)
        steps = min(2 * steps, _LONGEST_ROUND)
    record()
    return solution


@functools.lru_cache(maxsize=32)
def wide_programs(devices: Devices, variant: Variant) -> Programs:
    method = METHODS[variant.method]

    def begin(settings: Settings, instance: Instance) -> Run:
        return method.begin(pose(variant, settings, instance))

    def advance(shared: tuple[Settings, Array], instance: Instance, run: Run) -> Run:
        settings, steps = shared
        moved = method.advance(pose(variant, settings, instance), run, steps * ~run.finished)
        kept: Run = jax.tree.map(
            lambda old, new: jax.lax.select(run.finished, old, new), run, moved
        )
        return kept

    def finish(settings: Settings, instance: Instance, run: Run) -> Solution:
        return conclude(pose(variant, settings, instance), run)

    def pack(state: Any, lanes: Array) -> Any:
        return jax.tree.map(lambda array: array[lanes], state)

    def in_lockstep(function: Any, batched: int) -> Any:
        lanes = jax.vmap(function, in_axes=(None, *[0] * batched))
        sharded = devices.sharded(lanes, (PartitionSpec(), *[GAMES] * batched))
        return jax.jit(sharded, out_shardings=devices.sharding())

    packing = jax.jit(pack, out_shardings=devices.sharding())
    return Programs(in_lockstep(begin, 1), in_lockstep(advance, 2), in_lockstep(finish, 2), packing)
