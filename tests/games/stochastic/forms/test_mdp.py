from fractions import Fraction

import jax
import numpy as np
import pytest
from scipy import sparse

import jaxdpg
from jaxdpg import InvalidGameError, StochasticGame, reference
from tests.support.chance import assert_same_process, forest_management

pytestmark = pytest.mark.filterwarnings("error")
from_mdp = StochasticGame.from_mdp

P = np.array([[[0.5, 0.5], [0, 1]], [[1, 0], [0.25, 0.75]]])
R = np.array([[1, 0], [0, 2]])
PER_OUTCOME = np.array([[[2, 0], [0, 0]], [[0, 0], [8, 0]]])
STACKED = sparse.vstack([sparse.csr_array(P[:, action]) for action in range(2)])

TRANSITIONS, REWARDS = forest_management()
GAINS = np.arange(18.0).reshape(3, 2, 3)
FORMATS = ["bsr", "coo", "csc", "csr", "dia", "dok", "lil"]


def layouts(array):
    """Each way to write [state, action, next], with its `action_first`."""
    for first, ordered in ((False, array), (True, array.swapaxes(0, 1))):
        flat = sparse.coo_array(ordered.reshape(-1, 3))
        for given in (
            ordered,
            ordered.tolist(),
            sparse.coo_array(ordered),
            sparse.csr_matrix(flat),
        ):
            yield given, first
        yield from ((flat.asformat(name), first) for name in FORMATS)
    yield from (([sparse.coo_array(m).asformat(name) for m in ordered], True) for name in FORMATS)
    yield (sparse.csr_array(ordered[0]), ordered[1]), True


@pytest.mark.parametrize(
    ("arguments", "keywords", "values"),
    [
        ((P, R, 0.9), {}, [15.8065, 17.0968]),
        ((sparse.coo_array(P), R, 0.9), {}, [15.8065, 17.0968]),
        ((P, PER_OUTCOME, 0.9), {"per_outcome": True}, [15.8065, 17.0968]),
        ((P, R, [[0.9], [0.5]]), {}, [5.3043, 4.2609]),
        ((P, R, [[0.9, 0.9], [0.5, 0.5]]), {}, [5.3043, 4.2609]),
        ((STACKED, [[0, 1], [2, 0]], 0.9), {"action_first": True}, [14.7368, 15.2632]),
        ((STACKED, [[0, 1], [2, 0]], 0.9), {}, [16.3636, 20]),
        ((P, [1, 0], 0.5), {}, [1.6, 0.8]),
        ((P, R, 0.9), {"terminal": [False, True]}, [1.8182, 0]),
    ],
)
def test_the_values_of_each_form(arguments, keywords, values):
    process = from_mdp(*arguments, **{"action_first": False} | keywords)
    assert reference.solve(process).values.round(4).tolist() == values


def test_all_layouts_are_one_process():
    plain = from_mdp(TRANSITIONS, (TRANSITIONS * GAINS).sum(axis=-1), 0.9)
    for transitions, first in layouts(TRANSITIONS):
        assert_same_process(from_mdp(transitions, plain.reward, 0.9, action_first=first), plain)
        for rewards in (given for given, order in layouts(GAINS) if order == first):
            process = from_mdp(transitions, rewards, 0.9, action_first=first, per_outcome=True)
            assert_same_process(process, plain)


@pytest.mark.parametrize("kind", [np.asarray, sparse.coo_array])
@pytest.mark.parametrize("batched", ["transitions", "rewards", "discount", "terminal", "all"])
def test_any_argument_may_be_a_batch(kind, batched):
    pairs = {
        "transitions": np.stack([TRANSITIONS, np.eye(3)[[[0, 1], [2, 2], [1, 0]]]]),
        "rewards": np.stack([GAINS, -GAINS]),
        "discount": np.array([[[0.1], [0.2], [0.3]], [[0.6], [0.5], [0.4]]]),
        "terminal": np.array([[False, False, True], [True, False, False]]),
    }

    def process(index):
        given = {name: two[index if batched in (name, "all") else 0] for name, two in pairs.items()}
        matrices = kind(given.pop("transitions")), kind(given.pop("rewards"))
        return from_mdp(*matrices, **given, per_outcome=True)

    for index, game in enumerate(process(slice(None))):
        assert_same_process(game, process(index))


@pytest.mark.parametrize(
    ("arguments", "keywords", "warning", "games"),
    [
        ((P, R, 0.9), {}, "action_first=True", ()),
        ((STACKED, R, 0.9), {}, "action_first=True", ()),
        ((P, PER_OUTCOME, 0.9), {"action_first": False}, "per_outcome=True", (2,)),
        ((P, R, [0.9, 0.5]), {"action_first": False}, r"per state, pass the shape \(2, 1\)", (2,)),
    ],
)
def test_two_readings_give_a_warning(arguments, keywords, warning, games):
    with pytest.warns(UserWarning, match=warning) as caught:
        assert from_mdp(*arguments, **keywords).reward.shape[:-2] == games
    assert [one.filename for one in caught] == [__file__]


