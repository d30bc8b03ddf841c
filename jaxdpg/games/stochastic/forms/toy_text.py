"""Reads the table of a toy-text environment, without importing Gymnasium.

The end of an episode needs no state of its own: an action that ends it with the probability q has
its discount multiplied by 1 - q, and leads to its other outcomes.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxdpg.errors import InvalidGameError
from jaxdpg.games import validation
from jaxdpg.games.stochastic.edges import as_numbers
from jaxdpg.games.stochastic.forms import numbers
from jaxdpg.games.stochastic.outcomes import Outcomes
from jaxdpg.games.stochastic.processes import Process
from jaxdpg.games.validation import Coefficients, is_traced

_LAYOUT = "P[state][action], a list of (probability, next state, reward, terminated)"


def read_toy_text(env: Any, discount: Any) -> Process:
    table = [_numbered(actions) for actions in _states_of(env)]
    grid = len(table), max(max(actions, default=0) for actions in table) + 1
    state, action = np.indices(grid, np.int32)
    rows = [actions.get(number, ()) for actions in table for number in range(grid[1])]
    outcomes, rewards, goes_on = _entries(rows, grid)
    discounts = numbers.as_discounts(discount, grid, "discount[state, action]")
    has_exact = any(one.exact is not None for one in (outcomes, rewards, discounts))
    if is_exact := has_exact and not is_traced(discounts.floats):
        chances = numbers.in_fractions(Coefficients(outcomes.probability, outcomes.exact))
        outcomes = outcomes._replace(exact=chances)

    reward = numbers.expected(outcomes, rewards).each(lambda array: array.reshape(grid))
    is_listed = [[number in actions for number in range(grid[1])] for actions in table]
    reward = reward._replace(floats=np.where(is_listed, reward.floats, -np.inf))
    onwards = numbers.expected(outcomes, Coefficients(goes_on.astype(float)))
    share = onwards.exact if is_exact else onwards.floats
    if is_exact:
        discounts = validation.as_discounts(numbers.in_fractions(discounts) * share.reshape(grid))
    else:
        discounts = Coefficients(discounts.floats * share.reshape(grid))
    return Process(
        *(grid[0], state, action, state * grid[1] + action),
        outcomes=_going_on(outcomes, goes_on, share),
        reward=reward,
        discount=discounts,
        doubts=[*numbers.doubts_of_flat(discount, state=grid[0])],
    )


def _states_of(env: Any) -> list[Any]:
    if not isinstance(table := env, Mapping | list | tuple):
        inner = getattr(env, "unwrapped", env)
        if isinstance(env, str):
            raise TypeError(f"expected an environment, such as gymnasium.make({env!r})")
        if (table := getattr(inner, "P", None)) is None:
            raise InvalidGameError(
                f"{type(inner).__name__} has no table P of its transitions to solve; of the "
                "toy-text environments, Blackjack is the one without"
            )
        if getattr(inner, "fickle_passenger", False):
            raise InvalidGameError(
                "the table leaves out the fickle passenger; to solve without, pass env.unwrapped.P"
            )
    states = _numbered(table)
    if not states or max(states) >= len(states):
        raise InvalidGameError("the table must have the states 0, 1, 2, ..., with none left out")
    return [states[state] for state in range(len(states))]


def _numbered(items: Any) -> Mapping[int, Any]:
    if isinstance(items, list | tuple):
        return dict(enumerate(items))
    if isinstance(items, Mapping) and all(
        isinstance(k, int | np.integer) and k >= 0 for k in items
    ):
        return items
    raise InvalidGameError(f"expected {_LAYOUT}, with states and actions numbered from 0")


def _entries(rows: list[Any], grid: tuple[int, int]) -> tuple[Outcomes, Coefficients, Any]:
    """The outcomes; and for each of them, its reward and whether the episode goes on."""
    try:
        chance, successor, reward, ends = zip(*(one for row in rows for one in row), strict=True)
    except (TypeError, ValueError):
        raise InvalidGameError(f"expected {_LAYOUT}") from None
    floats, exact = numbers.parsed(validation.as_probabilities, as_numbers(chance, "probability"))
    bounds = np.cumsum([0, *map(len, rows)], dtype=np.int32)
    is_state = [isinstance(one, int | np.integer) and 0 <= one < grid[0] for one in successor]
    for wrong, fault in (
        (~np.array(is_state), "a next state is not in the table"),
        (floats < 0, "a probability is negative"),
        (~np.isin(ends, (0, 1)), f"terminated is not True or False; expected {_LAYOUT}"),
    ):
        if wrong.any():
            state, action = divmod(np.searchsorted(bounds, wrong.argmax(), "right") - 1, grid[1])
            raise InvalidGameError(f"state {state}, action {action}: {fault}")
    outcomes = Outcomes(np.array(successor, np.int32), floats.astype(float), bounds, exact)
    return outcomes, numbers.as_rewards(reward), np.logical_not(ends)


def _going_on(outcomes: Outcomes, goes_on: Any, share: Any) -> Outcomes:
    """Each row given that the episode goes on, with the same sum. One where it cannot stays."""
    share = share[outcomes.row_of_entries()]
    chance = outcomes.exact if share.dtype == object else outcomes.probability
    chance = np.where(goes_on | (share == 0), chance, 0) / np.where(share == 0, 1, share)
    floats, exact = validation.as_probabilities(chance)
    return outcomes._replace(probability=floats, exact=exact)
