"""QuantEcon's solvers of Markov decision processes."""

import time
from typing import Any

import numpy as np
from scipy import sparse

from jaxdpg.games.stochastic.game import DecisionProcess
from jaxdpg.games.stochastic.sparse import sparse_game_of

METHODS = {"pi": "policy iteration", "mpi": "modified policy iteration"}
_EPSILON = 1e-8  # Its values are then within half of this, which is about jaxdpg's tolerance.


def transitions_of(process: DecisionProcess) -> Any:
    """One sparse row for each state and action."""
    game = sparse_game_of(process)
    return sparse.csr_matrix(game.chances[game.row])


def solve(
    method: str, is_sparse: bool, process: DecisionProcess, _limit: float
) -> tuple[float, np.ndarray]:
    """The least seconds of three calls, without building the model, and the values."""
    from quantecon.markov import DiscreteDP

    matrix, reward, discount = transitions_of(process), process.reward, process.discount[0, 0]
    if is_sparse:
        state, action = np.divmod(np.arange(reward.size), reward.shape[1])
        problem = DiscreteDP(reward.ravel(), matrix, float(discount), state, action)
    else:
        dense = matrix.toarray().reshape(*reward.shape, -1)
        problem = DiscreteDP(reward.copy(), dense, float(discount))
    seconds = []
    for _ in range(3):
        began = time.perf_counter()
        values = problem.solve(method, epsilon=_EPSILON).v
        seconds.append(time.perf_counter() - began)
    return min(seconds), values


def values_of(method: str, transitions: Any, rewards: np.ndarray, discount: float) -> np.ndarray:
    """Builds its sparse model, and solves that."""
    from quantecon.markov import DiscreteDP

    state, action = np.divmod(np.arange(rewards.size), rewards.shape[1])
    problem = DiscreteDP(rewards.ravel(), sparse.csr_matrix(transitions), discount, state, action)
    values: np.ndarray = problem.solve(method, epsilon=_EPSILON / 10).v
    return values
