"""What the benchmark measures. Unless a study says otherwise: out-degree 4 and discount 0.95."""

import dataclasses
import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

import jaxdpg
from bench import measure
from bench.machine import CORES
from bench.measure import Measurement
from bench.peers import ggg, highs
from bench.workload import Workload, mixed_sizes

DEFAULT, COLD_PRIMAL, COLD_DUAL = "jaxdpg default", "jaxdpg cold primal", "jaxdpg cold dual"
OPTIONS = {
    DEFAULT: {},
    COLD_PRIMAL: {"start": "random", "phase_one": "primal"},
    COLD_DUAL: {"start": "random", "phase_one": "dual"},
    "jaxdpg strategy": {"method": "strategy"},
    "jaxdpg value": {"method": "value"},
}

_USUAL_SIZE = 64
_LARGEST_FOR_EVERY_METHOD = 1024  # Beyond it, only the default and the peers run.


@dataclasses.dataclass(frozen=True)
class Plan:
    sizes: Sequence[int]
    batch_vertices: int  # The vertices of all games of a timed batch.
    large_vertices: int
    peer_limit: float  # The seconds that a peer may take over one game.
    ggg_programs: Mapping[str, Path]
    parity_games: Mapping[str, list[jaxdpg.ParityGame]]

    def workload(self, name: str, vertices: int = _USUAL_SIZE, **family: float) -> Workload:
        count = max(1, self.batch_vertices // vertices)
        return Workload(name, jaxdpg.random_games(count, vertices, **family))


def size(plan: Plan) -> Iterator[Measurement]:
    """Game size and method, beside the peers"""
    peers = {"Algorithm 1 over HiGHS": (highs.solve, 0.0)} | {
        f"Game Graph Gym {method}": (functools.partial(ggg.solve, path), ggg.ROUNDING)
        for method, path in plan.ggg_programs.items()
    }
    for vertices in sorted(plan.sizes):
        workload = plan.workload(f"{vertices:,} vertices", vertices)
        solvers = list(OPTIONS) if vertices <= _LARGEST_FOR_EVERY_METHOD else [DEFAULT]
        yield from _beside_baseline(workload, solvers)
        for name, (solve, rounding) in list(peers.items()):
            yield (result := measure.one_by_one(workload, name, solve, plan.peer_limit, rounding))
            if result.failure:
                del peers[name]


def batch(plan: Plan) -> Iterator[Measurement]:
    """Batch size, at 64 vertices"""
    most = max(1, 4 * plan.batch_vertices // _USUAL_SIZE)
    for count in sorted({min(count, most) for count in (1, 16, 256, 4096, most)}):
        games = jaxdpg.random_games(count, _USUAL_SIZE)
        yield from _beside_baseline(Workload(f"a batch of {count:,}", games), [DEFAULT])


def precision(plan: Plan) -> Iterator[Measurement]:
    """Precision, at 64 vertices"""
    for name in ("float64", "float32"):
        yield from _beside_baseline(plan.workload(name), [DEFAULT, COLD_DUAL], precision=name)


def family(plan: Plan) -> Iterator[Measurement]:
    """Other families, at 64 vertices unless mixed"""
    solvers = [DEFAULT, COLD_PRIMAL, COLD_DUAL]
    for name, value in (("degree", 2), ("degree", 16), ("discount", 0.5), ("discount", 0.999)):
        yield from _beside_baseline(plan.workload(f"{name} {value}", **{name: value}), solvers)
    games = mixed_sizes(plan.batch_vertices, 16, 256)
    for form, given in (("a list", games), ("stacked", jaxdpg.stack(games))):
        yield from _beside_baseline(Workload(f"16 to 256 vertices, {form}", given), [DEFAULT])


def large(plan: Plan) -> Iterator[Measurement]:
    """One large game in a new process; jaxdpg's time includes building it"""
    vertices = plan.large_vertices
    workload = Workload(f"{vertices:,} vertices", jaxdpg.random_games(1, vertices))
    yield (first := measure.ours_from_scratch(workload, DEFAULT))
    total = first.seconds + first.compile_seconds
    yield dataclasses.replace(first, solver=f"{DEFAULT}, compiling included", seconds=total)
    yield measure.baseline(workload)


def parity(plan: Plan) -> Iterator[Measurement]:
    """Parity games, where a repaired game is one that floating point did not settle alone"""
    for name, games in plan.parity_games.items():
        yield measure.ours_on_parity(name, games, DEFAULT)


STUDIES: dict[str, Callable[[Plan], Iterator[Measurement]]] = {
    study.__name__: study for study in (size, batch, precision, family, large, parity)
}


def _beside_baseline(
    workload: Workload, solvers: Sequence[str], **options: str
) -> Iterator[Measurement]:
    for solver in solvers:
        count = len(workload.games)
        if "start" in OPTIONS[solver]:
            # Cold starts are slow, so they get only the first games, but enough for every core.
            count = max(count * 16 // max(16, workload.vertices), 16 * CORES)
        yield measure.ours(workload, solver, count, **OPTIONS[solver], **options)
    yield measure.baseline(workload)
