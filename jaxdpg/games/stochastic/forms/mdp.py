"""Reads a decision process from arrays over its states and actions.

Shapes alone never choose a reading that has a keyword. Where they allow two, there is a warning.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from jaxdpg.errors import InvalidGameError
from jaxdpg.games.stochastic.edges import SUM_TOLERANCE
from jaxdpg.games.stochastic.forms import numbers
from jaxdpg.games.stochastic.forms.numbers import Matrix
from jaxdpg.games.stochastic.indexing import library_of
from jaxdpg.games.stochastic.outcomes import Outcomes
from jaxdpg.games.stochastic.processes import Process, common_batch
from jaxdpg.games.validation import Coefficients, as_array, is_traced


class _Axes(NamedTuple):
    """Those of the transitions."""

    batch: tuple[int, ...]
    states: int
    actions: int
    action_first: bool

    @property
    def grid(self) -> tuple[int, int]:
        return self.states, self.actions

    @property
    def per_outcome(self) -> tuple[int, ...]:
        return *(self.grid[::-1] if self.action_first else self.grid), self.states


def read_mdp(
    transitions: Any,
    rewards: Any,
    discount: Any,
    action_first: bool | None,
    per_outcome: bool | None,
    terminal: Any,
) -> Process:
    moves, gains = (
        numbers.as_matrix(transitions, "transitions"),
        numbers.as_matrix(rewards, "rewards"),
    )
    axes = _axes_of(moves, gains, action_first)
    state, action = np.indices(axes.grid, np.int32)
    row = action * axes.states + state if axes.action_first else state * axes.actions + action
    outcomes = moves.outcomes(axes.batch)
    if per_outcome:
        reward = _expected_rewards(gains, outcomes, axes).each(lambda array: array[..., row])
    else:
        reward = _rewards(gains, axes)
    discounts = numbers.as_discounts(discount, axes.grid, "discount[state, action]")
    is_batch = axes.batch or reward.floats.ndim == 3
    doubts = [] if is_batch else [*numbers.doubts_of_flat(discount, state=axes.states)]
    if action_first is None:
        doubts += _doubts_of_order(moves, axes)
    if per_outcome is None and gains.shape == axes.per_outcome and axes.states > 1:
        doubts.append(
            f"rewards of the shape {gains.shape} are read as a batch of {axes.states} games; for a "
            "reward per outcome, pass per_outcome=True, and for a batch, per_outcome=False"
        )
    return Process(
        *(axes.states, state, action, row, outcomes, reward, discounts),
        terminal=None if terminal is None else _as_mask(terminal, axes.states),
        hint=lambda: _hint_of_sums(moves.dense),
        doubts=doubts,
    )


def _axes_of(moves: Matrix, gains: Matrix, action_first: bool | None) -> _Axes:
    shape, is_action_first = moves.shape, bool(action_first) or moves.is_list
    if 0 in shape:
        raise InvalidGameError("the process has no states or no actions")
    if moves.parts and len(shape) == 2:
        if shape[0] % shape[1]:
            raise InvalidGameError(
                f"one sparse matrix needs a row for each state and action, but has shape {shape}"
                "; from_pairs takes rows for only the allowed pairs"
            )
        return _Axes((), shape[1], shape[0] // shape[1], is_action_first)
    may_be_by_state = action_first is False and len(set(shape)) == 1 and 1 not in shape
    if moves.is_list and (shape[1] != shape[2] or may_be_by_state):
        raise InvalidGameError(
            "a list of sparse matrices has one [state, next] for each action; if yours has "
            "one for each state, pass scipy.sparse.vstack of them, with action_first=False"
        )
    if len(shape) in (3, 4):
        states, actions = (shape[-2], shape[-3]) if is_action_first else shape[-3:-1]
        if states == shape[-1]:
            return _Axes(shape[:-3], states, actions, is_action_first)
    layout = "action, state" if is_action_first else "state, action"
    raise InvalidGameError(
        f"expected transitions[{layout}, next], but their shape is {shape}: "
        + _hint_of_shape(shape, gains.shape)
    )


def _hint_of_shape(shape: tuple[int, ...], rewards: tuple[int, ...]) -> str:
    if len(shape) == 2 and rewards[:-1] == shape:
        return "the two arguments look swapped"
    if len(shape) == 2:
        return (
            "from_pairs takes a row for each pair, [:, None] gives a chain its one action, and "
            "several sparse processes go to solve as a list"
        )
    if len(shape) not in (3, 4):
        return "they need three axes, or four in a batch"
    first, second, third = shape[-3:]
    if second == third:
        order, remedy = "[action, state, next], as in pymdptoolbox", "action_first=True"
    elif first == third:
        order, remedy = "[state, action, next]", "action_first=False"
    elif first == second:
        order, remedy = "[state, next, action]", "numpy.swapaxes(..., -2, -1), action_first=False"
    else:
        return "no two axes count the same states"
    return f"the axes look like {order}; pass {remedy}"


def _hint_of_sums(dense: Any) -> str:
    for axis in () if dense is None or dense.dtype == object else (-3, -2):
        if (np.abs(dense.sum(axis=axis) - 1) <= SUM_TOLERANCE).all():
            place = dense.ndim + axis
            return (
                f"they do along axis {place}, so the axes look swapped: the next state comes last"
            )
    return ""


def _rewards(gains: Matrix, axes: _Axes) -> Coefficients:
    """[..., states, actions or 1]"""
    shape, (states, actions) = gains.shape, axes.grid
    if len(shape) in (2, 3) and shape[-2:] in (axes.grid, (states, 1)) and not gains.is_list:
        return numbers.as_rewards(gains.as_dense())
    if shape in ((states,), (*axes.batch, states)):
        return numbers.as_rewards(gains.as_dense()[..., None])
    hint = "a batch adds a first axis to rewards[state, action] or rewards[state, 1]"
    if shape[-3:] == axes.per_outcome or shape == (states * actions, states):
        hint = "for a reward per outcome, pass per_outcome=True"
    elif shape[-2:] == (actions, states):
        hint = "the rewards' axes look swapped; they keep their order, whatever action_first says"
    elif shape == (states * actions,):
        hint = "from_pairs takes a reward for each row"
    elif len(shape) == 2 and shape[0] == states:
        hint = "the transitions need a row for each state and action"
    raise InvalidGameError(
        f"expected rewards[state, action] or rewards[state] for {states} states and {actions} "
        f"actions, but their shape is {shape}: {hint}"
    )


def _expected_rewards(gains: Matrix, outcomes: Outcomes, axes: _Axes) -> Coefficients:
    """[..., rows]"""
    rows, shape = axes.states * axes.actions, gains.shape
    batch = shape[:-3] if shape[-3:] == axes.per_outcome else shape[:-2]
    if shape[len(batch) :] not in (axes.per_outcome, (rows, axes.states)) or len(batch) > 1:
        raise InvalidGameError(
            f"rewards per outcome need the shape of the transitions, {axes.per_outcome} or "
            f"{(rows, axes.states)}, but theirs is {shape}"
        )
    if gains.is_list and not axes.action_first:
        raise InvalidGameError("the rewards are listed by action, but the transitions by state")
    common_batch(transitions=axes.batch, rewards=batch)
    # A game's padding has the probability 0, so any reward will do there.
    row = np.minimum(outcomes.row_of_entries(), rows - 1)
    row = row + rows * np.arange(math.prod(batch)).reshape(*batch, 1)
    row, column = np.broadcast_arrays(row, outcomes.successor)
    if gains.parts:
        from scipy import sparse

        matrix = sparse.csr_array(sparse.vstack(gains.parts), dtype=float)
        found = matrix[row.ravel(), column.ravel()].reshape(row.shape)
        return numbers.expected(outcomes, Coefficients(found))
    given = numbers.as_rewards(gains.dense)
    floats, exact = numbers.expected(
        outcomes, given.each(lambda a: a.reshape(-1, axes.states)[row, column])
    )
    is_forbidden = (given.floats == -np.inf).all(axis=-1).reshape(*batch, rows)  # Even if empty.
    return Coefficients(library_of(floats).where(is_forbidden, -np.inf, floats), exact)


def _as_mask(given: Any, states: int) -> Any:
    mask = as_array(given, "terminal")
    is_flags = mask.dtype == bool or is_traced(mask) or np.isin(mask, (0, 1)).all()
    if not is_flags or mask.ndim not in (1, 2) or mask.shape[-1] != states:
        raise InvalidGameError(
            f"terminal must be True or False for each of the {states} states; "
            f"numpy.isin(range({states}), numbers) makes that from a list of states"
        )
    return mask.astype(bool)


def _doubts_of_order(moves: Matrix, axes: _Axes) -> Iterator[str]:
    if moves.is_list or 1 in axes.grid:
        return
    if len(moves.shape) == 2:
        yield (
            "the matrix is read with the row state * actions + action; if it stacks one matrix for "
            "each action, pass action_first=True, and otherwise action_first=False"
        )
    elif axes.states == axes.actions:
        yield (
            "there are as many actions as states, and the transitions are read as [state, action, "
            "next]; for [action, state, next], pass action_first=True, and otherwise "
            "action_first=False"
        )
