"""Where games run, and how many at a time."""

import os
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from jaxdpg.solving.shapes import Shape

GAMES = PartitionSpec("games")
# A core holds one game in its cache at a time, so a chunk need only outweigh the cost of a call.
_NARROW_EDGES = 2**18
_WIDE_EDGES = 2**24
_BYTES_AN_EDGE = 1024  # About three times what XLA plans for the wide program on a CPU.
_FEWEST_LANES = 16


class Devices(NamedTuple):
    """A CPU core takes one game after another. A wide device runs many in lockstep."""

    mesh: Mesh
    wide: bool

    @property
    def number(self) -> int:
        return int(self.mesh.size)

    @property
    def threads(self) -> int:
        """XLA runs a narrow program on one core, so each core gets a host thread to feed it."""
        if self.wide or self.number > 1:
            return 1
        return (
            len(os.sched_getaffinity(0))
            if hasattr(os, "sched_getaffinity")
            else os.cpu_count() or 1
        )

    def most_games(self, shape: Shape) -> int:
        """The size of a full chunk."""
        edges = _NARROW_EDGES
        if self.wide:
            memory = (self.mesh.devices.flat[0].memory_stats() or {}).get("bytes_limit", 2**31)
            edges = min(_WIDE_EDGES, memory // _BYTES_AN_EDGE)
        return self.number * max(1, edges // shape.edges)

    def width(self, shape: Shape, games: int) -> int:
        """The leading axis for so many games. Empty places cost time only on a wide device."""
        width = self.number * _FEWEST_LANES
        while self.wide and width < games:
            width *= 4
        return min(width, self.most_games(shape)) if self.wide else self.most_games(shape)

    def sharded(self, function: Any, in_specs: Any) -> Any:
        """The function of each device's share of the games."""
        if self.number == 1:
            return function
        return jax.shard_map(
            function, mesh=self.mesh, in_specs=in_specs, out_specs=GAMES, check_vma=False
        )

    def sharding(self, spec: PartitionSpec = GAMES) -> NamedSharding:
        return NamedSharding(self.mesh, spec)


def local_devices() -> Devices:
    """All local devices, or the one that `jax.default_device` names."""
    chosen = jax.config.jax_default_device  # type: ignore[attr-defined, unused-ignore]
    if chosen is None or isinstance(chosen, str):
        devices = jax.local_devices(backend=chosen)
    else:
        devices = [chosen]
    return Devices(Mesh(np.array(devices), ("games",)), wide=devices[0].platform != "cpu")
