"""Where games run, and how many at a time."""

import contextlib
import functools
import os
import warnings
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec, Sharding

from jaxdpg.kernels.settings import Instance
from jaxdpg.messages import counted
from jaxdpg.solving.shapes import Bucket, Shape

GAMES, SHARED = PartitionSpec("games"), PartitionSpec()  # Split between the devices, or not.
# A core holds one game in its cache at a time, so a chunk need only outweigh the cost of a call.
_CPU_CHUNK_EDGES = 2**18
_SMALL_CHUNK_EDGES = 2**15  # A wide chunk takes longer to set up than a few games take to solve.
_LOCKSTEP_CHUNK_EDGES = 2**24
_BYTES_PER_EDGE = 1024  # About three times what XLA plans for lockstep.
_MATRIX_ENTRIES_PER_EDGE = 16  # So many need as much memory as one edge.
_FEWEST_LANES = 16
# A stage's first call pauses after so many moves, times the size of what each move handles.
_FIRST_CPU_WORK, _FIRST_LOCKSTEP_WORK = 2**24, 2**30
_GPU_PLATFORMS = ("gpu", "cuda", "rocm")


class Devices(NamedTuple):
    """A CPU core takes one game after another. A GPU runs many in lockstep."""

    members: tuple[Any, ...]
    lockstep: bool

    @property
    def number(self) -> int:
        return len(self.members)

    @property
    def name(self) -> str:
        """Such as "2 CPU cores" or "NVIDIA H100"."""
        if self.members[0].platform == "cpu":
            return counted(cores(), "CPU core")
        return f"{self.number} × " * (self.number > 1) + str(self.members[0].device_kind)

    @property
    def memory(self) -> int:
        """The bytes that JAX may use on each."""
        return int((self.members[0].memory_stats() or {}).get("bytes_limit", 2**31))

    @property
    def threads(self) -> int:
        """XLA runs a CPU's program on one core, so each core gets a host thread to feed it.

        A GPU gets two, so that one can upload and download while the other's chunk is computed.
        """
        return 2 if self.lockstep else cores()

    def width(self, bucket: Bucket) -> int:
        """How many games a full chunk holds.

        A core skips empty places. Lockstep pays for them, so there the width follows the bucket.
        """
        if not self.lockstep:
            edges = _SMALL_CHUNK_EDGES if bucket.is_small else _CPU_CHUNK_EDGES
            return max(1, edges // bucket.shape.entries)
        shape = bucket.shape
        # With chance, each game may hold a few matrices.
        size = shape.entries + bool(shape.outcomes) * shape.vertices**2 // _MATRIX_ENTRIES_PER_EDGE
        most = max(1, min(_LOCKSTEP_CHUNK_EDGES, self.memory // _BYTES_PER_EDGE) // size)
        lanes = _FEWEST_LANES
        while self.number * lanes < len(bucket.rows):
            lanes *= 4
        return self.number * min(lanes, int(most))

    def first_work(self, games: Instance) -> int:
        """Few enough moves to take a small part of a second."""
        width = len(games.key)
        size = int(games.arrays[2].size // width + games.has_chance * games.n**2)
        if self.lockstep:
            return min(max(8, _FIRST_LOCKSTEP_WORK // (width * size)), 1024)
        return max(1, _FIRST_CPU_WORK // size)

    def too_small_for(self, shape: Shape) -> str:
        device = self.members[0]
        advice = "; JAX_PLATFORMS=cpu uses the host's memory" * (device.platform != "cpu")
        return (
            f"a game of up to {shape.vertices:,} vertices and {shape.edges:,} edges does not fit "
            f"into the memory of the {device.device_kind}{advice}"
        )

    def jitted(self, name: str, function: Any, in_specs: Any, donated: tuple[int, ...]) -> Any:
        """Jits a function so that each device applies it to its own share of the games."""
        shardings: dict[str, Any] = {"out_shardings": self.sharding()}
        if self.number > 1:
            function = jax.shard_map(
                function, mesh=self.mesh, in_specs=in_specs, out_specs=GAMES, check_vma=False
            )
            # JAX writes over a donated argument only if it knows how that is shared out.
            shardings["in_shardings"] = tuple(map(self.sharding, in_specs))
        function.__name__ = name
        return jax.jit(function, donate_argnums=donated, **shardings)

    def sharding(self, spec: PartitionSpec = GAMES) -> Sharding:
        if self.number == 1:
            single: Sharding = jax.sharding.make_single_device_sharding(self.members[0])
            return single
        return NamedSharding(self.mesh, spec)

    @property
    def mesh(self) -> Mesh:
        return Mesh(np.array(self.members), ("games",))


def local_devices() -> Devices:
    """All local GPUs, or the device that `jax.default_device` names. One device is all a CPU."""
    members = _default_devices()
    if members[0].platform in _GPU_PLATFORMS:
        return Devices(members, lockstep=True)
    if members[0].platform != "cpu":
        _warn_of(members[0].platform)
        members = _devices_of("cpu")
    return Devices(members[:1], lockstep=False)


def on_a_supported_device() -> Any:
    """A context in which JAX's default device is one that the solver has a driver for."""
    used = local_devices().members[0]
    return contextlib.nullcontext() if used in _default_devices() else jax.default_device(used)


def _default_devices() -> tuple[Any, ...]:
    chosen = jax.config.jax_default_device  # type: ignore[attr-defined, unused-ignore]
    return _devices_of(chosen) if chosen is None or isinstance(chosen, str) else (chosen,)


@functools.cache  # Once is enough.
def _warn_of(platform: str) -> None:
    warnings.warn(
        f"jaxdpg runs on CPUs and on CUDA and ROCm GPUs, so it uses the CPU and not the {platform}",
        stacklevel=1,
    )


def _devices_of(platform: str | None) -> tuple[Any, ...]:
    try:
        return tuple(jax.local_devices(backend=platform))
    except (AssertionError, RuntimeError) as error:  # JAX asserts if it finds no platform at all.
        wanted = platform or jax.config.values["jax_platforms"] or "default"
        cause = str(error).partition("\n")[0] or "its driver or JAX's plugin for it is missing"
        raise OSError(
            f"JAX cannot use the platform {wanted}: {cause}. JAX_PLATFORMS=cpu uses the CPU, "
            f"and jaxdpg's extras cuda and cuda12 add NVIDIA GPUs"
        ) from None


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
