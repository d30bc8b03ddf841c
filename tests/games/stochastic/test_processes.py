from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse

import jaxdpg
from jaxdpg import InvalidGameError, StochasticGame
from tests.support.chance import forest_management, is_value

TRANSITIONS, REWARDS = forest_management()
VALUES = [26.244, 29.484, 33.484]


def changed(array, index, value):
    array = array.copy()
    array[index] = value
    return array


@pytest.mark.parametrize(
    "transitions",
    [
        TRANSITIONS,
        TRANSITIONS.tolist(),
        TRANSITIONS * (1 + 9e-6),
        sparse.csr_array(TRANSITIONS.reshape(6, 3)),
        [sparse.csr_matrix(TRANSITIONS[:, action]) for action in range(2)],
    ],
)
def test_every_form_gives_each_states_value_and_action(transitions):
    process = StochasticGame.from_mdp(transitions, REWARDS, 0.9, action_first=False)
    solution = jaxdpg.solve(process)
    np.testing.assert_allclose(solution.values, VALUES, rtol=1e-12)
    assert solution.strategy.tolist() == [0, 0, 0]
    assert jaxdpg.verify(process, solution)


def test_a_forbidden_action_keeps_the_numbers_of_the_others():
    rewards = np.stack([REWARDS, changed(REWARDS, (1, 0), -np.inf)])
    transitions = np.stack([TRANSITIONS, changed(TRANSITIONS, (1, 0), np.nan)])
    processes = StochasticGame.from_mdp(transitions, rewards, [0.9, 0.5])
    solution = jaxdpg.solve(processes)
    assert solution.strategy.tolist() == [[0, 0, 0], [0, 1, 0]]
    assert jaxdpg.verify(processes, solution)
    assert not jaxdpg.solve(processes, start=solution.strategy).stats.pivots.any()
    with pytest.raises(InvalidGameError, match="game 1: the start is illegal: state 1 has no act"):
        jaxdpg.solve(processes, start=[0, 0, 0])
    assert jaxdpg.verify(processes[1], solution[0]).reason == "state 1 has no action 0"

    graph = processes[1].as_graph()
    assert graph.names[3:] == ("v0a0", "v0a1", "v1a1", "v2a0", "v2a1")
    of_graph = jaxdpg.solve_exact(graph)
    assert is_value(graph, of_graph.values, of_graph.strategy)
    assert list(jaxdpg.solve_exact(processes[1]).values) == list(of_graph.values[:3])


def test_an_empty_batch_has_an_empty_solution():
    processes = StochasticGame.from_mdp(TRANSITIONS, REWARDS, [0.9, 0.5])
    assert len(jaxdpg.solve(processes[:0]).values) == 0


def test_exact_numbers_stay_exact_in_a_padded_batch():
    exact = StochasticGame.from_mdp(TRANSITIONS.astype(str), REWARDS, "0.9")
    tiny = StochasticGame.from_mdp([[[1]]], [[Fraction(1, 3)]], Fraction(1, 7))
    solution = jaxdpg.solve_exact(jaxdpg.stack([tiny, exact]))
    assert list(solution[0].values) == [Fraction(7, 18)]
    assert list(solution[1].values) == [Fraction(str(value)) for value in VALUES]


@pytest.mark.parametrize(
    ("transitions", "rewards", "message"),
    [
        (TRANSITIONS.swapaxes(0, 1), REWARDS, r"\[action, state, next\], as in pymdptoolbox"),
        (TRANSITIONS.swapaxes(1, 2), REWARDS, r"the axes look like \[state, next, action\]"),
        (TRANSITIONS.swapaxes(0, 2), REWARDS, "they do along axis 0, so the axes look swapped"),
        (TRANSITIONS, REWARDS.T, "the rewards' axes look swapped"),
        (REWARDS, TRANSITIONS, "the two arguments look swapped"),
        (TRANSITIONS, TRANSITIONS, "for a reward per outcome"),
        (sparse.eye_array(3), REWARDS, "a row for each state and action"),
        (sparse.eye_array(5, 3), REWARDS, "from_pairs takes rows for only the allowed pairs"),
        (sparse.eye_array(6, 3), REWARDS.ravel(), "from_pairs takes a reward for each row"),
        (sparse.eye_array(6, 3), sparse.eye_array(6, 3), "pass per_outcome=True"),
        ([sparse.eye_array(2, 3)] * 3, REWARDS, "if yours has one for each state"),
        ([sparse.eye_array(3), sparse.eye_array(2)], REWARDS, "one shape for each action"),
        (sparse.eye_array(6, 3) * 1j, REWARDS, "must hold real numbers"),
        (sparse.csr_array((6, 3)), REWARDS, "state 0, action 0: .* sum to 0"),
        (np.zeros((3, 2, 3)), REWARDS, "state 0, action 0: .* sum to 0"),
        ({0: {0: [(1, 0, 0, False)]}}, REWARDS, "from_gymnasium reads a table"),
        (TRANSITIONS, np.ones((3, 3)), "for 3 states and 2 actions, but their shape"),
        (changed(TRANSITIONS, (2, 1), 0), REWARDS, "state 2, action 1: .* sum to 0, .* -inf forb"),
        (changed(TRANSITIONS, 2, 0), REWARDS, "state 2, action 0: .* sum to 0, .* terminal=mask"),
        (changed(TRANSITIONS, (1, 0), [2, -1, 0]), REWARDS, "state 1, action 0: .* negative, -1"),
        (changed(TRANSITIONS, (1, 0, 1), np.nan), REWARDS, "state 1, action 0: .* is missing"),
        (TRANSITIONS, changed(REWARDS, (0, 1), np.inf), "state 0, action 1: the reward is inf"),
        (TRANSITIONS, changed(REWARDS, 2, -np.inf), "state 2, .* all others have the reward -inf"),
        (np.stack([TRANSITIONS] * 2), np.stack([REWARDS] * 4), "agree in the number of games"),
    ],
)
def test_bad_arrays_are_refused(transitions, rewards, message):
    with pytest.raises(InvalidGameError, match=message):
        StochasticGame.from_mdp(transitions, rewards, 0.9)
