"""Exact arithmetic and files, whose times have no peer."""

import functools
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import jaxdpg
from jaxdpg.benchmark.results import Measurement
from jaxdpg.benchmark.timing import timed
from jaxdpg.benchmark.workload import Workload


def other(plan: Any) -> Iterator[Measurement]:
    """One random game in exact arithmetic, and in files"""
    large = _one_game(plan.large_vertices // 100)
    yield timed(large, "solve_exact", *_proven(large, jaxdpg.solve_exact))
    verify = functools.partial(jaxdpg.verify, large.games[0], jaxdpg.solve_exact(large.games[0]))
    yield timed(large, "verify, of that solution", verify, lambda verdict: int(not verdict))
    small = _one_game(plan.large_vertices // 15_625)
    exactly = functools.partial(jaxdpg.solve, start="first", precision="exact")
    yield timed(small, 'precision="exact", cold', *_proven(small, exactly))
    with tempfile.TemporaryDirectory() as folder:
        for suffix in (".dot", ".csv", ".npz"):
            yield from _file(large, Path(folder, f"game{suffix}"))


def _one_game(vertices: int) -> Workload:
    vertices = max(4, vertices)
    return Workload(f"{vertices:,} vertices", list(jaxdpg.random_games(1, vertices)))


def _proven(workload: Workload, solve: Any) -> tuple[Any, Any]:
    (game,) = workload.games
    return lambda: solve(game), lambda solution: int(not jaxdpg.verify(game, solution))


def _file(workload: Workload, path: Path) -> Iterator[Measurement]:
    (game,) = workload.games

    def differs(found: Any) -> int:
        return int(not np.array_equal(found.weight, game.weight))

    write = functools.partial(jaxdpg.write, game, path)
    yield timed(workload, f"write {path.suffix}", write, lambda _: differs(jaxdpg.read(path)))
    yield timed(workload, f"read {path.suffix}", lambda: jaxdpg.read(path), differs)
