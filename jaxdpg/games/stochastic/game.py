"""A discounted game with chance, given as a graph or as a Markov decision process."""

from __future__ import annotations

import abc
import dataclasses
import warnings
from collections.abc import Sequence
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np

from jaxdpg.games.batches import ArrayGame, arrays_of, as_batch, is_batch, labels_of, stacked
from jaxdpg.games.discounted import FILLERS, given_probabilities, sizes
from jaxdpg.games.labels import KeepAlive, Labels
from jaxdpg.games.stochastic import landings
from jaxdpg.games.stochastic.edges import CHANCE, SUM_TOLERANCE, checked_graph
from jaxdpg.games.stochastic.folding import Folding, fold_graph, fold_process
from jaxdpg.games.stochastic.forms.mdp import read_mdp
from jaxdpg.games.stochastic.forms.pairs import read_pairs
from jaxdpg.games.stochastic.forms.toy_text import read_toy_text
from jaxdpg.games.stochastic.indexing import pick_or, places_in_groups, sums_by_group
from jaxdpg.games.stochastic.landings import Plan
from jaxdpg.games.stochastic.processes import Process, checked_process
from jaxdpg.games.validation import frozen, is_traced


class StochasticGame(ArrayGame):
    """One game with chance, or a batch of them along a leading axis.

    Make one with one of its `from_` methods, or with `random_games`, `stack` or `read`.
    """

    @staticmethod
    def from_edges(
        player: Any,
        source: Any,
        target: Any,
        weight: Any,
        discount: Any,
        probability: Any,
        names: Any = None,
    ) -> ChanceGraph:
        """As `Game.from_edges`, but `player` is 0 for Max, 1 for Min and -1 for chance.

        A player's edge has a weight and a discount, and a chance vertex's edge a probability. Where
        a number does not apply, give 0, NaN or None. Probabilities that sum to within 1e-5 of 1 are
        divided by their sum. The three kinds of number may be tracers.
        """
        numbers = {"weight": weight, "discount": discount, "probability": probability}
        return ChanceGraph._assembled(*checked_graph(player, source, target, numbers, names))

    @staticmethod
    def from_mdp(
        transitions: Any,
        rewards: Any,
        discount: Any,
        *,
        action_first: bool | None = None,
        per_outcome: bool | None = None,
        terminal: Any = None,
    ) -> DecisionProcess:
        """A process with `transitions[state, action, next]` and `rewards[state, action]`.

        Its solution has each state's highest value, and the number of its action. A reward of -inf
        forbids an action. There may be just `rewards[state]`, and `discount[state, action]` or
        `[state, 1]`. Any argument may have a leading batch axis, or be a tracer. Transitions may
        also be SciPy's sparse matrices: one for each action, or one whose rows are numbered
        `state * actions + action`.

        `action_first` means `transitions[action, state, next]`, or the row `action * states +
        state`. With `per_outcome`, the rewards have the shape of the transitions. If the shapes
        allow two readings, there is a warning unless the keyword is given. The states in the mask
        `terminal` are worth 0, whatever their rows and rewards hold.
        """
        keywords = action_first, per_outcome, terminal
        return _decision_process(read_mdp(transitions, rewards, discount, *keywords))

    @staticmethod
    def from_pairs(
        state: Any, action: Any, transitions: Any, rewards: Any, discount: Any
    ) -> DecisionProcess:
        """A process with `transitions[pair, next]`, dense or sparse, and `rewards[pair]`.

        The allowed pairs of a `state` and an `action` may come in any order. A strategy holds the
        actions as given. There may be `discount[pair, 1]`. The three kinds of number may have a
        leading batch axis, or be tracers.
        """
        return _decision_process(read_pairs(state, action, transitions, rewards, discount))

    @staticmethod
    def from_gymnasium(env: Any, discount: Any) -> DecisionProcess:
        """The process of a toy-text environment, or of its table `P`, with the same states.

        Nothing is earned after an outcome that ends the episode. Wrappers, such as a time limit,
        are ignored. The discount is as in `from_mdp`.
        """
        return _decision_process(read_toy_text(env, discount))

    @abc.abstractmethod
    def as_graph(self) -> ChanceGraph:
        """The game with all its chance vertices, as files hold it."""

    @abc.abstractmethod
    def _fold(self) -> Folding: ...


