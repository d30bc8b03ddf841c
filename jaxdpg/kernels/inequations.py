"""The inequations H of a game, one per edge, and their offsets."""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from types import ModuleType
from typing import Any, ClassVar

import chex
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxdpg.kernels import tolerances
from jaxdpg.kernels.arrays import (
    Pick,
    all_of,
    count,
    every,
    indices,
    largest,
    lowest,
    narrowed,
    take,
)
from jaxdpg.kernels.control import traced_once
from jaxdpg.kernels.settings import Instance


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Inequations:
    """sign * (val[source] - weight - discount * val[target]) >= 0, for every edge.

    A padded edge has an infinite offset, and a padded vertex the value 0.
    """

    graphs: ModuleType = dataclasses.field(metadata={"static": True})  # `walking` or `doubling`.
    # A game is regular if edge e leaves vertex e // degree, which spares many gathers.
    degree: int | None = dataclasses.field(metadata={"static": True})
    regular: Array | None  # []: whether it is, where that was not known when compiling.
    vertices: Array  # [], padding left out.
    edges: Array  # [], padding left out.
    valid: Array  # []: false only for a game whose numbers were made or changed inside JAX.
    owner: Array  # [n]: 1 for Max and -1 for Min.
    of_max: Array  # [m]: whether Max owns the source, as its driver stores that.
    source: Array  # [m]
    target: Array  # [m]
    weight: Array  # [m]
    discount: Array  # [m]
    narrow_target: Array  # [m]: the same as `target`, for passes over all edges.
    # With a degree: the targets, weights and discounts again, each as [degree, n].
    columns: tuple[Array, ...]

    has_chance: ClassVar[bool] = False

    @property
    def roundings(self) -> Any:
        """How many times `eps` chance adds to the relative error of an offer."""
        return 0

    @property
    def tolerated(self) -> Any:
        """How many times `eps / (1 - λ*)` the default tolerance allows."""
        return tolerances.WITHOUT_CHANCE

    @property
    def n(self) -> int:
        return len(self.owner)

    @property
    def m(self) -> int:
        return len(self.source)

    @property
    def sign(self) -> Array:
        """[m]: the owner of the source."""
        return signs(self.of_max, self.owner)

    @property
    def is_vertex(self) -> Array:
        return indices(self.n) < self.vertices

    @property
    def is_edge(self) -> Array:
        return indices(self.m) < self.edges

    @property
    def unit(self) -> Array:
        """The smallest size of a weight that is not 0."""
        return lowest(jnp.where(self.weight == 0, np.inf, jnp.abs(self.weight)))

    def ahead(self, values: Array) -> Array:
        """[m]: the value at which each edge arrives."""
        return take(values, self.narrow_target)

    def entries(self, shares: Array) -> tuple[Array, Array, Array]:
        """The sources, targets and discounts of all edges, with each discount times a share."""
        return self.source, self.target, self.discount * shares

    def offers(self, values: Array, pick: Pick = all_of) -> Array:
        """What each edge is worth to its owner, who wants it high."""
        chex.assert_shape(values, (self.n,))
        later = pick(self.discount) * take(values, pick(self.target))
        return signs(pick(self.of_max), values) * (pick(self.weight) + later)

    def offsets(self, values: Array) -> Array:
        return self.at_source(self.owner * values) - self.offers(values)

    def rates(self, direction: Array) -> Array:
        """How fast each offset grows as the values move in a direction."""
        there = self.discount * self.ahead(direction)
        return self.sign * (self.at_source(direction) - there)

    def sign_of(self, edge: Array) -> Array:
        return signs(take(self.of_max, edge), self.owner)

    def row(self, edge: Array, factor: Any = 1) -> tuple[tuple[Array, Array], ...]:
        """The two (vertex, coefficient) pairs of an edge's offset, times a factor."""
        sign = factor * self.sign_of(edge)
        return (
            (take(self.source, edge), sign),
            (take(self.target, edge), -sign * take(self.discount, edge)),
        )

    def at_source(self, per_vertex: Array) -> Array:
        if self.degree and self.regular is None:
            return jnp.repeat(per_vertex, self.degree)
        return take(per_vertex, self.source)

    def chosen(self, per_edge: Array, strategy: Array) -> Array:
        """The entry of each vertex's chosen edge, and 0 at padded vertices."""
        chex.assert_shape([per_edge, strategy], (None,))
        return jnp.where(self.is_vertex, take(per_edge, strategy), 0)

    @traced_once
    def best_offers(self, values: Array, is_needed: Any = True) -> Array:
        """Each vertex's highest offer, and 0 at padded vertices."""
        best = self._by_layout(
            lambda _: _best_column(self._column_offers(values))[0],
            lambda: self._best(functools.partial(self.offers, values), is_needed),
        )
        return jnp.where(self.is_vertex, best, 0)

    def iterate(self, values: Array, is_needed: Any = True) -> Array:
        """One step of value iteration. If it is not needed, the result may be anything."""
        best: Array = self.best_offers(values, is_needed)
        return self.owner * best

    def greedy(self, values: Array) -> Array:
        """The strategy that takes each vertex's highest offer."""
        return self._by_layout(
            lambda degree: indices(self.n) * degree + _best_column(self._column_offers(values))[1],
            lambda: self._first_best(self.offers(values)),
        )

    def best(self, score: Array, is_needed: Any = True) -> Array:
        """Each vertex's highest score of an edge."""
        return self._by_layout(
            lambda degree: _best_column(_columns(score, degree))[0],
            lambda: self._best(lambda pick: pick(score), is_needed),
        )

    def best_edges(self, score: Array) -> Array:
        """The strategy that takes each vertex's first edge of the highest score."""
        chex.assert_shape(score, (self.m,))
        return self._by_layout(
            lambda degree: indices(self.n) * degree + _best_column(_columns(score, degree))[1],
            lambda: self._first_best(score),
        )

    def _by_layout(self, regular: Callable[[int], Array], general: Callable[[], Array]) -> Array:
        if not (degree := self.degree):
            return general()
        if self.regular is None:
            return regular(degree)
        found: Array = lax.cond(self.regular, lambda: regular(degree), general)
        return found

    @traced_once
    def _first_best(self, score: Array) -> Array:
        if self.graphs.is_small(self.n, self.m):
            edge = self.graphs.segment_argmax(score, self.source, self.n, self.edges)
            return jnp.where(self.is_vertex, edge % self.m, 0)
        best = self.at_source(self._best(lambda pick: pick(score)))
        # XLA may compute the scores twice, and round them differently. Then the nearest must do,
        # and should they be NaN, any edge of the vertex.
        is_near = score >= best - tolerances.tie(score) * jnp.abs(best)
        merit = jnp.where(score >= best, 2, is_near) * self.m - indices(self.m)
        edge = -self._best(lambda pick: pick(merit)) % self.m
        return jnp.where(self.is_vertex, edge, 0)

    def _best(self, score: Callable[[Pick], Array], is_needed: Any = True) -> Array:
        best: Array = self.graphs.segment_max(score, self.source, self.n, self.edges, is_needed)
        return best

    def _column_offers(self, values: Array) -> list[Array]:
        return [
            self.owner * (weight + discount * take(values, target))
            for target, weight, discount in zip(*self.columns, strict=True)
        ]


