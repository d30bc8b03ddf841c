"""The three methods behind one interface, and the loop that drives them."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxdpg.kernels import attempts, baselines, control
from jaxdpg.kernels.problem import MOST_STEPS, Problem
from jaxdpg.kernels.run import Run, conclude
from jaxdpg.solution import Solution


class Method(NamedTuple):
    begin: Callable[[Problem], Run]
    advance: Callable[[Problem, Run, Array], Run]  # By at most so many steps.


METHODS = {
    "objective": Method(attempts.begin, attempts.advance),
    "strategy": Method(
        baselines.begin_strategy_improvement, baselines.repeatedly(baselines.improve_strategy)
    ),
    "value": Method(
        baselines.begin_value_iteration, baselines.repeatedly(baselines.iterate_values)
    ),
}


def solve_problem(problem: Problem) -> Solution:
    begin, advance = METHODS[problem.variant.method]
    if problem.variant.start_only:
        return conclude(problem, begin(problem))
    run = control.while_loop(
        lambda run: ~run.finished,
        lambda run: advance(problem, run, jnp.int32(MOST_STEPS - 1)),
        begin(problem),
    )
    return conclude(problem, run)
