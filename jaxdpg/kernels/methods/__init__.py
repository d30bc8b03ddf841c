"""The table of methods. Each is a start, and steps that a driver repeats while they are due."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

from jaxdpg.kernels import objective
from jaxdpg.kernels.methods import interior, rounds, strategy, value
from jaxdpg.kernels.problem import Problem
from jaxdpg.kernels.run import Run, Stage
from jaxdpg.kernels.search import dual_phase

Step: TypeAlias = Callable[[Problem, Any], Any]


class Method(NamedTuple):
    start: Callable[[Problem, Run], Any]  # Gives its state: a named tuple with a field `run`.
    steps: dict[Stage, Step]
    joined: Step | None = None  # Where there are several: all in one, without their common code.


ROUNDS = Method(rounds.start, {Stage.CERTIFY: rounds.step})  # Before and after Algorithm 1.
METHODS = {
    "objective": Method(
        objective.start,
        {Stage.DUAL_PHASE: dual_phase.step, Stage.STEP: objective.step},
        functools.partial(objective.step, reach_h=dual_phase.reach_h),
    ),
    "interior": Method(interior.start, {Stage.STEP: interior.step}),
    "strategy": Method(strategy.start, {Stage.STEP: strategy.step}),
    "value": Method(value.start, {Stage.STEP: value.step}),
}
