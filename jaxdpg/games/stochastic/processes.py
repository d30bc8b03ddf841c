"""Checks a decision process, in whatever form it was written, and lays out its arrays."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxdpg.errors import InvalidGameError
from jaxdpg.games.labels import Labels
from jaxdpg.games.stochastic.edges import SUM_TOLERANCE, without
from jaxdpg.games.stochastic.indexing import library_of
from jaxdpg.games.stochastic.outcomes import Outcomes
from jaxdpg.games.validation import Coefficients, first_true, frozen, is_traced


class Process(NamedTuple):
    """What a form was read as. The grid is that of `DecisionProcess`."""

    states: int
    state: Any  # [*grid]: in ascending order.
    action: Any  # [*grid]
    row: Any  # [*grid]
    outcomes: Outcomes
    reward: Coefficients  # [..., *grid], where an axis may have the length 1.
    discount: Coefficients  # The same.
    terminal: Any = None  # [..., states]
    hint: Callable[[], str] = str  # Why the probabilities might miss their sums.
    doubts: Sequence[str] = ()  # The other readings that the shapes allow.


def checked_process(process: Process) -> tuple[list[Any], list[Labels | None]]:
    """The arrays of a `DecisionProcess`, and its labels."""
    batch = common_batch(
        transitions=process.outcomes.probability.shape[:-1],
        rewards=process.reward.floats.shape[:-2],
        discount=process.discount.floats.shape[:-2],
        terminal=np.shape(process.terminal)[:-1],
    )
    states, state, action, row, outcomes, reward, discount, terminal = process[:8]
    ends = np.False_ if terminal is None else terminal[..., state]
    if terminal is not None:
        exact = None if reward.exact is None or is_traced(ends) else without(reward.exact, ends)
        reward = Coefficients(without(reward.floats, ends), exact)
    if not is_traced(outcomes.probability):
        _check(process, reward.floats, np.False_ if is_traced(ends) else ends, batch)
    if terminal is not None:  # Each action of a terminal state stays there.
        outcomes, row = (
            outcomes.after_loops(states),
            library_of(ends).where(ends, state, row + states),
        )

    def in_batch(array: Any, shape: tuple[int, ...] = state.shape) -> Any:
        return library_of(array).broadcast_to(array, (*batch, *shape))

    numbers = (frozen(one.floats, one.floats.shape) for one in (reward, discount))
    arrays = [
        *map(in_batch, (state, action, *numbers, row)),
        *(in_batch(array, array.shape[-1:]) for array in outcomes[:3]),
        np.zeros((*batch, states, outcomes.widest, 0), bool),
    ]
    if all(one.exact is None for one in (reward, discount, outcomes)):
        return arrays, []
    shapes = (reward, state.shape), (discount, state.shape), (outcomes, arrays[-3].shape[-1:])
    exact = [None if one.exact is None else in_batch(one.exact, shape) for one, shape in shapes]
    return arrays, [
        Labels(None, *(None if array is None else array[game] for array in exact))
        for game in np.ndindex(batch)
    ]


def common_batch(**batches: tuple[int, ...]) -> tuple[int, ...]:
    if len(set(batches.values()) - {()}) > 1:
        listed = ", ".join(f"{what} has {batch[0]}" for what, batch in batches.items() if batch)
        raise InvalidGameError(f"the arguments must agree in the number of games, but {listed}")
    return max(batches.values())


def _check(process: Process, reward: Any, ends: Any, batch: tuple[int, ...]) -> None:
    """The rows of forbidden actions and of terminal states may hold anything."""
    outcomes, row, shape = process.outcomes, process.row, (*batch, *process.row.shape)

    def refuse(wrong: Any, fault: str, numbers: Any) -> None:
        if wrong.any():
            index = first_true(np.broadcast_to(wrong, shape))
            pair = f"state {process.state[index[-2:]]}, action {process.action[index[-2:]]}"
            where = f"game {index[0]}, {pair}" if batch else pair
            number = np.broadcast_to(numbers, shape)[index]
            raise InvalidGameError(f"{where}: {fault.format(f'{number:.9g}')}")

    sums = outcomes.sums(outcomes.probability)[..., row]
    if is_traced(reward):  # Then only the solver can tell if an action without outcomes is allowed.
        ignored = ends | (sums == 0)
    else:
        refuse(~(reward < np.inf), "the reward is {}; only -inf may stand for no number", reward)
        if (forbidden := reward == -np.inf).any():
            fault = "this and all others have the reward {}, so the state has no action"
            refuse(_at_all_actions(forbidden, process.state), fault, reward)
        ignored = ends | forbidden
    if not outcomes.probability.min(initial=0) >= 0:
        least = outcomes.reduced(np.minimum, outcomes.probability)[..., row]
        refuse(~ignored & np.isnan(least), "a probability is missing: it is {}", least)
        refuse(~ignored & (least < 0), "a probability is negative, {}", least)
    if (wrong := ~ignored & ~(np.abs(sums - 1) <= SUM_TOLERANCE)).any():
        fault = "the probabilities sum to {}, not to 1"
        if hint := process.hint():
            refuse(wrong, f"{fault}; {hint}", sums)
        is_empty = wrong & (sums == 0)
        refuse(wrong & ~is_empty, fault, sums)
        hint = "from_mdp takes terminal=mask for states that are worth 0 and have no outcomes"
        refuse(
            is_empty & _at_all_actions(ignored | is_empty, process.state), f"{fault}; {hint}", sums
        )
        refuse(is_empty, f"{fault}; a reward of -inf forbids an action", sums)


def _at_all_actions(holds: Any, state: Any) -> Any:
    """For each pair, whether this holds for all pairs of its state."""
    batch = holds.shape[:-2]
    pairs = np.broadcast_to(holds, (*batch, *state.shape)).reshape(*batch, state.size)
    firsts = np.flatnonzero(np.diff(state.ravel(), prepend=-1))
    return np.logical_and.reduceat(pairs, firsts, axis=-1)[..., state]
