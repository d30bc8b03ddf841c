"""What the benchmark measures. Unless a study says otherwise: out-degree 4 and discount 0.95."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

from jaxdpg.benchmark.budget import Job
from jaxdpg.benchmark.headline import headline
from jaxdpg.benchmark.paths import (
    COLD_DUAL,
    COLD_PRIMAL,
    DEFAULT,
    LOCKSTEP,
    PATHS,
    VMAP,
    Solver,
    timer_for,
)
from jaxdpg.benchmark.plan import USUAL_SIZE, Plan, most_on_a_cpu
from jaxdpg.benchmark.results import SOLVE, Measurement
from jaxdpg.benchmark.timing import Timer, in_turns
from jaxdpg.benchmark.workload import Workload, mixed_sizes
from jaxdpg.games.discounted import stack
from jaxdpg.games.families import random_games
from jaxdpg.solving.devices import Devices, cores

Study: TypeAlias = Callable[[Any], Iterator[Measurement]]  # Takes a plan. Its docstring is a title.

OBJECTIVE = [DEFAULT, COLD_PRIMAL, COLD_DUAL]  # On a CPU, these share one program.
SOLVERS = [
    *OBJECTIVE,
    Solver("jaxdpg interior", {"method": "interior"}, is_slow=True),
    Solver("jaxdpg strategy", {"method": "strategy"}),
    Solver("jaxdpg value", {"method": "value"}),
]

_MEAN_MIXED_SIZE = 88  # Of sizes from 16 to 256, spread evenly on a logarithmic scale.
_MOST_LANES_ON_A_CPU = 256


def size(plan: Plan) -> Iterator[Measurement]:
    """Game size and method"""
    # Each method is one more program to compile at each size.
    solvers, peers = OBJECTIVE if plan.brief else SOLVERS, list(plan.peers)
    for vertices in plan.sizes:
        workload = plan.workload(f"{vertices:,} vertices", vertices)
        yield from compare(
            plan, workload, [s for s in solvers if vertices <= (s.largest or vertices)]
        )
        for peer in list(peers):
            yield (measured := peer(workload))
            if measured.failure:
                peers.remove(peer)


def batch(plan: Plan) -> Iterator[Measurement]:
    """Batch size, at 64 vertices"""
    most = max(1, 4 * plan.batch_vertices // USUAL_SIZE)
    for count in sorted({min(count, most) for count in (1, 16, 256, 4096, most)}):
        games = random_games(count, USUAL_SIZE)
        yield from compare(plan, Workload(f"a batch of {count:,}", games), [DEFAULT])


def precision(plan: Plan) -> Iterator[Measurement]:
    """Precision, at 64 vertices"""
    for name in ("float64", "float32"):
        solvers = [solver.using(precision=name) for solver in (DEFAULT, COLD_DUAL)]
        yield from compare(plan, plan.workload(name), solvers)


def paths(plan: Plan, solver: Solver = COLD_PRIMAL) -> Iterator[Measurement]:
    """solve, jit(vmap(solve_one)) and lockstep, at 64 vertices"""
    # Each case compiles anew, so one thing varies at a time, and the most telling case is first.
    first, *others = plan.batches
    cases = [(first, solver), (first, solver.using(precision="float32"))]
    cases += [(count, solver) for count in others]
    if plan.has_gpu or not plan.brief:
        cases += [(max(1, plan.batch_vertices // USUAL_SIZE), DEFAULT)]
    (main, *beside), emulated = plan.processors, []
    runs: list[tuple[Workload, Solver, Devices, str]] = []
    for count, one in cases:
        name = f"a batch of {count:,}, {one.precision}"
        games = Workload(name, random_games(count, USUAL_SIZE))
        runs += [(games.first(most_on_a_cpu()), one, cpu, SOLVE) for cpu in beside]
        runs += [(games, one, main, path) for path in (PATHS if plan.has_gpu else (SOLVE, VMAP))]
        emulated += [(games.first(_MOST_LANES_ON_A_CPU), one, main, LOCKSTEP)]
    if not plan.has_gpu:
        # `solve` never runs lockstep on a CPU, where it is slow to compile and to run.
        runs += emulated[:1] if plan.brief else emulated
    for games, one, devices, path in runs:
        yield from _timed(plan, one, {devices: games}, path)


def family(plan: Plan) -> Iterator[Measurement]:
    """Other families, at 64 vertices unless mixed"""
    for name, value in (("degree", 2), ("degree", 16), ("discount", 0.5), ("discount", 0.999)):
        varied: dict[str, Any] = {name: value}
        yield from compare(plan, plan.workload(f"{name} {value}", **varied), OBJECTIVE)
    stacked = stack(mixed_list(plan).games)
    yield from compare(plan, Workload("16 to 256 vertices, stacked", stacked), [DEFAULT])


STUDIES: dict[str, Study] = {
    study.__name__: study for study in (headline, size, batch, precision, paths, family)
}


def usual_studies(plan: Plan) -> list[str]:
    """Those of a run that names none. Its time may run out, so the most telling are first."""
    if not plan.brief:
        return list(STUDIES)
    if plan.has_gpu:  # There is no time to compile more than was asked for.
        return ["headline", *["size"] * plan.has_own_sizes]
    return ["headline", "size", "batch"]


def compare(plan: Plan, workload: Workload, solvers: Sequence[Solver]) -> Iterator[Measurement]:
    """Each solver through `solve`, on the GPUs and on the CPU, in turns with the yardstick."""
    yardstick = plan.yardstick(workload) if plan.yardstick else None
    for solver in solvers:
        shares = {
            devices: _share(workload, devices) if solver.is_slow else workload
            for devices in plan.processors
        }
        yield from _timed(plan, solver, shares, SOLVE, yardstick)
    if yardstick and yardstick.seconds:
        yield yardstick.measurement()


def mixed_list(plan: Plan) -> Workload:
    count = max(1, plan.batch_vertices // _MEAN_MIXED_SIZE)
    return Workload("16 to 256 vertices, a list", mixed_sizes(count, 16, 256))


def _timed(
    plan: Plan,
    solver: Solver,
    shares: Mapping[Devices, Workload],
    path: str,
    yardstick: Timer | None = None,
) -> list[Measurement]:
    def measure() -> list[Measurement]:
        timers = [timer_for(games, solver, devices, path) for devices, games in shares.items()]
        return in_turns(timers, yardstick)

    jobs = [
        Job(games.name, games.vertices, len(games.games), solver, devices, path)
        for devices, games in shares.items()
    ]
    return plan.in_time(jobs, measure)


def _share(workload: Workload, devices: Devices) -> Workload:
    """The first games, for a slow solver: the fewer the larger they are, but some for each core."""
    count = len(workload.games) * (64 if devices.lockstep else 16) // workload.vertices
    return workload.first(max(count, 16 * cores()))
