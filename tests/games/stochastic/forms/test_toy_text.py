from fractions import Fraction

import gymnasium
import jax
import numpy as np
import pytest

import jaxdpg
from jaxdpg import InvalidGameError, StochasticGame, reference
from jaxdpg.games.stochastic.sparse import sparse_game_of

from_gymnasium = StochasticGame.from_gymnasium
TOY_TEXT = [
    name for name, spec in gymnasium.registry.items() if "toy_text" in str(spec.entry_point)
]
BLACKJACK, TAXI = (next(name for name in TOY_TEXT if kind in name) for kind in ("Black", "Taxi"))
COIN = [{3: [("1/3", 0, 1, False), ("2/3", 0, 4, True)]}]


def value_iteration(table, discount):
    pairs = [(state, action) for state in table for action in table[state]]
    entries = [(*pair, *one) for pair in pairs for one in table[pair[0]][pair[1]]]
    state, action, chance, successor, reward, ends = map(np.array, zip(*entries, strict=True))
    values = np.zeros(len(table))
    for _ in range(400):
        offers = np.zeros((len(table), action.max() + 1))
        np.add.at(offers, (state, action), chance * (reward + discount * ~ends * values[successor]))
        values = offers.max(axis=1)
    return values, offers


@pytest.mark.parametrize(
    ("name", "options"),
    [*((name, {}) for name in TOY_TEXT if name != BLACKJACK), (TAXI, {"is_rainy": True})],
)
def test_every_action_of_every_table_is_worth_what_value_iteration_says(name, options):
    env = gymnasium.make(name, **options)
    values, offers = value_iteration(env.unwrapped.P, 0.9)
    game = sparse_game_of(from_gymnasium(env, 0.9))
    found = game.weight + game.discount * (game.chances @ values)[game.row]
    np.testing.assert_allclose(found, offers.ravel(), atol=1e-12)


def test_a_solution_has_one_entry_per_state():
    table = gymnasium.make("FrozenLake-v1").unwrapped.P
    for discount in (0.9, "0.9"):
        solution = reference.solve(from_gymnasium(table, discount))
        np.testing.assert_allclose(solution.values, value_iteration(table, 0.9)[0], atol=1e-12)


def test_exact_numbers_stay_exact():
    solution = jaxdpg.solve_exact(from_gymnasium(COIN, "0.9"), precision="exact")
    assert (list(solution.values), list(solution.strategy)) == ([Fraction(30, 7)], [3])


def test_the_discount_may_be_batched_and_traced():
    assert from_gymnasium(COIN, [0.3, 0.6]).discount[:, 0, 3] == pytest.approx([0.1, 0.2])
    slope = jax.jit(jax.grad(lambda discount: from_gymnasium(COIN, discount).discount[0, 3]))
    assert float(slope(0.9)) == pytest.approx(1 / 3)


@pytest.mark.parametrize(
    ("env", "message"),
    [
        (gymnasium.make(BLACKJACK), "BlackjackEnv has no table"),
        (gymnasium.make(TAXI, fickle_passenger=True), "leaves out the fickle passenger"),
        ({1: {0: [(1, 1, 0, False)]}}, "with none left out"),
        ({"a": {0: [(1, 0, 0, False)]}}, "numbered from 0"),
        ([[[(1, 0, 0)]]], "a list of .probability, next state, reward, terminated"),
        ([[[(1, 0, 0, False)], [(1, 1, 0, False)]]], "state 0, action 1: a next state is not in"),
        ([[[(1, 0, False, -5)]]], "terminated is not True or False"),
        ([[[(2, 0, 0, False), (-1, 0, 0, True)]]], "a probability is negative"),
        ([[[(0.5, 0, 0, False), (0.25, 0, 0, True)]]], "sum to 0.75"),
    ],
)
def test_what_is_no_table_is_refused(env, message):
    with pytest.raises(InvalidGameError, match=message):
        from_gymnasium(env, 0.9)
