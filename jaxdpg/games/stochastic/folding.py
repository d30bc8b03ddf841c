"""A game with chance as solvers see it: the players' vertices, with a distribution for each move.

Everything here serves NumPy's games and batches, and one game that JAX traces.
"""

import dataclasses
import math
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxdpg.errors import InvalidGameError
from jaxdpg.games.batches import PADDING
from jaxdpg.games.discounted import FILLERS, Game
from jaxdpg.games.stochastic.indexing import (
    in_blocks,
    library_of,
    packed_places,
    pick,
    pick_columns,
    pick_or,
    places_of,
    sum_of_outcomes,
)
from jaxdpg.games.stochastic.landings import Plan, refuse_large_table
from jaxdpg.games.stochastic.outcomes import Outcomes
from jaxdpg.games.validation import as_array, first_true, is_traced
from jaxdpg.solution import PaddedSolution, Solution


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class FoldedGame(Game):
    """Each edge has k outcomes: its `target` is [..., k, m]. Unused ones have the probability 0."""

    _FILLERS = FILLERS | {"probability": 0}

    probability: Any  # [..., k, m]: an edge's are yet to be divided by their sum.


class Folding(NamedTuple):
    """A folded game, and the ways between its vertices and edges and those of the given one."""

    game: FoldedGame
    moves: Any  # [..., m]: each edge's index in a graph, or its action in a decision process.
    # A decision process shows its states only, and has none of the following.
    plan: Plan | None = None
    chance: Any = None  # [..., k, N]: of each of the plan's landings.
    vertices: Any = None  # [...]: N without padding.

    def start(self, given: Any) -> Any:
        """The folded form of a joint strategy. What stands at a chance vertex is ignored."""
        start, source = as_array(given, "start"), self.game.source
        shape = (self.plan.rank if self.plan else self.game.maximiser).shape
        if start.dtype.kind not in "iu" or start.shape not in (shape, shape[-1:]):
            raise InvalidGameError(
                f"start must hold a move for each vertex, as a solution's strategy does, in shape "
                f"{shape}, but it has {start.dtype} in shape {start.shape}"
            )
        start = library_of(start).broadcast_to(start, shape)
        start = pick(start, self.plan.players) if self.plan else start
        is_chosen = (source >= 0) & (self.moves == pick(start, source))
        edges = places_of(is_chosen, source, start.shape[-1])
        if not is_traced(edges):
            is_vertex = np.arange(start.shape[-1]) <= np.max(source, axis=-1, keepdims=True)
            if (illegal := is_vertex & (edges < 0)).any():
                *game, state = index = first_true(illegal)
                fault = f"state {state} has no action {start[index]}"
                if self.plan:
                    fault = f"edge {start[index]} does not leave vertex {self.plan.players[index]}"
                where = f"game {game[0]}: " if game else ""
                raise InvalidGameError(f"{where}the start is illegal: {fault}")
        return edges

    def strategy(self, folded: Any) -> Any:
        strategy = pick_or(PADDING, self.moves, folded)
        return pick_or(PADDING, strategy, self.plan.rank) if self.plan else strategy

    def edges(self, folded: Any) -> Any:
        """A decision process names a move by its edge in `as_graph`, since actions repeat."""
        return self.moves[folded] if self.plan else folded

    def values(self, folded: Any) -> Any:
        if not self.plan:
            return folded
        return in_blocks(_expected_values, folded, self.chance, self.plan.landing, self.vertices)

    def solution(self, folded: Solution) -> Solution:
        """The folded game's bound has room for the rounding of the chance vertices' values."""
        shown = {"values": self.values(folded.values), "strategy": self.strategy(folded.strategy)}
        if self.plan and (np.ndim(self.vertices) or isinstance(folded.status, jax.Array)):
            return PaddedSolution(**vars(folded) | shown, vertices=self.vertices)
        return dataclasses.replace(folded, **shown)


def _expected_values(folded: Any, chance: Any, landing: Any, vertices: Any) -> Any:
    xp = library_of(folded, chance)
    with np.errstate(all="ignore"):
        terms = xp.where(chance > 0, chance * pick(folded, landing), 0)
        values = sum_of_outcomes(terms) / sum_of_outcomes(chance)
    places = np.arange(values.shape[-1]).reshape(*[1] * (values.ndim - 1), -1)
    return xp.where(places < vertices[..., None], values, 0).astype(folded.dtype)


def fold_graph(arrays: tuple[Any, ...], plan: Plan, chance: Any) -> Folding:
    player, source, target, weight, discount, _ = arrays
    if not is_traced(*arrays):
        refuse_large_table(plan.moves.size, chance.shape[-2])
    head = pick_or(0, target, plan.moves)
    folded = (
        pick_or(1, player, plan.players) == 0,
        pick_or(PADDING, plan.rank, pick_or(PADDING, source, plan.moves)),
        pick_columns(plan.landing, head),
        pick_or(0, weight, plan.moves),
        pick_or(0, discount, plan.moves),
        pick_columns(chance, head),
    )
    vertices = library_of(source).asarray(source.max(axis=-1) + 1)
    return Folding(FoldedGame._assembled(folded), plan.moves, plan, chance, vertices)


def fold_process(arrays: tuple[Any, ...]) -> Folding:
    """The edges are the actions that are allowed, state by state."""
    *per_pair, successor, probability, bounds, extent = arrays
    *batch, states, outcomes, _ = extent.shape
    shape = (*batch, math.prod(per_pair[0].shape[-2:]))
    state, action, weight, discount, row = (array.reshape(shape) for array in per_pair)
    allowed = weight != -np.inf
    if is_traced(allowed) or not allowed.all():
        kept = packed_places(allowed)
        state, action, row = (pick_or(PADDING, array, kept) for array in (state, action, row))
        weight, discount = pick_or(0, weight, kept), pick_or(0, discount, kept)
    if not is_traced(probability):
        refuse_large_table(row.size, outcomes)
    target, probability = Outcomes(successor, probability, bounds).tables(row, outcomes)
    folded = (np.ones((*batch, states), bool), state, target, weight, discount, probability)
    return Folding(FoldedGame._assembled(folded), action)
