from fractions import Fraction

import jax
import numpy as np
import pytest
from scipy import sparse

import jaxdpg
from jaxdpg import InvalidGameError, StochasticGame, reference
from tests.support.chance import assert_same_process, forest_management

pytestmark = pytest.mark.filterwarnings("error")

TRANSITIONS, REWARDS = forest_management()
STATE, ACTION = np.array([2, 0, 1, 2, 0]), np.array([1, 0, 1, 0, 1])
GIVEN = {
    "state": STATE,
    "action": ACTION,
    "transitions": TRANSITIONS[STATE, ACTION],
    "rewards": REWARDS[STATE, ACTION],
    "discount": 0.9,
}


def from_pairs(**changes):
    return StochasticGame.from_pairs(**GIVEN | changes)


@pytest.mark.parametrize("kind", [np.asarray, sparse.csr_array, sparse.lil_matrix])
def test_pairs_in_any_order_are_the_process_that_forbids_the_others(kind):
    rewards = np.where([[0, 0], [1, 0], [0, 0]], -np.inf, REWARDS)
    discount = np.arange(6).reshape(3, 2) / 10
    pairs = from_pairs(
        transitions=kind(GIVEN["transitions"]), discount=discount[STATE, ACTION, None]
    )
    full = StochasticGame.from_mdp(TRANSITIONS, rewards, discount)
    for process in (pairs, *jaxdpg.stack([pairs, full])):
        assert_same_process(process, full)


def test_a_strategy_holds_the_actions_as_given():
    process, best = from_pairs(action=10**9 * ACTION + 5), [5, 10**9 + 5, 5]
    assert repr(process) == "<decision process of 3 states and 5 pairs>"
    solution = jaxdpg.solve(process, start=[10**9 + 5] * 3)
    assert solution.strategy.tolist() == best
    assert jaxdpg.verify(process, solution)
    assert list(jaxdpg.solve_exact(process).strategy) == best
    assert list(jaxdpg.trace(process, start="first", precision="exact")[-1].strategy) == best
    with pytest.raises(InvalidGameError, match="state 1 has no action 5"):
        jaxdpg.solve(process, start=[5, 5, 5])


def test_exact_numbers_stay_with_their_pairs():
    arguments = [1, 0], [0, 0], [[0, 1], ["1/3", "2/3"]], ["1/7", 0], [["1/2"], ["0.3"]]
    solution = jaxdpg.solve_exact(StochasticGame.from_pairs(*arguments), precision="exact")
    assert list(solution.values) == [Fraction(4, 63), Fraction(2, 7)]


def test_the_numbers_may_be_batched_and_traced():
    rewards = np.stack([GIVEN["rewards"], -GIVEN["rewards"]])

    def first_value(rewards):
        return jaxdpg.solve_one(from_pairs(rewards=rewards)).values[0]

    with jax.enable_x64(True):
        values, slopes = jax.device_get(jax.jit(jax.vmap(jax.value_and_grad(first_value)))(rewards))
    expected = [reference.solve(game).values[0] for game in from_pairs(rewards=rewards)]
    np.testing.assert_allclose([values, (slopes * rewards).sum(axis=1)], [expected] * 2, atol=1e-12)


@pytest.mark.parametrize("games", [3, 5])
def test_a_discount_for_each_state_or_pair_is_a_batch_with_a_warning(games):
    with pytest.warns(UserWarning, match=r"per pair, pass the shape \(5, 1\)"):
        assert len(from_pairs(discount=[0.5] * games)) == games


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"action": [1, 0, 1, 1, 1]}, "state 2, action 1 is listed twice"),
        ({"state": [2, 0, 0, 2, 0], "action": range(5)}, "state 1 has no action"),
        ({"state": STATE + 1}, "each state must be an integer from 0 to 2"),
        ({"action": ACTION - 1}, "each action must be an integer from 0"),
        ({"action": ACTION / 2}, "each action must be an integer from 0"),
        ({"action": list("ababa")}, "each action must be an integer from 0"),
        ({"action": [0, 1]}, "one action for each of 5 pairs"),
        ({"rewards": REWARDS}, "a reward for each of 5 pairs"),
        ({"discount": [[0.5]] * 3}, r"discount\[pair, 1\]"),
        ({"transitions": GIVEN["transitions"] * [[1], [1], [2], [1], [1]]}, "state 1, action 1: "),
    ],
)
def test_bad_pairs_are_refused(changes, message):
    with pytest.raises(InvalidGameError, match=message):
        from_pairs(**changes)
