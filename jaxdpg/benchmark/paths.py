"""The three ways to run jaxdpg on a batch: `solve`, `jit(vmap(solve_one))`, and lockstep.

The last two are timed with the games already on the device, and their transfers apart.
"""

import contextlib
import dataclasses
import functools
import statistics
import time
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxdpg.api import solve, solve_one
from jaxdpg.benchmark.machine import label_of, processors
from jaxdpg.benchmark.results import SOLVE, Measurement
from jaxdpg.benchmark.timing import repeats, timed
from jaxdpg.benchmark.workload import Workload
from jaxdpg.games.batches import arrays_of
from jaxdpg.games.discounted import assemble
from jaxdpg.kernels.settings import key_of, settings_of
from jaxdpg.kernels.tables import solutions_in
from jaxdpg.options import parse_options
from jaxdpg.solution import Solution
from jaxdpg.solving import stages
from jaxdpg.solving.chunks import Chunk
from jaxdpg.solving.devices import Devices
from jaxdpg.solving.shapes import buckets, shapes_of
from jaxdpg.solving.stages import Passage

VMAP, LOCKSTEP = "jit(vmap)", "lockstep"


class Solver(NamedTuple):
    """jaxdpg with some options."""

    name: str  # It starts with "jaxdpg".
    options: Mapping[str, Any]
    largest: int | None = 1024  # The size study gives it no game of more vertices.
    is_slow: bool = False  # Its time grows with the square of the size, so it gets fewer games.

    @property
    def precision(self) -> str:
        return str(self.options.get("precision", "float64"))

    def using(self, **options: Any) -> "Solver":
        return self._replace(options={**self.options, **options})


def measure(
    workload: Workload, solver: Solver, devices: Devices | None = None, path: str = SOLVE
) -> Measurement:
    """Times jaxdpg on all of a workload's games, by default as `solve` would run them."""
    devices = devices or processors()[0]
    try:
        measured = PATHS[path](workload, solver, devices)
    except (MemoryError, jax.errors.JaxRuntimeError) as error:
        if not isinstance(error, MemoryError) and "RESOURCE_EXHAUSTED" not in str(error):
            raise
        about = (workload.name, workload.vertices, solver.name, len(workload.games))
        measured = Measurement(*about, seconds=None, failure="out of memory")
    return dataclasses.replace(measured, path=path, device=label_of(devices))


def counts_of(answer: Solution | list[Solution]) -> dict[str, int]:
    """The totals that a `Measurement` keeps."""
    parts = answer if isinstance(answer, list) else [answer]
    fields: dict[str, Callable[[Solution], Any]] = {
        "repaired": lambda part: part.repaired,
        "redone": lambda part: part.redone,
        "iterations": lambda part: part.stats.iterations,
        "evaluations": lambda part: part.stats.evaluations,
    }
    if any(np.any(part.stats.linear_programs) or np.any(part.stats.pivots) for part in parts):
        fields |= {
            "phase_one_pivots": lambda part: part.stats.phase_one_pivots,
            "phase_two_pivots": lambda part: part.stats.phase_two_pivots,
            "games_without_pivots": lambda part: part.stats.pivots == 0,
        }
    return {name: int(np.sum(list(map(field, parts)))) for name, field in fields.items()}


def _through_solve(workload: Workload, solver: Solver, devices: Devices) -> Measurement:
    call = functools.partial(solve, workload.games, **solver.options)
    is_default = devices == processors()[0]
    with contextlib.nullcontext() if is_default else jax.default_device("cpu"):
        return timed(workload, solver.name, call, workload.count_wrong, counts_of)


def _through_vmap(workload: Workload, solver: Solver, devices: Devices) -> Measurement:
    """On one device, as in a user's own program."""
    options = {name: value for name, value in solver.options.items() if name != "precision"}
    *graph, weight, discount = arrays_of(workload.games)
    games = assemble([*graph, weight.astype(solver.precision), discount.astype(solver.precision)])
    mapped = jax.jit(jax.vmap(functools.partial(solve_one, **options)))
    alone = devices._replace(members=devices.members[:1])
    with jax.enable_x64(solver.precision == "float64"):
        return _on_device(workload, solver, alone, [games], mapped)


def _in_lockstep(workload: Workload, solver: Solver, devices: Devices) -> Measurement:
    """The programs that `solve` runs on a GPU, on the chunks that it would make."""
    devices, games = devices._replace(lockstep=True), workload.games
    options, dtype = parse_options(solver.options), np.dtype(solver.precision)
    (bucket,) = buckets(shapes_of(games), cold=not options.is_warm)
    whole = Chunk(games, np.full(len(games), key_of(np.asarray(options.seed))), None)
    width = devices.width(bucket)
    chunks = [
        whole.rows(bucket.rows[at : at + width]).padded(width, bucket.shape, dtype, used=width)[0]
        for at in range(0, len(games), width)
    ]
    solver_of_chunks = stages.Solver(devices, settings_of(options, dtype))

    def solve_chunk(chunk: Any) -> Solution:
        return solutions_in(Passage.of(solver_of_chunks, chunk, width).finish(None))

    with jax.enable_x64(True):
        return _on_device(workload, solver, devices, chunks, solve_chunk)


PATHS = {SOLVE: _through_solve, VMAP: _through_vmap, LOCKSTEP: _in_lockstep}


def _on_device(
    workload: Workload,
    solver: Solver,
    devices: Devices,
    parts: list[Any],
    solve_part: Callable[[Any], Solution],
) -> Measurement:
    uploads, downloads = [], []
    for _ in repeats():
        began = time.perf_counter()
        uploaded = jax.block_until_ready(jax.device_put(parts, devices.sharding()))
        uploads.append(time.perf_counter() - began)

    def joined(found: list[Solution]) -> Solution:
        games = len(workload.games)
        whole: Solution = jax.tree.map(lambda *fields: np.concatenate(fields)[:games], *found)
        return whole

    def count_wrong(found: list[Solution]) -> int:
        began = time.perf_counter()
        found = jax.device_get(found)
        downloads.append(time.perf_counter() - began)
        return workload.count_wrong(joined(found), solver.precision)

    measured = timed(
        workload,
        solver.name,
        lambda: jax.block_until_ready(list(map(solve_part, uploaded))),
        count_wrong,
        lambda found: counts_of(joined(found)),
    )
    upload, download = map(statistics.median, (uploads, downloads))
    return dataclasses.replace(measured, upload_seconds=upload, download_seconds=download)
