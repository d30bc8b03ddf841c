"""Evaluates a joint strategy on the unperturbed game, and bounds its distance from the value.

Nothing here knows how the strategy was found. docs/algorithm.md derives the bound.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxdpg.kernels import tolerances
from jaxdpg.kernels.arrays import count, every, has_subnormal, highest, indices, magnitude, take
from jaxdpg.kernels.control import traced_once
from jaxdpg.kernels.evaluation import Evaluation, evaluate, plays
from jaxdpg.kernels.problem import Problem
from jaxdpg.kernels.run import Ending, Run, Stage
from jaxdpg.kernels.scales import Faults, faults_of
from jaxdpg.solution import Status


class Certificate(NamedTuple):
    strategy: Array  # [n]
    values: Array  # [n]: val(σ).
    size: Array  # []: their largest magnitude.
    violations: Array  # []: vertices with an offset that is negative beyond rounding.
    error_bound: Array  # []
    faults: Faults

    def meets(self, tolerance: Array) -> Array:
        is_within = self.error_bound <= tolerance * self.size
        return is_within & jnp.isfinite(self.error_bound) & ~self.faults.found


@traced_once
def certify(problem: Problem, strategy: Array) -> Certificate:
    weight, forest = problem.game.chosen(problem.game.weight, strategy), plays(problem, strategy)
    found: Certificate = certificate_of(
        problem, strategy, forest, evaluate(problem, forest, weight)
    )
    return found


@traced_once
def certificate_of(
    problem: Problem, strategy: Array, plays: Any, evaluation: Evaluation
) -> Certificate:
    game = problem.game
    values, residual = evaluation.values, magnitude(evaluation.residuals)
    shortfall = problem.driver.once(lambda: game.best_offers(values) - game.owner * values)
    violation = highest(shortfall)

    eps, tiny = tolerances.eps(values), float(np.finfo(values.dtype).tiny)
    largest = magnitude(values)
    # XLA flushes subnormal numbers to zero, so only a game that is 0 throughout has no rounding.
    inexact = problem.driver.branch(
        largest > 0, lambda: largest > 0, lambda: has_subnormal(game.weight)
    )
    rounding = (3 + game.roundings) * eps * largest + jnp.where(inexact, 8 * tiny, 0).astype(
        values.dtype
    )
    distance = residual + jnp.maximum(residual, violation) + 2 * rounding
    slack = (1 - problem.contraction) - eps / 2
    bound = jnp.where(distance == 0, 0, distance / jnp.maximum(slack, 0) * (1 + 8 * eps))
    bound = jnp.where(jnp.isnan(bound), jnp.inf, bound)
    faults = faults_of(problem, strategy, plays, values, bound)
    coarse = ~(shortfall <= residual + tolerances.rounding(values))
    violations = count(jnp.where(faults.found, faults.wrong, coarse))
    return Certificate(strategy, values, largest, violations, bound, faults)


def concluded(problem: Problem, run: Run, certificate: Certificate, ends: Array) -> Run:
    """The run with this σ, and the status that it has if it ends here.

    Only the certificate can make a game `OPTIMAL`. A game that is not valid always ends.
    """
    game, strategy = problem.game, certificate.strategy
    valid = game.valid
    if not problem.is_checked:  # A dead end, or an illegal start, shows as an illegal move.
        is_legal = (strategy >= 0) & (strategy < game.edges)
        valid &= every(
            is_legal & (take(game.source, strategy) == indices(game.n)) | ~game.is_vertex
        )
    is_default = problem.settings.tolerance < 0
    loosest = jnp.where(is_default, tolerances.loosest(problem.tolerance), jnp.inf)
    status: Any = np.int32(Status.UNCERTIFIED)
    for holds, stronger in (
        (~jnp.isfinite(certificate.size), Status.OUT_OF_RANGE),
        (run.ending == Ending.OUT_OF_STEPS, Status.STEP_LIMIT),
        (certificate.meets(jnp.minimum(problem.tolerance, loosest)), Status.OPTIMAL),
        (~valid, Status.INVALID),
    ):
        status = jnp.where(holds, np.int32(stronger), status)
    return run.due_for(Stage.DONE, ends | ~valid)._replace(
        strategy=jnp.where(game.is_vertex, strategy, -1),
        values=certificate.values,
        status=status,
        error_bound=jnp.where(valid, certificate.error_bound, jnp.inf),
        faulty_scale=certificate.faults.scale,
    )