def _decision_process(process: Process) -> DecisionProcess:
    game = DecisionProcess._assembled(*checked_process(process))
    for doubt in process.doubts:
        warnings.warn(doubt, stacklevel=3)
    return game


def _on_host(game: StochasticGame) -> tuple[Any, ...]:
    return tuple(array if is_traced(array) else np.asarray(array) for array in arrays_of(game))


def folding_of(game: StochasticGame) -> Folding:
    if is_traced(*arrays_of(game)):
        return game._fold()
    if "_folding" not in vars(game):
        vars(game)["_folding"] = game._fold()
    folding: Folding = vars(game)["_folding"]
    return folding


@jax.tree_util.register_pytree_node_class
@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class ChanceGraph(StochasticGame):
    """N vertices and M edges, padded as a `Game` is. A number that does not apply is 0."""

    _FILLERS = {"player": 1} | dict(list(FILLERS.items())[1:]) | {"probability": 0}

    player: Any  # [..., N]
    source: Any  # [..., M]
    target: Any  # [..., M]
    weight: Any  # [..., M]
    discount: Any  # [..., M]
    probability: Any  # [..., M]
    _ticket: Any
    _labels: Sequence[Labels | None]
    _planned: tuple[
        Any, ...
    ] = ()  # The player, source and target that a plan is for, and the plan.

    @property
    def maximiser(self) -> Any:
        return self.player == 0

    def as_graph(self) -> ChanceGraph:
        return self

    def __repr__(self) -> str:
        if not hasattr(self.source, "shape") or not hasattr(self.player, "shape"):
            return f"ChanceGraph{arrays_of(self)}"
        size = f"{self.player.shape[-1]} vertices and {self.source.shape[-1]} edges"
        if is_batch(self):
            return f"<{len(self)} stochastic games of up to {size}>"
        return f"<stochastic game of {size}>"

    def tree_flatten(self) -> tuple[tuple[Any, ...], KeepAlive]:
        leaves, kept = super().tree_flatten()
        return (*leaves, self._plan()), kept

    @classmethod
    def tree_unflatten(cls, kept: KeepAlive, leaves: Sequence[Any]) -> Self:
        game = super().tree_unflatten(kept, leaves[:-1])
        vars(game)["_planned"] = (*leaves[:3], leaves[-1])
        return game

    def _plan(self) -> Plan:
        graph = arrays_of(self)[:3]
        if list(map(id, graph)) != list(map(id, self._planned[:3])):
            if is_traced(*graph):
                raise TypeError("the graph of a stochastic game cannot change under jit or vmap")
            plan = landings.plan_of(*map(np.atleast_2d, graph))
            vars(self)["_planned"] = (*graph, self._rows(plan))
        found: Plan = self._planned[3]
        return found

    def _fold(self) -> Folding:
        arrays = player, source, target, weight, discount, probability = _on_host(self)
        if not is_traced(player, source, target, probability):
            batch: Any = map(np.atleast_2d, (player, source, target, probability))
            found = landings.chances_on_host(self._given_probabilities, *batch)
            return fold_graph(arrays, *self._rows(found))
        plan, probability = self._plan(), jnp.asarray(probability)
        # The steps divide each vertex's probabilities by their sum, which would hide a wrong one.
        of_chance = pick_or(0, player, source) == CHANCE
        sums = sums_by_group(of_chance * probability, source, len(player))
        limit = SUM_TOLERANCE + 16 * np.finfo(probability.dtype).eps
        is_sound = ((jnp.abs(sums - 1) <= limit) | (player != CHANCE)).all()
        weight = jnp.where(is_sound & (probability >= 0).all(), weight, np.nan)
        chance = landings.chances_by_plan(plan, probability)
        return fold_graph((player, source, target, weight, discount, probability), plan, chance)

    def _given_probabilities(self, row: int) -> Any:
        return given_probabilities(as_batch(self)[row])

    def _rows(self, of_batch: Any) -> Any:
        return of_batch if is_batch(self) else jax.tree.map(lambda array: array[0], of_batch)

    def _batch_shape(self) -> tuple[int, ...]:
        shape: tuple[int, ...] = getattr(self.source, "shape", ())
        return shape[:-1]

    def _unpadded(self) -> Self:
        vertices, edges = sizes(self)
        player, *per_edge = arrays_of(self)
        return self._assembled([player[:vertices], *(a[:edges] for a in per_edge)], self._labels)

    def _vertices(self) -> int:
        return int(sizes(self)[0])


