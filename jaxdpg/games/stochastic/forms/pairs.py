"""Reads a decision process with one row for each allowed pair of a state and an action."""

from typing import Any

import numpy as np

from jaxdpg.errors import InvalidGameError
from jaxdpg.games.stochastic.forms import numbers
from jaxdpg.games.stochastic.processes import Process
from jaxdpg.games.validation import as_array, is_traced

_MOST_ACTIONS = 2**31


def read_pairs(state: Any, action: Any, transitions: Any, rewards: Any, discount: Any) -> Process:
    moves = numbers.as_matrix(transitions, "transitions")
    gains = numbers.as_matrix(rewards, "rewards")
    if len(moves.shape) not in (2, 3) or 0 in moves.shape or moves.is_list:
        raise InvalidGameError(
            f"expected one matrix transitions[pair, next], but the shape is {moves.shape}"
        )
    pairs, states = moves.shape[-2:]
    if len(gains.shape) > 2 or gains.shape[-1:] != (pairs,):
        raise InvalidGameError(
            f"expected a reward for each of {pairs} pairs, but their shape is {gains.shape}"
        )
    state = _as_indices(state, "state", pairs, states)
    action = _as_indices(action, "action", pairs, _MOST_ACTIONS)
    row = _in_order(state, action, states)[:, None]
    discounts = numbers.as_discounts(discount, row.shape, "discount[pair, 1]")
    if discounts.floats.shape[-2] > 1:
        discounts = discounts.each(lambda array: array[..., row, 0])
    is_batch = len(moves.shape) == 3 or len(gains.shape) == 2
    return Process(
        *(states, state[row], action[row], row, moves.outcomes(moves.shape[:-2])),
        reward=numbers.as_rewards(gains.as_dense()).each(lambda array: array[..., row]),
        discount=discounts,
        doubts=[] if is_batch else [*numbers.doubts_of_flat(discount, pair=pairs, state=states)],
    )


def _as_indices(given: Any, what: str, pairs: int, limit: int) -> Any:
    indices = as_array(given, what)
    if is_traced(indices):
        raise TypeError(
            "state and action cannot be traced, though the numbers can; close over them"
        )
    if indices.shape != (pairs,):
        raise InvalidGameError(
            f"expected one {what} for each of {pairs} pairs, but their shape is {indices.shape}"
        )
    is_whole = indices.dtype.kind in "biuf" and (indices == np.floor(indices)).all()
    if not (is_whole and indices.min() >= 0 and float(indices.max()) < limit):
        raise InvalidGameError(f"each {what} must be an integer from 0 to {limit - 1}")
    return indices.astype(np.int32)


def _in_order(state: Any, action: Any, states: int) -> Any:
    """The pairs by state and then by action, so that no count depends on how they were listed."""
    key = state.astype(np.int64) * _MOST_ACTIONS + action
    order = np.argsort(key, kind="stable").astype(np.int32)
    if len(twice := order[1:][np.diff(key[order]) == 0]):
        raise InvalidGameError(
            f"state {state[twice[0]]}, action {action[twice[0]]} is listed twice"
        )
    if not (counts := np.bincount(state, minlength=states)).all():
        raise InvalidGameError(
            f"state {counts.argmin()} has no action; if it is terminal, give it one that stays "
            "there and earns 0"
        )
    return order
