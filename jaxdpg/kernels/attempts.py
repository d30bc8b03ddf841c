"""Runs objective improvement until its strategy has a certificate.

The simplex works on a perturbed game, in floating point. If it gets stuck, or its strategy fails
on the true game, it restarts from that strategy with fresh offsets and fresh draws.
"""

import jax
import jax.numpy as jnp
from jax import Array

from jaxdpg.kernels import control, tolerances
from jaxdpg.kernels.certificate import certify
from jaxdpg.kernels.objective import improve_objective
from jaxdpg.kernels.problem import Problem
from jaxdpg.kernels.run import Run, no_counts, tally
from jaxdpg.kernels.search import Move, Search, begin_search
from jaxdpg.kernels.starts import choose_initial_strategies

MOST_RESTARTS = 8


def begin(problem: Problem) -> Run:
    start = choose_initial_strategies(problem, problem.asks("start", "warm"))
    # If σ's own basis is feasible, then f_σ = 0 there, and the first linear program is solved.
    solved = start.certificate.meets(problem.strict_tolerance)
    counts = tally(
        no_counts(), linear_programs=solved, iterations=start.sweeps, evaluations=start.evaluations
    )
    shapes = jax.eval_shape(
        lambda: begin_search(problem, problem.given, problem.tolerance, solved, counts)
    )
    search = jax.tree.map(lambda shape: jnp.zeros(shape.shape, shape.dtype), shapes)
    search = search._replace(move=jnp.int32(Move.NOT_BEGUN))
    return Run(start.certificate, counts, solved | ~problem.game.valid, jnp.bool_(False), search)


def advance(problem: Problem, run: Run, steps: Array) -> Run:
    """Goes on for some steps, or to the end of an attempt."""
    search = resume(problem, run)
    return review(problem, improve_objective(problem, search, search.counts.steps + steps))


def resume(problem: Problem, run: Run) -> Search:
    """The search that is under way, or a new one from the run's strategy."""
    settings, ended = problem.settings, run.state.move
    restarts = ended != Move.NOT_BEGUN
    counts = tally(run.counts, restarts=restarts)
    noise = tolerances.default_noise(problem.strict_tolerance)
    # Being stuck calls for noise. Failing on the true game shows that there was too much.
    less = jnp.where(ended == Move.SOLVED, jnp.exp2(-5 * counts.restarts.astype(noise.dtype)), 1)
    noise = jnp.where(restarts | (settings.noise < 0), noise * less, settings.noise)
    biased = settings.offset_factors | (ended == Move.STUCK)
    search: Search = control.cond(
        run.state.running,
        lambda: run.state,
        lambda: begin_search(problem, run.certificate.strategy, noise, biased, counts),
    )
    return search


def review(problem: Problem, search: Search) -> Run:
    certificate = certify(problem, search.strategy)
    out_of_steps = search.move == Move.OUT_OF_STEPS
    hopeless = (certificate.violations == 0) | (search.counts.restarts >= MOST_RESTARTS)
    ends = certificate.meets(problem.tolerance) | hopeless | out_of_steps
    return Run(certificate, search.counts, ~search.running & ends, out_of_steps, search)
