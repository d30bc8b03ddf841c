"""The games to time, and a check of their answers that owes nothing to any solver."""

from collections.abc import Sequence

import numpy as np

import jaxdpg
from bench.adjacency import adjacency_of, bellman_update

_TOLERANCE = 1e-9  # Times a game's largest value, as jaxdpg promises by default.


class Workload:
    def __init__(self, name: str, games: jaxdpg.Game | list[jaxdpg.Game]) -> None:
        self.name, self.games = name, games
        self.adjacency = adjacency_of(games)
        self.vertices = int(np.diff(self.adjacency.first_vertex).max())

    def count_wrong(self, answers: Sequence[np.ndarray], rounding: float = 0.0) -> int:
        """How many of the first games' values, printed with this `rounding`, are unproven.

        Values that the Bellman update moves by at most r are within r / (1 - λ) of the true ones.
        """
        games, given = self.adjacency, np.concatenate(answers)
        values = np.pad(given, (0, len(games.maximiser) - len(given)))
        residual, largest = (
            np.maximum.reduceat(np.abs(column), games.first_vertex[:-1])[: len(answers)]
            for column in (bellman_update(games, values) - values, values)
        )
        error = (residual - 2 * rounding) / (1 - games.discount.max())
        return int(np.count_nonzero(~(error <= _TOLERANCE * largest)))


def mixed_sizes(total_vertices: int, smallest: int, largest: int) -> list[jaxdpg.Game]:
    """A shuffled list of games whose sizes are spread evenly on a logarithmic scale."""
    sizes = np.unique(np.geomspace(smallest, largest, 40).round().astype(int)).tolist()
    each = max(1, total_vertices // sum(sizes))
    games = [game for size in sizes for game in jaxdpg.random_games(each, size)]
    order = np.random.default_rng(0).permutation(len(games))
    return [games[index] for index in order]
