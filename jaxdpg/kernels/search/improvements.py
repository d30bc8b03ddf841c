"""ChooseBetterStrategies: local and non-local improvements (Sections 5.1 to 5.3)."""

import jax.numpy as jnp
from jax import Array

from jaxdpg.kernels import tolerances
from jaxdpg.kernels.arrays import first_best, indices, some, take
from jaxdpg.kernels.inequations import Inequations
from jaxdpg.kernels.problem import Problem
from jaxdpg.kernels.search.state import Search, Update
from jaxdpg.kernels.simplex.corner import Corner
from jaxdpg.options import Purpose


def improve(problem: Problem, search: Search, must: Array) -> Update:
    """Local improvements; and if there are none but σ `must` change, a non-local one."""
    game, corner, strategy = problem.game, search.corner, search.strategy
    local = local_improvements(game, strategy, search.factors * corner.offsets, corner.rounding)
    better = switch(problem, strategy, *local, search.run.counts.local_updates)
    stale = must & ~some(better != strategy)
    better = problem.driver.branch(
        stale, lambda: improve_non_locally(game, strategy, corner, search.factors), lambda: better
    )
    return Update(better, non_local=stale.astype(jnp.int32), iterations=jnp.int32(0))


def local_improvements(
    game: Inequations, strategy: Array, offsets: Array, rounding: Array
) -> tuple[Array, Array]:
    """Each vertex's edge of the least offset, and what it would gain by it; 0 if only rounding."""
    better = game.best_edges(-offsets)
    return better, gain_of(game, strategy, better, offsets, rounding)


def gain_of(game: Inequations, old: Array, new: Array, offsets: Array, rounding: Array) -> Array:
    """How far each vertex's offset falls from one strategy to another; 0 if only by rounding."""
    left = game.chosen(offsets, new)
    gain = game.chosen(offsets, old) - left
    # A sharp edge is worth having, however small the offset that it replaces.
    return jnp.where((gain > rounding) | (gain < 0) | (left == 0), gain, 0)


def switch(problem: Problem, strategy: Array, better: Array, gain: Array, turn: Array) -> Array:
    """Applies the best local improvement or a random one; under any other rule, all."""
    improves, takes_best = gain > 0, problem.settings.asks("switch_rule", "best")

    def only_one() -> Array:
        vertex = indices(problem.game.n)
        draw = problem.draw(Purpose.SWITCH, turn, vertex)
        score = jnp.where(takes_best, gain, draw)
        chosen = first_best(score, improves, vertex, len(vertex), tolerances.tie(score))
        return jnp.where(improves & (vertex == chosen), better, strategy)

    takes_all = ~(takes_best | problem.settings.asks("switch_rule", "random"))
    return problem.driver.branch(takes_all, lambda: jnp.where(improves, better, strategy), only_one)


def improve_non_locally(
    game: Inequations, strategy: Array, corner: Corner, factors: Array
) -> Array:
    """Switches one vertex between two sharp edges, so that a neighbouring basis is better.

    A vertex with a spare edge in the basis can move to it for free, which takes the factor of its
    old edge off that edge's reduced cost. By Section 5.2 one such cost turns negative.
    """
    spare, slots = corner.basis.edge, indices(game.n)
    vertex = take(game.source, spare)
    old = take(strategy, vertex)
    is_old = game.is_vertex & (old == spare)
    olds = jnp.where(is_old, slots, -1)
    slot = take(game.graphs.segment_max(lambda pick: pick(olds), vertex, game.n, game.n), vertex)
    lowered = take(corner.reduced_costs, slot) - take(factors, old)
    # The argument needs these vertices on basis edges, which only a degenerate corner can undo.
    merit = jnp.where(slot >= 0, -lowered, jnp.inf)
    allowed = game.is_vertex & ~is_old & (merit > 0)
    best = first_best(merit, allowed, spare, game.m, tolerances.tie(merit))
    return jnp.where(some(allowed) & (slots == take(vertex, best)), take(spare, best), strategy)
