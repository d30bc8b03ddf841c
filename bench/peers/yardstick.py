"""Strategy improvement, compiled by numba and run on one thread per core: the solver to beat.

The maximiser switches only once the minimiser has found a best response.
"""

import functools
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numba
import numpy as np

from jaxdpg.benchmark.adjacency import Adjacency
from jaxdpg.benchmark.results import YARDSTICK
from jaxdpg.benchmark.timing import Timer
from jaxdpg.benchmark.workload import Workload
from jaxdpg.solving.devices import cores

_LEAST_GAIN = 1e-11  # A switch must gain more than rounding could, or it may be undone for ever.
_UNVISITED = -1


class Play(NamedTuple):
    """A joint strategy, as the edge that it takes at each vertex."""

    successor: np.ndarray
    weight: np.ndarray
    discount: np.ndarray


def timer(workload: Workload) -> Timer:
    call = functools.partial(solve, workload.adjacency, cores())
    fields = {"is_reference": True, "compile_seconds": None}  # A timer sees only JAX's compiling.
    return Timer(workload, YARDSTICK, call, workload.count_wrong_values, fields=fields)


def solve(games: Adjacency, threads: int) -> np.ndarray:
    """The values of all games, one after another."""
    values = np.empty(len(games.maximiser))
    own, *others = np.array_split(np.arange(games.number), min(threads, games.number))
    with ThreadPoolExecutor(threads) as pool:
        running = [pool.submit(_solve_each, games, share, values) for share in others]
        _solve_each(games, own, values)
    for share in running:
        share.result()
    return values


@numba.njit(nogil=True)
def _solve_each(games: Adjacency, share: np.ndarray, all_values: np.ndarray) -> None:
    for game in share:
        first, end = games.first_vertex[game], games.first_vertex[game + 1]
        values, first_edge = all_values[first:end], games.first_edge[first : end + 1]
        maximiser = games.maximiser[first:end]
        of_max, of_min = np.flatnonzero(maximiser), np.flatnonzero(~maximiser)
        edges = first_edge[:-1]
        play = Play(games.target[edges], games.weight[edges], games.discount[edges])
        walk_of, trail = np.empty((2, len(values)), np.int32)

        # Against values of 0, the first switches take the best weights.
        values[:] = 0
        _improve(games, first_edge, of_min, -1.0, values, play)
        _improve(games, first_edge, of_max, 1.0, values, play)
        while True:
            _evaluate(play, values, walk_of, trail)
            if _improve(games, first_edge, of_min, -1.0, values, play):
                continue
            if not _improve(games, first_edge, of_max, 1.0, values, play):
                break


@numba.njit(nogil=True, inline="always")
def _improve(
    games: Adjacency,
    first_edge: np.ndarray,
    vertices: np.ndarray,
    sign: float,
    values: np.ndarray,
    play: Play,
) -> bool:
    """Switches each of one player's vertices to its best edge, and tells if any gained."""
    gained = False
    for v in vertices:
        best, best_outcome = first_edge[v], -np.inf
        for e in range(first_edge[v], first_edge[v + 1]):
            outcome = sign * (games.weight[e] + games.discount[e] * values[games.target[e]])
            if outcome > best_outcome:
                best, best_outcome = e, outcome
        if best_outcome > sign * values[v] + _LEAST_GAIN:
            play.successor[v] = games.target[best]
            play.weight[v], play.discount[v] = games.weight[best], games.discount[best]
            gained = True
    return gained


@numba.njit(nogil=True, inline="always")
def _evaluate(play: Play, values: np.ndarray, walk_of: np.ndarray, trail: np.ndarray) -> None:
    """Walks from each vertex to a visited one, and fills in the values on the way back."""
    walk_of[:] = _UNVISITED
    for walk in range(len(values)):
        v, steps = np.uint32(walk), 0
        while walk_of[v] == _UNVISITED:
            walk_of[v], trail[steps] = walk, v
            v, steps = play.successor[v], steps + 1
        value = _value_of_cycle(play, v) if steps and walk_of[v] == walk else values[v]
        for step in range(steps - 1, -1, -1):
            u = np.uint32(trail[step])
            value = values[u] = play.weight[u] + play.discount[u] * value


@numba.njit(nogil=True, inline="always")
def _value_of_cycle(play: Play, entry: int) -> float:
    lap, factor, v = play.weight[entry], play.discount[entry], play.successor[entry]
    while v != entry:
        lap += factor * play.weight[v]
        factor *= play.discount[v]
        v = play.successor[v]
    return lap / (1 - factor)
