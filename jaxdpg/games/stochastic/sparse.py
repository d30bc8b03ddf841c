"""One game with chance, folded into a SciPy matrix instead of padded tables.

Its memory follows the probabilities as given: a distribution is one row, whoever shares it.
"""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from jaxdpg.games.batches import arrays_of, unpadded
from jaxdpg.games.discounted import given_probabilities
from jaxdpg.games.stochastic import landings
from jaxdpg.games.stochastic.edges import CHANCE
from jaxdpg.games.stochastic.folding import FoldedGame, Folding
from jaxdpg.games.stochastic.game import ChanceGraph, DecisionProcess, StochasticGame
from jaxdpg.games.stochastic.indexing import pick_or
from jaxdpg.games.stochastic.landings import Plan
from jaxdpg.games.stochastic.outcomes import Outcomes
from jaxdpg.solution import Solution

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class Sizes(NamedTuple):
    """Of one game, or the largest in a batch."""

    vertices: int  # The players'.
    edges: int  # The players'.
    outcomes: int  # The most of an edge. Where chance leads to chance, there may be more.
    given: int  # How many probabilities the game holds.


class SparseGame(NamedTuple):
    """The players' n vertices and m edges, numbered as in `folding_of(game).game`."""

    maximiser: Any  # [n]
    source: Any  # [m]
    weight: Any  # [m]
    discount: Any  # [m]
    # [rows, n]: each row is yet to be divided by its sum. None is empty, and no entry is 0. It may
    # share the game's read-only arrays, and a row may repeat a column or be out of order.
    chances: "csr_array"
    row: Any  # [m]: each edge's row.
    way_back: Folding

    def start(self, given: Any) -> Any:
        return self.way_back.start(given)

    def strategy(self, folded: Any) -> Any:
        return self.way_back.strategy(folded)

    def values(self, folded: Any) -> Any:
        return self.way_back.values(folded)

    def solution(self, folded: Solution) -> Solution:
        return self.way_back.solution(folded)


class _GraphFolding(Folding):
    """Its `chance` is `Outcomes`, with a row for each vertex of the graph."""

    def values(self, folded: Any) -> Any:
        # The error bound has no room for the rounding of a long sum, so this one has more digits.
        rows, chance = self.chance, self.chance.probability.astype(np.longdouble)
        with np.errstate(all="ignore"):
            sums = rows.sums(chance * folded[rows.successor])
            return (sums / rows.sums(chance)).astype(folded.dtype)


def sizes_of(game: StochasticGame) -> Sizes:
    """Folds nothing. A batch's padding may count."""
    if isinstance(game, DecisionProcess):
        edges = np.count_nonzero(np.asarray(game.reward) != -np.inf, axis=(-2, -1))
        vertices, outcomes = game._extent.shape[-3:-1]
        return Sizes(vertices, int(np.max(edges, initial=0)), outcomes, game.successor.shape[-1])
    player, source = map(np.atleast_2d, arrays_of(game)[:2])
    source, chooses = landings.without_repeats(source, player != CHANCE)
    is_vertex = np.arange(player.shape[1]) <= source.max(axis=1, keepdims=True)
    of_chance = ~pick_or(True, chooses, source)
    in_all_games = source + np.arange(0, chooses.size, player.shape[1])[:, None]
    vertices, edges, given = (
        int(np.count_nonzero(mask, axis=1).max(initial=0))
        for mask in (chooses & is_vertex, (source >= 0) & ~of_chance, of_chance)
    )
    return Sizes(vertices, edges, int(np.bincount(in_all_games[of_chance]).max(initial=1)), given)


def sparse_game_of(game: StochasticGame) -> SparseGame:
    """For one game that JAX does not trace."""
    game = unpadded(game)
    return _of_process(game) if isinstance(game, DecisionProcess) else _of_graph(game.as_graph())


def _of_process(process: DecisionProcess) -> SparseGame:
    state, action, weight, discount, row, *outcomes, extent = map(np.asarray, arrays_of(process))
    chances = _matrix(Outcomes(*outcomes), len(extent))
    allowed = weight != -np.inf
    state, action, weight, discount, row = (
        a.ravel() if allowed.all() else a[allowed] for a in (state, action, weight, discount, row)
    )
    is_used = np.zeros(chances.shape[0], bool)
    is_used[row] = True
    if not is_used.all():  # The others may hold anything.
        chances, row = chances[row], np.arange(len(row), dtype=np.int32)
    if not chances.data.all():
        chances = chances.copy()
        chances.eliminate_zeros()
    edges = _edges(np.ones(len(extent), bool), state, weight, discount)
    return _joined(Folding(edges, action), chances, row)


def _of_graph(graph: ChanceGraph) -> SparseGame:
    player, source, target, weight, discount, _ = map(np.asarray, arrays_of(graph))
    chooses = player != CHANCE
    players, moves = (np.flatnonzero(mask).astype(np.int32) for mask in (chooses, chooses[source]))
    rank = np.where(chooses, chooses.cumsum(dtype=np.int32) - 1, np.int32(-1))
    rows = _landings(graph, players, rank)
    edges = _edges(player[players] == 0, rank[source[moves]], weight[moves], discount[moves])
    way_back = _GraphFolding(edges, moves, Plan(players, moves, rank), rows, np.array(len(player)))
    return _joined(way_back, _matrix(rows, len(players)), target[moves])


def _landings(graph: ChanceGraph, players: Any, rank: Any) -> Outcomes:
    """The ranks that each vertex leads to. A player's leads to itself."""
    player, source, target, _, _, probability = map(np.asarray, arrays_of(graph))
    taken = np.flatnonzero((player[source] == CHANCE) & (probability != 0))
    vertex, landing, chance = source[taken], target[taken], probability[taken]
    if (rank[landing] < 0).any():
        rows = landings.resolved_closely(player, source, target, given_probabilities(graph)).rows
        entries = [(one, to, float(p)) for one, row in rows.items() for to, p in row.items()]
        vertex, landing, chance = map(np.array, zip(*(e for e in entries if e[2]), strict=True))
    vertex, landing = np.append(players, vertex), np.append(players, landing)
    order = np.argsort(vertex, kind="stable")  # One pass, if the edges come vertex by vertex.
    bounds = np.append(0, np.bincount(vertex).cumsum()).astype(np.int32)
    return Outcomes(rank[landing[order]], np.append(np.ones(len(players)), chance)[order], bounds)


def _edges(maximiser: Any, source: Any, weight: Any, discount: Any) -> FoldedGame:
    """A folded game without its tables."""
    weight, discount = (np.ascontiguousarray(a, np.float64) for a in (weight, discount))
    return FoldedGame._assembled([maximiser, source, None, weight, discount, None])


def _matrix(rows: Outcomes, vertices: int) -> "csr_array":
    from scipy.sparse import csr_array

    entries = rows.probability.astype(np.float64, copy=False), rows.successor, rows.bounds
    return csr_array(entries, shape=(len(rows.bounds) - 1, vertices))


def _joined(way_back: Folding, chances: "csr_array", row: Any) -> SparseGame:
    game = way_back.game
    return SparseGame(
        game.maximiser, game.source, game.weight, game.discount, chances, row, way_back
    )
