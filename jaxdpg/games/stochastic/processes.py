"""Turns the arrays of a Markov decision process into checked lists of each action's outcomes."""

import sys
from typing import Any

import numpy as np

from jaxdpg.errors import InvalidGameError
from jaxdpg.games import validation
from jaxdpg.games.labels import Labels
from jaxdpg.games.stochastic.edges import SUM_TOLERANCE, as_numbers, without
from jaxdpg.games.stochastic.indexing import library_of
from jaxdpg.games.stochastic.outcomes import Outcomes, outcomes_of_dense, outcomes_of_sparse
from jaxdpg.games.validation import Coefficients, first_true, frozen, is_traced

_LAYOUT = "transitions[state, action, next] and rewards[state, action]"


def checked_process(
    transitions: Any, rewards: Any, discount: Any
) -> tuple[list[Any], list[Labels | None]]:
    """The arrays of a `DecisionProcess`, and its labels."""
    reward, discounts = _as_rewards(rewards), validation.as_discounts(discount)
    dense, shape = None, reward.floats.shape
    if (matrices := _as_sparse(transitions)) is None:
        dense = as_numbers(transitions, "transitions")
        _check_shapes(dense.shape, shape)
        given = validation.as_probabilities(dense) if dense.dtype == object else Coefficients(dense)
        dense, outcomes = given.floats, outcomes_of_dense(given, dense.shape[:-3])
    else:
        size = (len(matrices) * matrices[0].shape[0], matrices[0].shape[1])
        if len(shape) not in (2, 3) or size != (shape[-2] * shape[-1], shape[-2]):
            raise InvalidGameError(
                "sparse transitions need a row for each state and action, at state * actions + "
                f"action, beside rewards[state, action], but the shapes are {size} and {shape}"
            )
        outcomes = outcomes_of_sparse(matrices, ())
    batch = _common_batch(outcomes.probability.shape[:-1], shape[:-2], discounts.floats.shape)
    states, actions = shape[-2:]
    state, action = np.indices((states, actions), np.int32)
    row = action * states + state if len(matrices or ()) > 1 else state * actions + action
    if not is_traced(outcomes.probability):
        _check(outcomes, row, reward.floats, batch, dense)

    def spread(array: Any, shape: tuple[int, ...]) -> Any:
        return None if array is None else library_of(array).broadcast_to(array, (*batch, *shape))

    floats = discounts.floats[..., None, None]
    exact = None if discounts.exact is None else discounts.exact[..., None, None]
    per_pair = state, action, frozen(reward.floats, shape), frozen(floats, floats.shape), row
    arrays = [
        *(spread(array, row.shape) for array in per_pair),
        *(spread(array, array.shape[-1:]) for array in outcomes[:3]),
        np.zeros((*batch, states, outcomes.widest, 0), bool),
    ]
    exact = (reward.exact, spread(exact, row.shape), outcomes.exact)
    return arrays, _labels(batch, exact, (2, 2, 1))


def _as_rewards(given: Any) -> Coefficients:
    array = as_numbers(given, "rewards")
    if array.dtype != object:
        return Coefficients(array)
    forbidden = array == -np.inf
    # With three axes or more, a message names no edge.
    floats, exact = validation.as_weights(without(array, forbidden)[None, None])
    return Coefficients(np.where(forbidden, -np.inf, floats[0, 0]), exact[0, 0])


def _as_sparse(given: Any) -> Any:
    """A list of matrices, if the transitions are SciPy's."""
    if not (sparse := sys.modules.get("scipy.sparse")):
        return None
    if sparse.issparse(given):
        return [given]
    is_list = isinstance(given, list | tuple) or getattr(given, "dtype", None) == np.dtype(object)
    if not (is_list and len(given) and all(map(sparse.issparse, given))):
        return None
    if len({one.shape for one in given}) > 1:
        raise InvalidGameError("the actions' matrices differ in shape")
    return list(given)


