"""The first study: games and pivots per second from a cold start, as a batch fills the device.

A GPU compiles anew for each batch size and precision, and that is most of a run. So there are few
batches, each drawn where it is solved, and each compiles only the stages that a cold start needs.
"""

import dataclasses
import functools
from collections.abc import Iterator
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxdpg.benchmark import paths
from jaxdpg.benchmark.budget import Job
from jaxdpg.benchmark.paths import COLD_PRIMAL, LOCKSTEP, Solver
from jaxdpg.benchmark.plan import USUAL_SIZE, Plan, most_on_a_cpu
from jaxdpg.benchmark.results import SOLVE, Measurement
from jaxdpg.benchmark.timing import OUT_OF_MEMORY, Timer, in_turns, is_out_of_memory
from jaxdpg.benchmark.workload import Workload
from jaxdpg.games.batches import arrays_of
from jaxdpg.games.discounted import assemble
from jaxdpg.games.families import random_game
from jaxdpg.games.families.sampling import DEFAULT_DEGREE
from jaxdpg.kernels.run import Stage
from jaxdpg.kernels.settings import Instance, key_of, settings_of
from jaxdpg.options import parse_options
from jaxdpg.runtime.stopwatch import Stopwatch
from jaxdpg.solving import stages
from jaxdpg.solving.devices import GAMES, Devices

# Lockstep's programs plan for less. `python -m bench.gpu_compile` shows how much.
BYTES_PER_GAME = 256 * DEFAULT_DEGREE * USUAL_SIZE

_FULL_GPU = 2**16  # The games of the widest chunk that `solve` gives one GPU.
_SPACING = 8


def headline(plan: Plan, solver: Solver = COLD_PRIMAL) -> Iterator[Measurement]:
    """A cold start at 64 vertices, by batch size"""
    for jobs in jobs_of(plan, solver):
        if _fits(jobs[0].games, jobs[0].devices):
            yield from plan.in_time(jobs, functools.partial(_measure, plan, jobs))
        else:
            yield jobs[0].failed("too large for the memory")


def jobs_of(plan: Plan, solver: Solver = COLD_PRIMAL) -> Iterator[list[Job]]:
    """For each batch, the job of the main devices, and beside a GPU that of the CPU."""
    main, *beside = plan.processors
    for count, precision in _batches(plan):
        count += -count % main.number  # Each device gets as many.
        name, one = f"a batch of {count:,}, {precision}", solver.using(precision=precision)
        yield [
            Job(name, USUAL_SIZE, count, one, main, LOCKSTEP if main.lockstep else SOLVE),
            *(Job(name, USUAL_SIZE, min(count, most_on_a_cpu()), one, cpu) for cpu in beside),
        ]


def _batches(plan: Plan) -> list[tuple[int, str]]:
    """The narrowest is first, to show cheaply how long the others will take. Then the widest."""
    narrowest, *others = sorted(plan.headline_batches or _usual_batches(plan))
    widest, between = others[-1:], others[-2::-1]
    first = [(narrowest, "float64"), *_in_both(widest)]
    if plan.brief and plan.has_gpu and widest and not plan.headline_batches:
        return first  # There is no time to compile more.
    return [*first, (narrowest, "float32"), *_in_both(between)]


def _in_both(counts: list[int]) -> list[tuple[int, str]]:
    return [(count, precision) for count in counts for precision in ("float64", "float32")]


def _usual_batches(plan: Plan) -> set[int]:
    main = plan.processors[0]
    full = main.number * _FULL_GPU if main.lockstep else min(2 * most_on_a_cpu(), _FULL_GPU)
    full = max(1, round(plan.scale * full))
    while full > 1 and not _fits(full, main):
        full //= 2
    return {max(1, full // _SPACING**step) for step in range(3)}


def _fits(games: int, devices: Devices) -> bool:
    """Asked beforehand, since to find it out by failing would cost a compilation each time."""
    return not devices.lockstep or games * BYTES_PER_GAME <= devices.number * devices.memory


class Programs(NamedTuple):
    """All that a job compiles for the main devices, but for what `solve` does on a CPU."""

    draw: Any  # From their numbers, enough games for this batch and for any of a usual width.
    cut: Any  # From those, the job's.
    solver: stages.Solver | None

    def games(self) -> Any:
        (numbers,), _ = self.draw.args_info
        with jax.enable_x64(True):
            return self.cut(self.draw(np.arange(*numbers.shape, dtype=np.uint32)))


def programs_of(plan: Plan, job: Job) -> Programs:
    """It runs nothing, so the devices may be ones that are only described."""
    devices, options = job.devices, parse_options(job.solver.options)
    dtype = np.dtype(job.solver.precision if devices.lockstep else float)
    counts = [main.games for main, *_ in jobs_of(plan) if main.games <= devices.number * _FULL_GPU]
    widest = max([job.games, *(count for count in counts if _fits(count, devices))])
    with jax.enable_x64(True):
        draw = _drawing(devices, widest)
        cut = _cutting(devices, draw, job.games, dtype, int(key_of(np.asarray(options.seed))))
        if not devices.lockstep:
            return Programs(draw, cut, None)
        solver = stages.Solver(devices, settings_of(options, dtype))
        solver.prepare_method(cut.out_info, *[Stage.CERTIFY] * (options.method == "objective"))
    return Programs(draw, cut, solver)


@functools.lru_cache(maxsize=2)
def _drawing(devices: Devices, count: int) -> Any:
    """Random numbers are slow to compile and quick to draw, so one program serves all batches."""

    def draw(number: jax.Array) -> Any:
        return arrays_of(random_game(jax.random.fold_in(jax.random.key(0), number), USUAL_SIZE))

    numbers = jax.ShapeDtypeStruct((count,), np.uint32, sharding=devices.sharding())
    return devices.jitted("draw", jax.vmap(draw), (GAMES,), donated=()).lower(numbers).compile()


@functools.lru_cache(maxsize=8)
def _cutting(devices: Devices, draw: Any, count: int, dtype: Any, key: int) -> Any:
    each = count // devices.number

    def cut(arrays: Any) -> Instance:
        *graph, weight, discount = (array[:each] for array in arrays)
        arrays = (*graph, weight.astype(dtype), discount.astype(dtype))
        return Instance(arrays, jnp.full(each, key, np.uint32), DEFAULT_DEGREE)

    return devices.jitted("cut", cut, (GAMES,), donated=()).lower(draw.out_info).compile()


def _measure(plan: Plan, jobs: list[Job]) -> list[Measurement]:
    main, *beside = jobs
    try:
        with (stopwatch := Stopwatch()).running():
            programs = programs_of(plan, main)
        games = programs.games()
        *graph, weight, discount = jax.device_get(games.arrays)
    except (MemoryError, jax.errors.JaxRuntimeError) as error:
        if not is_out_of_memory(error):
            raise
        return [main.failed(OUT_OF_MEMORY)]
    floats = (np.asarray(array, float) for array in (weight, discount))
    workload = Workload(main.workload, assemble([*graph, *floats]))

    def timer_of(job: Job) -> Timer:
        if job is main and programs.solver:
            return paths.through_stages(workload, job.solver, programs.solver, lambda: [games])
        return paths.timer_for(workload.first(job.games), job.solver, job.devices)

    first, *others = in_turns([timer_of(job) for job in (main, *beside)])
    compiling = stopwatch.compiling + (first.compile_seconds or 0)
    return [dataclasses.replace(first, compile_seconds=compiling), *others]
