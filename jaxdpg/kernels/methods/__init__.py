"""The table of methods. Each is a start, and steps that a driver repeats while they are due."""

from collections.abc import Callable
from typing import Any, NamedTuple

from jaxdpg.kernels import objective
from jaxdpg.kernels.methods import interior, rounds, strategy, value
from jaxdpg.kernels.problem import Problem
from jaxdpg.kernels.run import Run, Stage
from jaxdpg.kernels.search import dual_phase


class Method(NamedTuple):
    start: Callable[[Problem, Run], Any]  # Gives its state: a named tuple with a field `run`.
    steps: dict[Stage, Callable[[Problem, Any], Any]]


ROUNDS = Method(rounds.start, {Stage.CERTIFY: rounds.step})  # Before and after Algorithm 1.
METHODS = {
    "objective": Method(
        objective.start, {Stage.DUAL_PHASE: dual_phase.step, Stage.STEP: objective.step}
    ),
    "interior": Method(interior.start, {Stage.STEP: interior.step}),
    "strategy": Method(strategy.start, {Stage.STEP: strategy.step}),
    "value": Method(value.start, {Stage.STEP: value.step}),
}
