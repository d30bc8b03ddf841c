"""An interior method: Newton steps through the inside of H, towards the game's value.

The value is the point of H at which every vertex's least offset is 0. A vertex's clearance,
1 / sqrt(Σ 1 / offset²), is a smooth stand-in for that least offset. Each step aims at the point
where all clearances are equal, and smaller than now. kernels/README.md derives the step.
"""

import functools
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxdpg.kernels import sparse
from jaxdpg.kernels.arrays import every, highest, magnitude, some, total
from jaxdpg.kernels.certificate import Certificate, certify
from jaxdpg.kernels.inequations import Inequations
from jaxdpg.kernels.methods.judging import judged, judged_after
from jaxdpg.kernels.methods.starts import cold_start
from jaxdpg.kernels.problem import Problem
from jaxdpg.kernels.run import Ending, Run

_MARGIN = 2  # The first point lies this many times as far out as it must.
_SHRINKING = 0.25  # A step aims at this share of the clearances' geometric mean.
_REACH = 0.99  # It goes at most this share of the way to the boundary.


class Interior(NamedTuple):
    run: Run
    certificate: Certificate
    point: Array  # [n]: strictly inside H.


def start(problem: Problem, run: Run) -> Interior:
    """The start's strategy is only tested, in case it is optimal already."""
    certificate = certify(problem, cold_start(problem, run.strategy))
    point = first_point(problem.game)
    return judged(problem, Interior(run.counting(evaluations=1), certificate, point))


def step(problem: Problem, now: Interior) -> Interior:
    return judged_after(problem, functools.partial(_newton_step, problem), now)


def _newton_step(problem: Problem, now: Interior) -> Interior:
    """With the certificate of the strategy that it points to, if that is new."""
    game, point = problem.game, now.point
    offsets = game.offsets(point)
    direction = newton_direction(problem, offsets)
    rates = game.rates(direction)
    nearness = highest(jnp.where(game.is_edge, -rates / offsets, 0))
    moved = point + _REACH / jnp.maximum(nearness, _REACH) * direction
    # Once offsets are as small as their rounding, there is no way on inside H.
    goes_on = every((game.offsets(moved) > 0) | ~game.is_edge) & some(moved != point)

    # The end of the whole step shows the optimal strategy sooner than the point reached does.
    strategy = game.best_edges(-(offsets + rates))
    is_new = some(game.is_vertex & (strategy != now.certificate.strategy))
    is_new &= every(jnp.isfinite(direction))
    run = now.run.counting(iterations=1, evaluations=is_new, steps=1)
    return Interior(
        run.ended_if(~goes_on, Ending.STUCK),
        problem.driver.branch(is_new, lambda: certify(problem, strategy), lambda: now.certificate),
        jnp.where(goes_on, moved, point),
    )


def first_point(game: Inequations) -> Array:
    """K at Max's vertices and -K at Min's leaves each offset at least (1 - λ) K - sign * weight."""
    forever = jnp.where(game.is_edge, game.sign * game.weight / (1 - game.discount), 0)
    size = jnp.maximum(highest(forever), magnitude(game.best_offers(jnp.zeros_like(game.owner))))
    return jnp.where(game.is_vertex, game.owner * _MARGIN * jnp.where(size > 0, size, 1), 0)


def newton_direction(problem: Problem, offsets: Array) -> Array:
    """A clearance grows by Σ (clearance / offset)³ times the growth of each of its offsets.

    Scaled to sum to 1, those weights are a mixed strategy, and the step is a valuation of it.
    """
    game = problem.game
    by_source = game.graphs.segment_sum(game.source, game.n)

    def at_each_vertex(terms: Array) -> Array:
        return jnp.where(game.is_vertex, by_source(terms), 1)

    # Relative to the least offset, no power can overflow.
    least = jnp.where(game.is_vertex, -game.best(-offsets), 1)
    closeness = jnp.where(game.is_edge, game.at_source(least) / offsets, 0)
    squares, cubes = at_each_vertex(closeness**2), at_each_vertex(closeness**3)
    clearance = least / jnp.sqrt(squares)
    aim = _SHRINKING * jnp.exp(total(jnp.log(clearance)) / game.vertices.astype(least.dtype))
    rise = jnp.where(game.is_vertex, (aim - clearance) * squares * jnp.sqrt(squares) / cubes, 0)
    chances = closeness**3 / game.at_source(cubes)
    return sparse.solve(problem.driver, sparse.Moves(*game.entries(chances)), game.owner * rise)
