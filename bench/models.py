"""Decision processes of the kinds in lectures and reports, beside QuantEcon's sparse solvers."""

import dataclasses
import functools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

import jaxdpg
from bench.peers import quantecon
from jaxdpg.benchmark.paths import counts_of
from jaxdpg.benchmark.results import Measurement
from jaxdpg.benchmark.studies import DEFAULT
from jaxdpg.benchmark.timing import timed
from jaxdpg.benchmark.workload import TOLERANCES, Workload

_FULL_SCALE = 10**6  # A plan's `large_vertices`, at which the models have the sizes below.
_FEWEST_STATES = 49


class Model(NamedTuple):
    transitions: sparse.csr_array  # Its rows are numbered state * actions + action.
    rewards: np.ndarray  # [states, actions]
    discount: float


def _model(
    following: Any, chance: Any, rewards: Any, discount: float, restarts: bool = False
) -> Model:
    """`following` and `chance` are [states, actions, outcomes]. The last state may lead to all."""
    states, actions = rewards.shape
    row = np.arange(states * actions).reshape(states, actions, 1)
    row, following, chance = (a.ravel() for a in np.broadcast_arrays(row, following, chance))
    matrix = sparse.csr_array(
        (chance, (row, following.clip(0, states - 1))), (rewards.size, states)
    )
    if restarts:
        anywhere = sparse.csr_array(np.full((actions, states), 1 / states))
        matrix = sparse.vstack([matrix[:-actions], anywhere], format="csr")
    return Model(matrix, rewards, discount)


def replacement(states: int) -> Model:
    """A machine wears slowly, until it is replaced."""
    wear, chance = np.arange(states), [0.1, 0.44, 0.44, 0.015, 0.005]
    following = np.outer(wear, [1, 0])[..., None] + np.arange(len(chance))
    return _model(following, chance, np.outer(wear, [-75 / states**2, 0]) - [0, 12], 0.9999)


def queue(states: int) -> Model:
    """A faster server costs more, and so do waiting customers."""
    waiting, speed = np.arange(states)[:, None], np.array([0.2, 0.35, 0.5])
    chance = np.stack([speed, 0.65 - speed, np.full(3, 0.35)], axis=1)
    return _model(waiting[..., None] + [-1, 0, 1], chance, -waiting / states - speed**2, 0.9995)


def corridor(states: int) -> Model:
    """Speed has a price, and the end a prize."""
    place, speed = np.arange(states)[:, None], np.linspace(0.2, 0.8, 4)
    rewards = np.where(place == states - 1, 100, -0.1 * 2 ** np.arange(4))
    return _model(place[..., None] + [0, 1], np.stack([1 - speed, speed], 1), rewards, 0.95, True)


def grid(states: int) -> Model:
    """A move slips to either side one time in ten."""
    side = math.isqrt(states)
    heading = (1j ** np.arange(4))[:, None] * [1, 1j, -1j]
    x, y = (axis.reshape(-1, 1, 1) for axis in np.indices((side, side)))
    x, y = (
        np.rint(at).clip(0, side - 1).astype(int) for at in (x + heading.real, y + heading.imag)
    )
    rewards = np.full((side**2, 4), -0.01)
    rewards[-1] = 1
    return _model(x * side + y, [0.8, 0.1, 0.1], rewards, 0.99, restarts=True)


def inventory(states: int) -> Model:
    """An order of up to 39 units has a fixed cost, and demand is geometric."""
    stock, order, demand = np.arange(states)[:, None], np.arange(40), np.arange(16)
    chance = 0.75**demand / (0.75**demand).sum()
    sold = np.minimum(stock, demand)
    rewards = (sold @ chance)[:, None] - 0.01 * stock - 0.2 * order - 2 * np.sign(order)
    return _model((stock - sold)[:, None] + order[:, None], chance, rewards, 0.98)


CASES = [
    *[(replacement, 2_000), (replacement, 20_000), (queue, 20_000)],
    *[(corridor, 10_000), (grid, 10_000), (inventory, 1_000)],
]


class ModelWorkload(Workload):
    @property
    def vertices(self) -> int:
        return len(self.games[0].rewards)

    def count_wrong_values(
        self, values: Any, precision: str = "float64", rounding: float = 0
    ) -> int:
        transitions, rewards, discount = self.games[0]
        best = (rewards + discount * (transitions @ values).reshape(rewards.shape)).max(axis=1)
        error = np.abs(best - values).max() / (1 - discount)
        return int(not error <= TOLERANCES[precision] * np.abs(values).max())

    def count_wrong(self, answer: Any, precision: str = "float64") -> int:
        return int(bool(answer.status or self.count_wrong_values(answer.values)))


def models(plan: Any) -> Iterator[Measurement]:
    """Ordinary decision processes; each solver's time includes building its model from SciPy's"""
    for make, size in CASES:
        model = make(max(_FEWEST_STATES, size * plan.large_vertices // _FULL_SCALE))
        workload = ModelWorkload(f"{make.__name__}, {len(model.rewards):,} states", [model])
        ours = functools.partial(_solve, model)
        yield timed(workload, DEFAULT.name, ours, workload.count_wrong, counts_of)
        peers = [_quantecon(workload, method) for method in quantecon.METHODS]
        fastest = min(peers, key=lambda row: row.seconds or math.inf)
        yield from (dataclasses.replace(row, is_reference=row is fastest) for row in peers)


def _solve(model: Model) -> jaxdpg.Solution:
    return jaxdpg.solve(jaxdpg.StochasticGame.from_mdp(*model, action_first=False))


def _quantecon(workload: ModelWorkload, method: str) -> Measurement:
    solve = functools.partial(quantecon.values_of, method, *workload.games[0])
    row = timed(
        workload, f"QuantEcon {quantecon.METHODS[method]}", solve, workload.count_wrong_values
    )
    # Its default limit of 250 rounds is no fault of its answers.
    return (
        Measurement(workload.name, row.vertices, row.solver, 1, None, failure="not converged")
        if row.wrong
        else row
    )
