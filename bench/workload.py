"""The games to time, with answers that owe nothing to jaxdpg."""

from collections.abc import Sequence

import numpy as np

import jaxdpg
from bench.adjacency import adjacency_of, proven_errors
from bench.machine import CORES
from bench.peers import strategy

_TOLERANCE = 1e-9  # Times a game's largest value, as jaxdpg promises by default.
_TRUSTED_ERROR = 1e-7


class Workload:
    def __init__(self, name: str, games: jaxdpg.Game | list[jaxdpg.Game]) -> None:
        self.name, self.games = name, games
        self.adjacency = adjacency_of(games)
        self.vertices = int(np.diff(self.adjacency.first_vertex).max())
        self._expected = strategy.solve(self.adjacency, CORES)
        self._error = proven_errors(self.adjacency, self._expected).max()
        if not self._error <= _TRUSTED_ERROR:
            raise RuntimeError(f"the values to check against may be {self._error:.2g} off")

    def count_wrong(self, answers: Sequence[np.ndarray], slack: float = 0.0) -> int:
        """How many of the first games' values are off by more than the tolerance and `slack`."""
        first = self.adjacency.first_vertex[: len(answers) + 1]
        expected = self._expected[: first[-1]]
        off = np.maximum.reduceat(np.abs(np.concatenate(answers) - expected), first[:-1])
        largest = np.maximum.reduceat(np.abs(expected), first[:-1])
        return int(np.count_nonzero(~(off <= _TOLERANCE * largest + self._error + slack)))


def mixed_sizes(total_vertices: int, smallest: int, largest: int) -> Workload:
    """A shuffled list of games whose sizes are spread evenly on a logarithmic scale."""
    sizes = np.unique(np.geomspace(smallest, largest, 40).round().astype(int)).tolist()
    each = max(1, total_vertices // sum(sizes))
    games = [game for size in sizes for game in jaxdpg.random_games(each, size)]
    order = np.random.default_rng(0).permutation(len(games))
    return Workload(f"{smallest} to {largest:,} vertices, mixed", [games[i] for i in order])