def _check_shapes(transitions: tuple[int, ...], rewards: tuple[int, ...]) -> None:
    hint = "a batch adds a first axis"
    if len(transitions) in (3, 4) and len(rewards) in (2, 3):
        first, second, third = transitions[-3:]
        if first == third and rewards[-2:] == (first, second):
            if 0 in transitions[-3:]:
                raise InvalidGameError("the process has no states or no actions")
            return
        if second == third != first:
            hint = (
                "the axes look like [action, state, next], as in pymdptoolbox; "
                "pass numpy.swapaxes(transitions, -3, -2)"
            )
        elif first == second != third:
            hint = "the axes look like [state, next, action]; pass numpy.swapaxes(..., -2, -1)"
        elif rewards == transitions:
            hint = "for a reward per outcome, pass (transitions * rewards).sum(axis=-1)"
        elif rewards[-2:] == (second, first):
            hint = "the rewards' axes look swapped; pass numpy.swapaxes(rewards, -2, -1)"
    elif len(rewards) == len(transitions) + 1:
        hint = "the two arguments look swapped"
    raise InvalidGameError(
        f"expected {_LAYOUT}, but their shapes are {transitions} and {rewards}: {hint}"
    )


def _common_batch(*shapes: tuple[int, ...]) -> tuple[int, ...]:
    if len(shapes[-1]) > 1 or len(set(shapes) - {()}) > 1:
        raise InvalidGameError(
            "transitions, rewards and discount must agree in the number of games, "
            f"but their leading axes are {', '.join(map(str, shapes))}"
        )
    return max(shapes)


def _check(outcomes: Outcomes, row: Any, reward: Any, batch: tuple[int, ...], dense: Any) -> None:
    """The rows of forbidden actions may hold anything."""
    shape = (*batch, *reward.shape[-2:])

    def refuse(wrong: Any, fault: str, numbers: Any) -> None:
        if wrong.any():
            index = first_true(np.broadcast_to(wrong, shape))
            place = zip(("game", "state", "action")[-len(index) :], index, strict=True)
            where = ", ".join(f"{axis} {at}" for axis, at in place)
            number = np.broadcast_to(numbers, shape)[index]
            raise InvalidGameError(f"{where}: {fault.format(f'{number:.9g}')}")

    sums = outcomes.reduced(np.add, outcomes.probability)[..., row]
    if is_traced(reward):  # Then only the solver can tell if an action without outcomes is allowed.
        forbidden = sums == 0
    else:
        refuse(~(reward < np.inf), "the reward is {}; only -inf may stand for no number", reward)
        forbidden = reward == -np.inf
        refuse(
            forbidden.all(axis=-1, keepdims=True), "this and all others have the reward {}", reward
        )
    if not outcomes.probability.min(initial=0) >= 0:
        least = outcomes.reduced(np.minimum, outcomes.probability)[..., row]
        refuse(~forbidden & np.isnan(least), "a probability is missing: it is {}", least)
        refuse(~forbidden & (least < 0), "a probability is negative, {}", least)
    if (wrong := ~forbidden & ~(np.abs(sums - 1) <= SUM_TOLERANCE)).any():
        refuse(wrong, "the probabilities sum to {}, not to 1" + _hint(dense, sums[sums == 0]), sums)


def _hint(dense: Any, zero_sums: Any) -> str:
    for axis in () if dense is None else (-3, -2):
        if (np.abs(dense.sum(axis=axis) - 1) <= SUM_TOLERANCE).all():
            return f"; they do along axis {dense.ndim + axis}, so the axes look swapped: {_LAYOUT}"
    return "; a reward of -inf forbids an action" if len(zero_sums) else ""


def _labels(
    batch: tuple[int, ...], exact: tuple[Any, ...], ranks: tuple[int, ...]
) -> list[Labels | None]:
    """Each game's exact numbers, in the shapes of its arrays. One game's have these ranks."""
    if all(numbers is None for numbers in exact):
        return []

    def of(game: tuple[int, ...], numbers: Any, rank: int) -> Any:
        return numbers if numbers is None or numbers.ndim == rank else numbers[*game, ...]

    return [
        Labels(None, *(of(game, *pair) for pair in zip(exact, ranks, strict=True)))
        for game in np.ndindex(batch)
    ]
