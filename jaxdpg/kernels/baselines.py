"""Strategy improvement and value iteration, to compare objective improvement with."""

from collections.abc import Callable

import jax.numpy as jnp
from jax import Array

from jaxdpg.kernels import control, tolerances
from jaxdpg.kernels.certificate import Certificate, certify
from jaxdpg.kernels.cycling import new_watch, watch_strategy
from jaxdpg.kernels.improvement import local_improvements, switch
from jaxdpg.kernels.problem import Problem
from jaxdpg.kernels.run import Run, no_counts, tally
from jaxdpg.kernels.starts import choose_initial_strategies, sweep


def begin_strategy_improvement(problem: Problem) -> Run:
    run = _begin(problem)
    return run._replace(counts=tally(run.counts, iterations=1), state=new_watch())


def improve_strategy(problem: Problem, run: Run) -> Run:
    """Min switches until she plays a best response. Then Max does, which starts a new round."""
    game, (strategy, values, *_) = problem.game, run.certificate
    rounding = tolerances.rounding(values)
    better, gain = local_improvements(game, strategy, game.offsets(values), rounding)
    gain = jnp.where(gain > rounding, gain, 0)
    new_round = ~jnp.any((gain > 0) & (game.owner < 0))
    gain = jnp.where((game.owner > 0) == new_round, gain, 0)
    better = switch(problem, strategy, better, gain, run.counts.steps)
    # Rounding can undo a switch.
    watch = watch_strategy(run.state, strategy, better)
    counts = tally(run.counts, iterations=new_round, evaluations=1, steps=1)
    run = run._replace(counts=counts, state=watch)
    return _judged(problem, run, certify(problem, better), watch.cycles | ~jnp.any(gain > 0))


def begin_value_iteration(problem: Problem) -> Run:
    """Starts from 0, or from the valuation of a cold start."""
    run = _begin(problem)
    return run._replace(state=jnp.where(problem.asks("start", "warm"), 0, run.certificate.values))


def iterate_values(problem: Problem, run: Run) -> Run:
    """One sweep, and the certificate of its greedy strategy if that is new."""
    game = problem.game
    values = sweep(game, run.state)
    greedy = game.greedy(values)
    is_new = jnp.any(game.is_vertex & (greedy != run.certificate.strategy))
    certificate = control.cond(is_new, lambda: certify(problem, greedy), lambda: run.certificate)
    stalls = jnp.all(values == run.state) | ~jnp.all(jnp.isfinite(values))
    counts = tally(run.counts, iterations=1, evaluations=is_new, steps=1)
    return _judged(problem, run._replace(counts=counts, state=values), certificate, stalls)


def repeatedly(move: Callable[[Problem, Run], Run]) -> Callable[[Problem, Run, Array], Run]:
    def advance(problem: Problem, run: Run, steps: Array) -> Run:
        pause = run.counts.steps + steps
        return control.while_loop(
            lambda run: ~run.finished & (run.counts.steps < pause),
            lambda run: move(problem, run),
            run,
        )

    return advance


def _begin(problem: Problem) -> Run:
    no = jnp.bool_(False)
    certificate = choose_initial_strategies(problem, no).certificate
    run = Run(certificate, tally(no_counts(), evaluations=1), no, no, ())
    return _judged(problem, run, certificate, ~problem.game.valid)


def _judged(problem: Problem, run: Run, certificate: Certificate, stuck: Array) -> Run:
    ends = certificate.meets(problem.tolerance) | (certificate.violations == 0) | stuck
    out_of_steps = ~ends & (run.counts.steps >= problem.max_steps)
    return Run(certificate, run.counts, ends | out_of_steps, out_of_steps, run.state)