@jax.tree_util.register_pytree_node_class
@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class DecisionProcess(StochasticGame):
    """Max alone. Its pairs of a state and an action stand in a grid, read line by line.

    The grid is [states, actions], or one column if the pairs were listed. A pair with the reward
    -inf is forbidden or padding, and its row may hold anything. A padded state has no action.
    """

    _FILLERS = (
        {"state": 0, "action": 0, "reward": -np.inf, "discount": 0, "row": 0}
        | {"successor": 0, "probability": 0, "bounds": 0}
        | {"_extent": False}
    )

    state: Any  # [..., *grid]
    action: Any  # [..., *grid]
    reward: Any  # [..., *grid]
    discount: Any  # [..., *grid]
    row: Any  # [..., *grid]: each pair's row of the `Outcomes`, which are the next three.
    successor: Any  # [..., entries]
    probability: Any  # [..., entries]
    bounds: Any  # [..., rows + 1]
    _extent: Any  # [..., states, k, 0]: takes no memory, and tells `jit` the size of the tables.
    _ticket: Any
    _labels: Sequence[Labels | None]

    def as_graph(self) -> ChanceGraph:
        """The states come first. Their edges are the allowed actions, each to a chance vertex.

        Action 2 of state v0 leads to the vertex v0a2.
        """
        if is_batch(self):
            return stacked([game.as_graph() for game in self])
        process, labels = self._unpadded(), labels_of(self)
        state, action, reward, discount, row, successor, probability, bounds, _ = _on_host(process)
        pairs, states = np.nonzero(reward != -np.inf), self._vertices()
        state, action, row = state[pairs], action[pairs], row[pairs]
        move = np.repeat(np.arange(len(row)), np.diff(bounds)[row])
        entry = bounds[row][move] + places_in_groups(move)
        move, entry = (array[probability[entry] != 0] for array in (move, entry))

        def per_edge(of_moves: Any, of_chance: Any, dtype: Any) -> Any:
            parts = np.broadcast_to(of_moves, len(state)), np.broadcast_to(of_chance, len(move))
            joined = np.concatenate(parts, dtype=dtype, casting="unsafe")
            joined.flags.writeable = False
            return joined

        def numbers(weight: Any, discount: Any, chance: Any, dtype: Any) -> list[Any]:
            return [
                None if weight is None else per_edge(weight[pairs], 0, dtype),
                None if discount is None else per_edge(discount[pairs], 0, dtype),
                None if chance is None else per_edge(0, chance[entry], dtype),
            ]

        arrays = [
            frozen(np.repeat([0, CHANCE], [states, len(state)]), (states + len(state),), np.int32),
            per_edge(state, states + move, np.int32),
            per_edge(states + np.arange(len(state)), successor[entry], np.int32),
            *numbers(reward, discount, probability, np.float64),
        ]
        names = (*self.names, *map("v{}a{}".format, state.tolist(), action.tolist()))
        exact = numbers(labels.weight, labels.discount, labels.probability, object)
        return ChanceGraph._assembled(arrays, [Labels(names, *exact)])

    def __repr__(self) -> str:
        if not hasattr(self.reward, "shape"):
            return f"DecisionProcess{arrays_of(self)}"
        states, (lines, columns) = self._extent.shape[-3], self.reward.shape[-2:]
        actions = f"{columns} actions" if lines == states else f"{lines * columns} pairs"
        size = f"{states} states and {actions}"
        if is_batch(self):
            return f"<{len(self)} decision processes of up to {size}>"
        return f"<decision process of {size}>"

    def _fold(self) -> Folding:
        return fold_process(_on_host(self))

    def _batch_shape(self) -> tuple[int, ...]:
        shape: tuple[int, ...] = getattr(self.reward, "shape", ())
        return shape[:-2]

    def _unpadded(self) -> Self:
        *per_pair, successor, probability, bounds, extent = arrays_of(self)
        lines = np.flatnonzero(np.asarray(self.reward) != -np.inf)[-1] // self.reward.shape[1] + 1
        bounds = bounds[: int(self.row.max()) + 2]
        entries = (array[: int(bounds[-1])] for array in (successor, probability))
        arrays = [*(a[:lines] for a in per_pair), *entries, bounds, extent[: self._vertices()]]
        return self._assembled(arrays, self._labels)

    def _vertices(self) -> int:
        return int(np.asarray(self.state)[np.asarray(self.reward) != -np.inf][-1]) + 1
