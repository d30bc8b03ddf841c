"""Updates σ by a switch rule's proposal. Only what is provably a better strategy is taken."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxdpg.kernels import control, tolerances
from jaxdpg.kernels.arrays import count, indices, some, take, total
from jaxdpg.kernels.inequations import Inequations
from jaxdpg.kernels.problem import Problem
from jaxdpg.kernels.rules import switch
from jaxdpg.kernels.run import Stage
from jaxdpg.kernels.search.improvements import gain_of, improve, local_improvements
from jaxdpg.kernels.search.state import Search, Update, after_update
from jaxdpg.kernels.simplex.corner import is_chosen
from jaxdpg.options import Purpose


def update_by_rule(problem: Problem, search: Search, must: Array) -> Search:
    """Takes the rule's proposal if that is better than σ, and otherwise what `improve` finds.

    Between two pivots, the rule has a turn only if there is a local improvement.
    """
    driver, note = problem.driver, search.notes.switch
    least, is_outside = _least(problem, search), problem.settings.asks_outside("switch")
    has_turn = must | some(least != search.strategy)

    def proposed() -> tuple[Update, Array, Any]:
        if is_outside:
            scores, iterations = note.scores, note.iterations
            after = note._replace(is_answered=jnp.bool_(False))
        else:
            scores, iterations = switch_scores(problem, search, least)
            after = note and note.seeing(scores, problem.game.is_edge)
        return *_proposal(problem, search, scores, iterations, must), after

    def updated() -> Search:
        proposal, is_better, after = driver.branch(
            has_turn, proposed, lambda: (Update.keeping(search.strategy), jnp.bool_(False), note)
        )
        update = driver.branch(
            is_better,
            lambda: proposal,
            lambda: improve(problem, search, must)._replace(iterations=proposal.iterations),
        )
        return after_update(problem, search.noting(switch=after), update)

    if not is_outside:
        return updated()
    asking = search.noting(switch=note._replace(is_open=jnp.bool_(True))).due_for(Stage.RULE, True)
    return driver.branch(has_turn & ~note.is_answered, lambda: asking, updated)


def switch_scores(
    problem: Problem, search: Search, least: Array | None = None
) -> tuple[Array, Array]:
    """The rule's scores, and the steps of value iteration that it took."""
    game, corner, sigma = problem.game, search.corner, search.strategy
    offsets, tie = search.factors * corner.offsets, tolerances.tie(corner.offsets)
    slot, updates, iterations = corner.slots(game), search.run.counts.updates, []

    def prices(costs: Array) -> Array:
        price = corner.basis.prices(game, jnp.where(game.is_edge, costs * search.factors, 0))
        price = jnp.where(jnp.abs(price) > tie, price, 0)  # Or rounding would break ties at 0.
        return jnp.where(slot < 0, -jnp.inf, take(price, slot))

    def offset_ahead(steps: int) -> Array:
        iterations.append(steps)
        return control.repeat(steps, lambda now: _iterate(game, now), corner.offsets)

    switches = switch.Switches(
        source=game.source,
        offset=offsets,
        gain=game.at_source(take(offsets, sigma)) - offsets,
        chosen=is_chosen(game, sigma),
        least=is_chosen(game, _least(problem, search) if least is None else least),
        in_basis=slot >= 0,
        random=problem.draw(Purpose.SWITCH, updates, indices(game.m)),
        updates=updates,
        highest=lambda score: game.at_source(game.best(jnp.asarray(score, offsets.dtype))),
        prices=prices,
        offset_ahead=offset_ahead,
    )
    return switch.scores(problem.settings.proposing_rule, switches), jnp.int32(sum(iterations))


def _least(problem: Problem, search: Search) -> Array:
    """σ after all local improvements."""
    offsets, sigma = search.factors * search.corner.offsets, search.strategy
    best, gain = local_improvements(problem.game, sigma, offsets, search.corner.rounding)
    return jnp.where(gain > 0, best, sigma)


def _proposal(
    problem: Problem, search: Search, scores: Array, iterations: Array, must: Array
) -> tuple[Update, Array]:
    """The strategy of the highest scores, and whether it is better than σ."""
    game, corner, sigma = problem.game, search.corner, search.strategy
    scores, tie = jnp.where(jnp.isnan(scores), -jnp.inf, scores), tolerances.tie(scores)
    top = game.at_source(game.best(scores))
    tied = scores >= top * (1 - tie * jnp.sign(top))
    stays = take(tied, sigma) | ~game.is_vertex
    new = jnp.where(stays, sigma, game.best_edges(tied.astype(scores.dtype)))
    gain = gain_of(game, sigma, new, search.factors * corner.offsets, corner.rounding)
    # Section 5.1 lets some offsets rise, if the sum of all falls.
    new = jnp.where((total(gain) > tie * total(jnp.abs(gain))) | (gain >= 0), new, sigma)
    is_better = some(gain > 0) | (must & _opens_a_pivot(game, search, new))
    return Update(new, count((new != sigma) & ~(gain > 0)), iterations), is_better


def _iterate(game: Inequations, offsets: Array) -> Array:
    """A step of value iteration moves each value by its vertex's least offset."""
    return offsets + game.rates(jnp.where(game.is_vertex, game.owner * game.best(-offsets), 0))


def _opens_a_pivot(game: Inequations, search: Search, new: Array) -> Array:
    """Whether a basis edge that σ gives up has a negative reduced cost without its own term."""
    edge = search.corner.basis.edge
    vertex = take(game.source, edge)
    given_up = (take(search.strategy, vertex) == edge) & (take(new, vertex) != edge)
    lowered = search.corner.reduced_costs - take(search.factors, edge)
    return some(game.is_vertex & given_up & (lowered < -tolerances.tie(lowered)))
