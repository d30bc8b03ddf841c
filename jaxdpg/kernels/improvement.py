"""ChooseBetterStrategies: local and non-local improvements (Sections 5.1 to 5.3)."""

import jax.numpy as jnp
from jax import Array, lax

from jaxdpg.kernels import tolerances
from jaxdpg.kernels.arrays import first_best, indices, put, take
from jaxdpg.kernels.corner import Corner
from jaxdpg.kernels.draws import Purpose
from jaxdpg.kernels.inequations import Inequations
from jaxdpg.kernels.problem import Problem


def improve_locally(
    problem: Problem, strategy: Array, offsets: Array, rounding: Array, turn: Array
) -> Array:
    """Moves vertices to their edges of the least offset, as many as the switch rule allows."""
    game = problem.game
    better = game.best_edges(-offsets)
    gain = game.chosen(offsets, strategy) - game.chosen(offsets, better)
    # A sharp edge is worth having, however small the offset that it replaces.
    improves = (gain > rounding) | ((gain > 0) & (take(offsets, better) == 0))

    def only_one() -> Array:
        vertex = indices(game.n)
        draw = problem.draw(Purpose.SWITCH, turn, vertex)
        score = jnp.where(problem.asks("switch_rule", "best"), gain, draw)
        return improves & (vertex == first_best(score, improves, vertex, tolerances.tie(score)))

    switches = lax.cond(problem.asks("switch_rule", "all"), lambda: improves, only_one)
    return jnp.where(switches, better, strategy)


def improve_non_locally(
    game: Inequations, strategy: Array, corner: Corner, factors: Array
) -> Array:
    """Switches one vertex between two sharp edges, so that a neighbouring basis is better.

    A vertex with a spare edge in the basis can move to it for free, which takes the factor of its
    old edge off that edge's reduced cost. By Section 5.2 one such cost turns negative.
    """
    spare = corner.basis.edge
    vertex = take(game.source, spare)
    old = take(strategy, vertex)
    holder = jnp.where(take(spare, vertex) == old, vertex, take(game.target, old))
    lowered = take(corner.reduced_costs, holder) - take(factors, old)
    # The argument needs these vertices on basis edges, which only a degenerate corner can undo.
    merit = jnp.where(take(spare, holder) == old, -lowered, jnp.inf)
    allowed = game.is_vertex & (old != spare) & (merit > 0)
    best = first_best(merit, allowed, spare, tolerances.tie(merit))
    switched = put(strategy, take(vertex, best), take(spare, best))
    return jnp.where(jnp.any(allowed), switched, strategy)
