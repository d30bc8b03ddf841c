"""Value iteration, to compare objective improvement with."""

import functools
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxdpg.kernels.arrays import every, some
from jaxdpg.kernels.certificate import Certificate, certify
from jaxdpg.kernels.methods.judging import judged, judged_after
from jaxdpg.kernels.methods.starts import cold_start
from jaxdpg.kernels.problem import Problem
from jaxdpg.kernels.run import Ending, Run


class Iteration(NamedTuple):
    run: Run
    certificate: Certificate
    values: Array  # [n]


def start(problem: Problem, run: Run) -> Iteration:
    """From 0, or from the valuation of a cold start."""
    certificate = certify(problem, cold_start(problem, run.strategy))
    values = jnp.where(problem.settings.asks("start", "warm"), 0, certificate.values)
    return judged(problem, Iteration(run.counting(evaluations=1), certificate, values))


def step(problem: Problem, now: Iteration) -> Iteration:
    return judged_after(problem, functools.partial(_iterate, problem), now)


def _iterate(problem: Problem, now: Iteration) -> Iteration:
    """One step, and the certificate of its greedy strategy if that is new."""
    game = problem.game
    values = game.iterate(now.values)
    greedy = game.greedy(values)
    is_new = some(game.is_vertex & (greedy != now.certificate.strategy))
    certificate = problem.driver.seldom(is_new, lambda: certify(problem, greedy), now.certificate)
    stalls = every(values == now.values) | ~every(jnp.isfinite(values))
    run = now.run.counting(iterations=1, evaluations=is_new, steps=1)
    return Iteration(run.ended_if(stalls, Ending.STUCK), certificate, values)
