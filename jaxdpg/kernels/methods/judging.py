"""The stopping test of the methods that certify their strategies as they go.

Their states have a field `certificate`.
"""

from typing import Any

import chex
from jax import Array

from jaxdpg.kernels.certificate import Certificate, concluded
from jaxdpg.kernels.driver import Move, Running
from jaxdpg.kernels.problem import Problem
from jaxdpg.kernels.run import Ending, Stage


def stops(problem: Problem, state: Any) -> Array:
    """Whether the certificate is good enough, or cannot improve."""
    certificate: Certificate = state.certificate
    has_ended: Array = state.run.ending != Ending.NONE
    return certificate.meets(problem.tolerance) | (certificate.violations == 0) | has_ended


def judged(problem: Problem, state: Running) -> Running:
    """Ends the run, or keeps it going."""
    chex.assert_shape([state.certificate.strategy, state.certificate.values], (problem.game.n,))
    run = concluded(
        problem, state.run.due_for(Stage.STEP), state.certificate, stops(problem, state)
    )
    after: Running = state._replace(run=run)
    return after


def judged_after(problem: Problem, move: Move[Any], state: Running) -> Running:
    def is_due(now: Any) -> Any:
        return ~stops(problem, now) & (now.run.due == Stage.STEP)

    return judged(problem, problem.driver.take_steps(is_due, move, state))
