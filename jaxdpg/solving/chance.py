"""Folds a game with chance for the scheduler, and unfolds its solution.

A folded game has only the players' vertices, and each edge leads to a distribution over them.
"""

import dataclasses
from typing import Any

import numpy as np

from jaxdpg.errors import InvalidGameError
from jaxdpg.games.batches import as_batch, is_batch
from jaxdpg.games.discounted import Game
from jaxdpg.games.kinds import DiscountedGame
from jaxdpg.games.stochastic.game import ChanceGraph, StochasticGame, folding_of
from jaxdpg.games.stochastic.sparse import sizes_of
from jaxdpg.games.validation import as_start
from jaxdpg.options import Options
from jaxdpg.solution import PaddedSolution, Solution, Status, as_one_row, blank_solution, unstacked
from jaxdpg.solving import float_limits
from jaxdpg.solving.chunks import assign

# With chance, exact values have thousands of digits for each hundred vertices. Beyond so many
# players' vertices, a repair that nobody asked for could take hours.
MOST_REPAIRED = 256


def folded(game: DiscountedGame) -> Game:
    return folding_of(game).game if isinstance(game, StochasticGame) else game


def own_starts(games: Any, start: Any) -> list[Any]:
    """For each game of a batch, without padding."""
    if isinstance(start, str):
        return [start] * len(games)
    shape = (len(games), _shown_vertices(games))
    if np.shape(start) not in (shape, shape[1:]):
        raise InvalidGameError(f"start must have the shape {shape}, but it has {np.shape(start)}")
    rows = zip(np.broadcast_to(start, shape), games, strict=True)
    return [row[: _shown_vertices(game)] for row, game in rows]


def stacked_solutions(games: Any, solutions: list[Solution]) -> Solution:
    batch = blank_solution(len(games), _shown_vertices(games))
    for row, solution in enumerate(solutions):
        assign(batch, np.array([row]), as_one_row(solution))
    return PaddedSolution(**vars(batch), vertices=np.array([len(one.values) for one in solutions]))


def _shown_vertices(game: StochasticGame) -> int:
    return int(game.player.shape[-1]) if isinstance(game, ChanceGraph) else sizes_of(game).vertices


def folded_start(game: DiscountedGame, start: Any) -> Any:
    if isinstance(game, StochasticGame):
        return folding_of(game).start(start)
    return as_start(start, game.source, game.maximiser.shape)


def unfolded(game: DiscountedGame, found: Solution, options: Options, repair: bool) -> Solution:
    """The solution of the given game or batch, from that of the folded one."""
    if not isinstance(game, StochasticGame):
        return found
    folding = folding_of(game)
    if missing := folding.game.maximiser.shape[-1] - found.values.shape[-1]:
        values, strategy = np.pad(found.values, (0, missing)), found.strategy
        strategy = np.pad(strategy, (0, missing), constant_values=-1)
        found = dataclasses.replace(found, values=values, strategy=strategy)
    return finished(game, folding.solution(found), found, options, repair)


def finished(
    game: StochasticGame, solution: Solution, found: Solution, options: Options, repair: bool
) -> Solution:
    """Exact repair happens here, since only the given game has the exact probabilities.

    `solution` is that of the given game, and `found` that of the folded one.
    """
    is_exact = options.precision == "exact"
    if not (is_exact or np.any(found.status)):
        return solution
    undecided = float_limits.needs_repair(found.status)
    is_small = np.sum(found.strategy >= 0, axis=-1) <= MOST_REPAIRED
    due = found.status != Status.STEP_LIMIT if is_exact else repair & undecided & is_small
    batch = solution if is_batch(game) else as_one_row(solution)
    for row in np.flatnonzero(due):
        float_limits.repair(as_batch(game)[row], batch, row, options.tolerance)
    if is_exact:  # The run had found its strategy, and only the chance vertices' values were new.
        batch.repaired[:] = False
    if is_batch(game):
        return batch
    return next(unstacked(PaddedSolution(**vars(batch), vertices=np.array(batch.values.shape[1:]))))