def test_a_batch_can_be_asked_for():
    assert len(from_mdp(P, PER_OUTCOME, 0.9, action_first=False, per_outcome=False)) == 2
    assert len(from_mdp(P, R, [[[0.9]], [[0.5]]], action_first=False)) == 2
    assert len(from_mdp(TRANSITIONS, REWARDS, [0.9, 0.5])) == 2
    assert len(from_mdp([TRANSITIONS] * 4, np.ones((4, 3)), 0.9)) == 4


@pytest.mark.parametrize("anything", [0, np.nan, -1, -np.inf])
def test_a_terminal_states_numbers_are_ignored(anything):
    transitions, rewards = TRANSITIONS.copy(), REWARDS.astype(float)
    transitions[1], rewards[1] = [0, 1, 0], 0
    expected = from_mdp(transitions, rewards, 0.9)
    transitions[1] = rewards[1] = anything
    for given in (transitions, sparse.coo_array(transitions)):
        assert_same_process(from_mdp(given, rewards, 0.9, terminal=[0, 1, 0]), expected)


def test_only_a_possible_outcomes_reward_counts():
    transitions, gains = TRANSITIONS.copy(), np.where(TRANSITIONS > 0, 1, np.nan)
    gains[0, 0, 0] = gains[1, 1] = -np.inf
    transitions[1, 1] = 0
    process = from_mdp(transitions, gains, 0.9, per_outcome=True)
    assert process.reward.tolist() == [[-np.inf, 1], [1, -np.inf], [1, 1]]


def test_exact_numbers_stay_exact():
    transitions = [[["1/3", "2/3"]], [[0, 0]]]
    keywords = {"per_outcome": True, "terminal": [False, True]}
    process = from_mdp(transitions, [[[1, 2]], [[5, 5]]], [["1/7"], ["0.1"]], **keywords)
    assert list(jaxdpg.solve_exact(process, precision="exact").values) == [Fraction(7, 4), 0]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"discount": 1}, "this is 1.*average rewards are outside the project"),
        ({"discount": None}, "average rewards are outside the project"),
        ({"discount": "average"}, "average rewards are outside the project"),
        ({"discount": [[0.5], [2], [0.5]]}, r"^a discount must lie in \[0, 1\), but this is 2.0$"),
        ({"discount": np.zeros((2, 3))}, r"discount\[state, action\] within the shape \(3, 2\)"),
        ({"terminal": [2]}, "True or False for each of the 3 states"),
        ({"terminal": [0, 1, 2]}, "True or False for each of the 3 states"),
        ({"per_outcome": True}, "need the shape of the transitions"),
        ({"action_first": True}, "pass action_first=False"),
    ],
)
def test_bad_keywords_are_refused(keywords, message):
    with pytest.raises(InvalidGameError, match=message):
        from_mdp(TRANSITIONS, REWARDS, **{"discount": 0.9} | keywords)


def test_the_forms_under_jit_vmap_and_grad():
    def total(solve, transitions, gains, discount, terminal):
        keywords = {"action_first": True, "per_outcome": True, "terminal": terminal}
        return solve(from_mdp(transitions, gains, discount, **keywords)).values.sum()

    gains = GAINS.swapaxes(0, 1).copy()
    gains[1, 0, 0] = -np.inf
    numbers = TRANSITIONS.swapaxes(0, 1), gains, np.array([[0.9], [0.8], [0.7]])
    masks = np.array([[False, False, True], [False, False, False]])
    traced = jax.value_and_grad(lambda *given: total(jaxdpg.solve_one, *given), (0, 1, 2))
    with jax.enable_x64(True):
        mapped = jax.jit(jax.vmap(traced, (None, None, None, 0)))
        totals, gradients = jax.device_get(mapped(*numbers, masks))
    rng = np.random.default_rng(0)
    steps = [1e-6 * rng.uniform(size=array.shape) * (array > 0) for array in numbers]
    for game, mask in enumerate(masks):
        assert totals[game] == pytest.approx(total(reference.solve, *numbers, mask))
        moved = ([a + sign * b for a, b in zip(numbers, steps, strict=True)] for sign in (1, -1))
        after, before = (total(reference.solve, *one, mask) for one in moved)
        change = sum((one[game] * step).sum() for one, step in zip(gradients, steps, strict=True))
        assert change == pytest.approx((after - before) / 2, rel=1e-6)


def test_rewards_may_be_traced_beside_sparse_transitions():
    def rewards(gains):
        return from_mdp(sparse.coo_array(TRANSITIONS), gains, 0.9, per_outcome=True).reward.sum()

    gradient = jax.jit(jax.grad(rewards))(np.stack([GAINS, GAINS]))
    np.testing.assert_allclose(gradient, [TRANSITIONS] * 2, rtol=1e-6)
