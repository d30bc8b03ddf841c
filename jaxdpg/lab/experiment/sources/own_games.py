"""What a user's own games have in common, whether they come from files or from memory."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxdpg.games.discounted import Game
from jaxdpg.games.kinds import AnyGame, MeanPayoffGame, ParityGame
from jaxdpg.games.stochastic.game import ChanceGraph, StochasticGame
from jaxdpg.lab.experiment.sources.batch import Batch
from jaxdpg.lab.experiment.sources.perturbation import Perturbation

# The `family` column of a user's game names its kind and its origin, as in "parity-file".
KINDS = {
    Game: "discounted",
    ParityGame: "parity",
    MeanPayoffGame: "mean-payoff",
    ChanceGraph: "stochastic",
}
OWN_FAMILIES = [f"{kind}-{origin}" for kind in KINDS.values() for origin in ("file", "memory")]


def as_graph(game: Any) -> Any:
    """A decision process has the same counts as its graph."""
    return game.as_graph() if isinstance(game, StochasticGame) else game


class Runs(NamedTuple):
    """Some runs of one game."""

    game: AnyGame
    indices: Sequence[int]
    columns: dict[str, Any]  # Those that say where the game is.


def runs_by_member(
    indices: Sequence[int], runs: int, first: int = 0
) -> Iterator[tuple[int, list[int]]]:
    """Groups ascending indices by their game, where each game from `first` on has so many runs."""
    grouped = itertools.groupby(indices, lambda index: (index - first) // runs)
    return ((member, list(its_indices)) for member, its_indices in grouped)


def own_batch(found: Iterable[Runs], origin: str, perturbation: Perturbation, seed: int) -> Batch:
    games, rows = [], []
    for game, indices, place in found:
        games += perturbation.runs_of(game, seed, indices)
        row = place | {"family": f"{KINDS[type(game)]}-{origin}"} | _sizes_of(game)
        rows += [row] * len(indices)
    columns: dict[str, Any] = {name: [row[name] for row in rows] for name in rows[0]}
    return Batch(games, columns | perturbation.columns | {"seed": seed})


def _sizes_of(game: Any) -> dict[str, Any]:
    """As for a family, the vertices and the degree are those of the players."""
    degrees = np.bincount(game.source)
    of_players = degrees[game.player >= 0] if isinstance(game, ChanceGraph) else degrees
    return {"vertices": len(of_players), "edges": len(game.source), "degree": of_players.max()}
