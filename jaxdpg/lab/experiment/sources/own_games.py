"""What a user's own games have in common, whether they come from files or from memory."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxdpg.games.discounted import Game
from jaxdpg.games.families import splitmix
from jaxdpg.games.families.sampling import Stream, game_keys
from jaxdpg.games.kinds import AnyGame, MeanPayoffGame, ParityGame
from jaxdpg.games.stochastic.game import ChanceGraph, StochasticGame
from jaxdpg.lab.experiment.sources.batch import Batch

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


def own_batch(
    found: Sequence[tuple[int, AnyGame, dict[str, Any]]], origin: str, size: float, seed: int
) -> Batch:
    """A batch of a user's games, each given with its index and the columns that say where it is."""
    rows = [
        columns | {"family": f"{KINDS[type(game)]}-{origin}"} | _sizes_of(game)
        for _, game, columns in found
    ]
    columns: dict[str, Any] = {name: [row[name] for row in rows] for name in rows[0]}
    games = [perturbed(game, size, seed, index) for index, game, _ in found]
    return Batch(games, columns | {"perturbation": size, "seed": seed})


def _sizes_of(game: Any) -> dict[str, Any]:
    """As for a family, the vertices and the degree are those of the players."""
    degrees = np.bincount(game.source)
    of_players = degrees[game.player >= 0] if isinstance(game, ChanceGraph) else degrees
    return {"vertices": len(of_players), "edges": len(game.source), "degree": of_players.max()}


def perturbed(game: AnyGame, size: float, seed: int, index: int) -> AnyGame:
    """Adds uniform noise to the weights, up to `size` times the largest of them."""
    if size == 0 or not isinstance(game, Game | ChanceGraph):
        return game
    key = splitmix.fold(game_keys(1, seed, index), Stream.WEIGHT)
    noise = splitmix.several_uniform(key, len(game.weight), -size, size)[0]
    weight = game.weight + noise * (np.abs(game.weight).max() or 1)
    if isinstance(game, ChanceGraph):
        numbers = weight * (game.player[game.source] >= 0), game.discount, game.probability
        return game.from_edges(game.player, game.source, game.target, *numbers, game.names)
    return Game.from_edges(
        game.maximiser, game.source, game.target, weight, game.discount, game.names
    )