def signs(of_max: Array, like: Array) -> Array:
    one = np.ones((), like.dtype)
    return jnp.where(of_max, one, -one) if of_max.dtype == bool else of_max


def _columns(per_edge: Array, degree: int) -> list[Array]:
    return list(per_edge.reshape(-1, degree).T)


def _best_column(columns: Sequence[Array]) -> tuple[Array, Array]:
    best, index = columns[0], jnp.zeros(len(columns[0]), jnp.int32)
    for number, column in enumerate(columns[1:], 1):
        best, index = (
            jnp.where(column > best, column, best),
            jnp.where(column > best, number, index),
        )
    return best, index


def inequations(
    instance: Instance, graphs: ModuleType, stored_signs: Callable[[Array, Array], Array]
) -> Inequations:
    """H, from the arrays of one `Game`."""
    (maximiser, source, target, weight, discount), degree = instance.arrays, instance.degree
    chex.assert_rank(list(instance.arrays), 1)
    chex.assert_equal_shape([source, target, weight, discount])
    chex.assert_type(discount, weight.dtype)
    is_edge = source >= 0
    vertices, edges = largest(source) + 1, count(is_edge)
    is_sound = jnp.isfinite(weight) & (discount >= 0) & (discount < 1)
    is_sound &= (target >= 0) & (target < vertices)
    valid = every(is_sound | ~is_edge) & (vertices > 0) & (vertices <= len(maximiser))
    valid, regular = jnp.bool_(True) if instance.is_valid else valid, None
    if degree and not instance.is_checked:
        regular = every(source == lax.div(indices(len(source)), jnp.int32(degree)))
    source = jnp.maximum(source, 0)
    owner = signs(maximiser, weight)
    of_max = (
        jnp.repeat(maximiser, degree) if degree and regular is None else take(maximiser, source)
    )
    of_max = stored_signs(of_max, weight)
    # Without a discount the target plays no part, and a loop keeps it out of the basis's forest.
    target = jnp.where(valid & is_edge & (discount > 0), target, source)
    weight = jnp.where(is_edge, weight, -signs(of_max, weight) * jnp.inf)
    narrow = narrowed(target, len(maximiser))
    columns = tuple(a.reshape(-1, degree).T for a in (narrow, weight, discount)) if degree else ()
    per_edge = (of_max, source, target, weight, discount, narrow)
    return Inequations(graphs, degree, regular, vertices, edges, valid, owner, *per_edge, columns)
