"""Building, compiling and solving games, as a new process with no cache sees it.

This module imports no peer, so that the process's peak memory is jaxdpg's alone.
"""

import multiprocessing
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

import jax

from jaxdpg import Game, Solution, solve
from jaxdpg.games.batches import arrays_of
from jaxdpg.runtime.stopwatch import Stopwatch
from jaxdpg.runtime.system import from_proc


class FirstSolve(NamedTuple):
    solutions: list[Solution]
    stopwatch: Stopwatch
    peak_bytes: int | None


def in_new_process(games: list[Any], build: Callable[..., Any] = Game.from_edges) -> FirstSolve:
    """Takes games, or for each the arguments that `build` makes it from."""
    arguments = [arrays_of(game) if isinstance(game, Game) else game for game in games]
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(_build_and_solve, arguments, build).result()


def _build_and_solve(games: list[tuple[Any, ...]], build: Callable[..., Any]) -> FirstSolve:
    jax.config.update("jax_enable_compilation_cache", False)
    stopwatch = Stopwatch()
    with stopwatch.running():
        solutions = solve([build(*arrays) for arrays in games])
    return FirstSolve(solutions, stopwatch, _peak_memory())


def _peak_memory() -> int | None:
    """The most bytes of the host's memory that this process has held."""
    # On Linux, getrusage would count the parent's peak as well.
    if kibibytes := from_proc("self/status", "VmHWM"):
        return int(kibibytes.split()[0]) * 1024
    if sys.platform == "darwin":
        import resource

        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return None
