"""The studies that need a peer, files or new processes. The package has the others."""

import dataclasses
from collections.abc import Iterator, Mapping
from pathlib import Path

import jaxdpg
from bench import first_solve
from bench.chance import chance
from bench.models import models
from bench.other_work import other
from bench.peers import yardstick
from bench.small_jobs import first, small
from jaxdpg.benchmark import studies
from jaxdpg.benchmark.machine import label_of
from jaxdpg.benchmark.paths import counts_of, measure
from jaxdpg.benchmark.plan import Plan
from jaxdpg.benchmark.results import Measurement
from jaxdpg.benchmark.studies import DEFAULT, Study
from jaxdpg.benchmark.timing import in_turns, summarised
from jaxdpg.benchmark.workload import Workload


@dataclasses.dataclass(frozen=True, kw_only=True)
class LongPlan(Plan):
    large_vertices: int
    ggg_folder: Path | None = None
    parity_games: Mapping[str, list[jaxdpg.ParityGame]]


class ParityWorkload(Workload):
    @property
    def vertices(self) -> int:
        return max(len(game.maximiser) for game in self.games)

    def count_wrong(self, answer: list[jaxdpg.Solution]) -> int:
        return sum(not jaxdpg.verify(*pair) for pair in zip(self.games, answer, strict=True))


def large(plan: LongPlan) -> Iterator[Measurement]:
    """One large game in a new process; jaxdpg's time includes building it"""
    vertices = plan.large_vertices
    workload = Workload(f"{vertices:,} vertices", list(jaxdpg.random_games(1, vertices)))
    solutions, stopwatch, peak_bytes = first_solve.in_new_process(workload.games)
    first = summarised(
        *(workload, DEFAULT.name, [stopwatch.working], workload.count_wrong(solutions)),
        device=label_of(plan.processors[0]),
        compile_seconds=stopwatch.compiling,
        peak_bytes=peak_bytes,
        **counts_of(solutions),
    )
    yield first
    total = stopwatch.working + stopwatch.compiling
    yield dataclasses.replace(first, solver=f"{DEFAULT.name}, compiling included", seconds=total)
    yield from in_turns([yardstick.timer(workload)])


def parity(plan: LongPlan) -> Iterator[Measurement]:
    """Parity games, where a repaired game is one that floating point did not settle alone"""
    for name, games in plan.parity_games.items():
        yield measure(ParityWorkload(name, games), DEFAULT)


STUDIES: dict[str, Study] = studies.STUDIES | {
    study.__name__: study for study in (first, small, large, parity, chance, models, other)
}
