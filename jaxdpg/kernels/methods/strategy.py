"""Strategy improvement, to compare objective improvement with."""

import functools
from typing import NamedTuple

import jax.numpy as jnp

from jaxdpg.kernels import tolerances
from jaxdpg.kernels.arrays import some
from jaxdpg.kernels.certificate import Certificate, certify
from jaxdpg.kernels.methods.judging import judged, judged_after
from jaxdpg.kernels.methods.starts import cold_start
from jaxdpg.kernels.problem import Problem
from jaxdpg.kernels.run import Ending, Run
from jaxdpg.kernels.search.cycling import Watch, new_watch, watch_strategy
from jaxdpg.kernels.search.improvements import local_improvements, switch


class Improvement(NamedTuple):
    run: Run
    certificate: Certificate
    watch: Watch  # Rounding can undo a switch.


def start(problem: Problem, run: Run) -> Improvement:
    certificate = certify(problem, cold_start(problem, run.strategy))
    run = run.counting(iterations=1, evaluations=1)
    return judged(problem, Improvement(run, certificate, new_watch()))


def step(problem: Problem, now: Improvement) -> Improvement:
    return judged_after(problem, functools.partial(_improve, problem), now)


def _improve(problem: Problem, now: Improvement) -> Improvement:
    """Min switches until she plays a best response. Then Max switches, for a new round."""
    game, (strategy, values, *_, faults) = problem.game, now.certificate
    rounding = jnp.where(faults.some_wrong, 0, tolerances.rounding(values))
    better, gain = local_improvements(game, strategy, game.offsets(values), rounding)
    gain = jnp.where((gain > rounding) & (faults.wrong | ~faults.some_wrong), gain, 0)
    new_round = ~some((gain > 0) & (game.owner < 0))
    gain = jnp.where((game.owner > 0) == new_round, gain, 0)
    better = switch(problem, strategy, better, gain, now.run.counts.steps)
    watch = watch_strategy(now.watch, strategy, better)
    run = now.run.counting(iterations=new_round, evaluations=1, steps=1)
    run = run.ended_if(watch.cycles | ~some(gain > 0), Ending.STUCK)
    return Improvement(run, certify(problem, better), watch)
