"""The three ways to run jaxdpg on a batch: `solve`, `jit(vmap(solve_one))`, and lockstep.

The last two are timed with the games already on the device, and their transfers apart.
"""

import contextlib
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
from jaxdpg.benchmark.timing import Timer, in_turns, repeats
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


DEFAULT = Solver("jaxdpg default", {}, largest=None)
COLD_PRIMAL = Solver("jaxdpg cold primal", {"start": "random", "phase_one": "primal"}, is_slow=True)
COLD_DUAL = Solver("jaxdpg cold dual", {"start": "random", "phase_one": "dual"}, is_slow=True)


def measure(
    workload: Workload, solver: Solver, devices: Devices | None = None, path: str = SOLVE
) -> Measurement:
    """Times jaxdpg on all of a workload's games, by default as `solve` would run them."""
    return in_turns([timer_for(workload, solver, devices or processors()[0], path)])[0]


def timer_for(workload: Workload, solver: Solver, devices: Devices, path: str = SOLVE) -> Timer:
    return PATHS[path](workload, solver, devices)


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


def _through_solve(workload: Workload, solver: Solver, devices: Devices) -> Timer:
    is_default = devices == processors()[0]

    def call() -> Any:
        with contextlib.nullcontext() if is_default else jax.default_device("cpu"):
            return solve(workload.games, **solver.options)

    fields = {"path": SOLVE, "device": label_of(devices)}
    return Timer(workload, solver.name, call, workload.count_wrong, counts_of, fields)


def _through_vmap(workload: Workload, solver: Solver, devices: Devices) -> Timer:
    """On one device, as in a user's own program."""
    options = {name: value for name, value in solver.options.items() if name != "precision"}
    *graph, weight, discount = arrays_of(workload.games)
    games = assemble([*graph, weight.astype(solver.precision), discount.astype(solver.precision)])
    mapped = jax.jit(jax.vmap(functools.partial(solve_one, **options)))
    upload = _Upload(games, devices._replace(members=devices.members[:1]))

    def call() -> list[Solution]:
        with jax.enable_x64(solver.precision == "float64"):
            return [jax.block_until_ready(mapped(upload()))]

    fields = {"path": VMAP, "device": label_of(devices)}
    return _on_device(workload, solver, call, jax.device_get, upload, fields)


def _in_lockstep(workload: Workload, solver: Solver, devices: Devices) -> Timer:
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
    programs = stages.Solver(devices, settings_of(options, dtype))
    return through_stages(workload, solver, programs, _Upload(chunks, devices))


PATHS = {SOLVE: _through_solve, VMAP: _through_vmap, LOCKSTEP: _in_lockstep}


def through_stages(
    workload: Workload, solver: Solver, programs: stages.Solver, chunks: Callable[[], Any]
) -> Timer:
    """`chunks` gives the workload's games on the device."""

    def call() -> Any:
        with jax.enable_x64(True):
            passages = (Passage.of(programs, chunk, len(chunk.key)) for chunk in chunks())
            return jax.block_until_ready([passage.finish(None) for passage in passages])

    def download(runs: Any) -> Solution:
        return solutions_in(jax.device_get(runs))

    fields = {"path": LOCKSTEP, "device": label_of(programs.devices)}
    upload = chunks if isinstance(chunks, _Upload) else None
    return _on_device(workload, solver, call, download, upload, fields)


class _Upload:
    """Gives some arrays on the devices. The first call puts them there, and times that."""

    def __init__(self, arrays: Any, devices: Devices) -> None:
        self._arrays, self._sharding, self._uploaded = arrays, devices.sharding(), None
        self.seconds: list[float] = []

    def __call__(self) -> Any:
        for _ in () if self.seconds else repeats():
            began = time.perf_counter()
            self._uploaded = jax.block_until_ready(jax.device_put(self._arrays, self._sharding))
            self.seconds.append(time.perf_counter() - began)
        return self._uploaded


def _on_device(
    workload: Workload,
    solver: Solver,
    call: Callable[[], list[Any]],
    download: Callable[[Any], Solution],
    upload: _Upload | None,
    fields: dict[str, Any],
) -> Timer:
    """`call` leaves the parts of its answer on the device."""
    downloads = []

    def fetched(parts: list[Any]) -> Solution:
        began = time.perf_counter()
        found = list(map(download, parts))
        downloads.append(time.perf_counter() - began)
        games = len(workload.games)
        whole: Solution = jax.tree.map(lambda *fields: np.concatenate(fields)[:games], *found)
        return whole

    def describe(answer: Solution) -> dict[str, Any]:
        return counts_of(answer) | {
            "upload_seconds": upload and statistics.median(upload.seconds),
            "download_seconds": statistics.median(downloads),
        }

    count_wrong = functools.partial(workload.count_wrong, precision=solver.precision)
    return Timer(workload, solver.name, call, count_wrong, describe, fields, fetched)
