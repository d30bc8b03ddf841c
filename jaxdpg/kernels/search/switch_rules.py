"""The switch rules that propose a whole strategy: "combined", "look-ahead" and users' own.

A rule gives each edge a score, and proposes each vertex's edge of the highest score. Among equal
scores σ's edge stays, or else the first wins. Only what is provably a better strategy is taken.
"""

import dataclasses
from collections.abc import Callable
from typing import TypeAlias

import jax.numpy as jnp
from jax import Array

from jaxdpg.kernels import control, tolerances
from jaxdpg.kernels.arrays import as_scores, count, indices, some, take, total
from jaxdpg.kernels.inequations import Inequations
from jaxdpg.kernels.problem import Problem
from jaxdpg.kernels.search.improvements import gain_of, improve, local_improvements
from jaxdpg.kernels.search.state import Search, Update
from jaxdpg.kernels.simplex.corner import is_chosen
from jaxdpg.options import Purpose


@dataclasses.dataclass(frozen=True)
class Switches:
    """What a rule may know. Arrays have an entry for each edge; unused ones cost nothing."""

    source: Array  # The vertex that it leaves.
    offset: Array  # Times its factor. It is infinite for a padded edge.
    gain: Array  # How far f_σ falls if its vertex switches to it; negative if f_σ rises.
    chosen: Array  # Whether σ has it.
    least: Array  # Whether σ has it after all local improvements.
    in_basis: Array
    random: Array  # A uniform draw in [0, 1), fresh after each update.
    updates: Array  # []: local and non-local updates so far.
    # The highest of some scores among the edges of its vertex.
    highest: Callable[[Array], Array]
    # Its reduced cost in the sum of all offsets, each times a given cost; -inf outside the basis.
    prices: Callable[[Array], Array]
    # Its offset, without the factor, after so many steps of value iteration from the corner.
    offset_ahead: Callable[[int], Array]


Rule: TypeAlias = Callable[[Switches], Array]


def combined(switches: Switches) -> Array:
    """All local improvements; and a vertex with basis edges takes the one of the highest price.

    A basis edge is sharp, so f_σ does not rise, and the cheaper ones stay free to be released.
    No price depends on which basis edges σ takes, so all vertices can choose at once.
    """
    price = switches.prices(switches.least & ~switches.in_basis)
    return jnp.where(switches.highest(price) > -jnp.inf, price, switches.least)


RULES: dict[str, Rule] = {
    "combined": combined,
    "look-ahead": lambda switches: -switches.offset_ahead(10),
}


def improve_by_rule(problem: Problem, search: Search, must: Array) -> Update:
    """The rule's proposal if that is better than σ, and otherwise what `improve` finds.

    Between two pivots, the rule has a turn only if there is a local improvement.
    """
    game, corner, sigma = problem.game, search.corner, search.strategy
    offsets = search.factors * corner.offsets
    best, best_gain = local_improvements(game, sigma, offsets, corner.rounding)

    def proposed() -> tuple[Update, Array]:
        new, iterations = _proposal(problem, search, jnp.where(best_gain > 0, best, sigma))
        gain = gain_of(game, sigma, new, offsets, corner.rounding)
        # Section 5.1 lets some offsets rise, if the sum of all falls.
        pays = total(gain) > tolerances.tie(gain) * total(jnp.abs(gain))
        new = jnp.where(pays | (gain >= 0), new, sigma)
        is_better = some(gain > 0) | (must & _opens_a_pivot(game, search, new))
        return Update(new, count((new != sigma) & ~(gain > 0)), iterations), is_better

    update, is_better = problem.driver.branch(
        must | some(best_gain > 0), proposed, lambda: (Update.keeping(sigma), jnp.bool_(False))
    )
    return problem.driver.branch(
        is_better,
        lambda: update,
        lambda: improve(problem, search, must)._replace(iterations=update.iterations),
    )


def scores(rule: Rule, switches: Switches) -> Array:
    demand = "a switch rule must return one score for each edge"
    return as_scores(rule(switches), switches.offset, demand)


def _proposal(problem: Problem, search: Search, least: Array) -> tuple[Array, Array]:
    """The strategy of the highest scores, and the steps of value iteration that the rule took."""
    game, corner, sigma = problem.game, search.corner, search.strategy
    offsets, tie = search.factors * corner.offsets, tolerances.tie(corner.offsets)
    slots = jnp.where(game.is_vertex, indices(game.n), -1)
    slot = game.graphs.segment_max(lambda pick: pick(slots), corner.basis.edge, game.m, game.n)
    counts = search.run.counts
    updates, iterations = counts.local_updates + counts.nonlocal_updates, []

    def highest(score: Array) -> Array:
        return game.at_source(game.best(jnp.asarray(score, offsets.dtype)))

    def prices(costs: Array) -> Array:
        price = corner.basis.prices(game, jnp.where(game.is_edge, costs * search.factors, 0))
        price = jnp.where(jnp.abs(price) > tie, price, 0)  # Or rounding would break ties at 0.
        return jnp.where(slot < 0, -jnp.inf, take(price, slot))

    def offset_ahead(steps: int) -> Array:
        iterations.append(steps)
        return control.repeat(steps, lambda now: _iterate(game, now), corner.offsets)

    switches = Switches(
        source=game.source,
        offset=offsets,
        gain=game.at_source(take(offsets, sigma)) - offsets,
        chosen=is_chosen(game, sigma),
        least=is_chosen(game, least),
        in_basis=slot >= 0,
        random=problem.draw(Purpose.SWITCH, updates, indices(game.m)),
        updates=updates,
        highest=highest,
        prices=prices,
        offset_ahead=offset_ahead,
    )
    rule = problem.settings.proposing_rule
    score = scores(RULES[rule] if isinstance(rule, str) else rule, switches)
    score = jnp.where(jnp.isnan(score), -jnp.inf, score)
    top = highest(score)
    tied = score >= top * (1 - tie * jnp.sign(top))
    stays = take(tied, sigma) | ~game.is_vertex
    new = jnp.where(stays, sigma, game.best_edges(tied.astype(score.dtype)))
    return new, jnp.int32(sum(iterations))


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
