"""A basis as linked lists, as in the network simplex: a pivot touches a subtree and a few paths.

Each vertex is a slot. It holds one edge that it is an end of, and calls the other end its parent.
While that edge is sharp, the vertex moves `gain` times as fast as its parent: λ if it is the
edge's source, and 1/λ if it is the target.
"""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Self

import chex
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxdpg.kernels import control
from jaxdpg.kernels.arrays import add, count, first, indices, put, take
from jaxdpg.kernels.control import State, traced_once
from jaxdpg.kernels.cpu import walking
from jaxdpg.kernels.cpu.scalar_loops import each, read_now
from jaxdpg.kernels.cpu.xla import computed_once
from jaxdpg.kernels.inequations import Inequations
from jaxdpg.kernels.simplex.basis import OfForests, Support


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Links(OfForests):
    """Each vertex's children are in a doubly linked list, which the number n ends."""

    updates_prices: ClassVar[bool] = True

    edge: Array  # [n]
    sign: Array  # [n]: that edge's sign, and 0 at padded vertices.
    parent: Array  # [n]
    gain: Array  # [n]
    echo: Array  # [n]: on a cycle, 1 / (1 - the gain around it); elsewhere 0.
    onward: Array  # [2n]: at v its next sibling, and at n + v its first child.
    back: Array  # [n + 1]: the place in `onward` that holds v.

    @classmethod
    def of(cls, game: Inequations, strategy: Array, plays: walking.Forest) -> Self:
        chex.assert_shape(strategy, (game.n,))
        n, sign = game.n, jnp.where(game.is_vertex, game.owner, 0)
        empty = (jnp.full(2 * n, n, jnp.int32), jnp.zeros(n + 1, jnp.int32))
        lists = each(n, lambda v, lists: _attach(lists, v, take(plays.parent, v)), empty)
        return cls(strategy, sign, plays.parent, plays.gain, walking.echoes(plays), *lists)

    @property
    def speed(self) -> Array:
        """How fast each vertex moves from its parent as the offset of its edge grows."""
        speed: Array = _speeds(self.sign, self.gain)
        return speed

    def valuation(self, game: Inequations, weight: Array) -> Array:
        constants = game.chosen(game.sign * weight, self.edge)
        values: Array = walking.solve(
            walking.factor(self.parent, self.gain), constants * self.speed
        )
        return values

    @traced_once
    def prices(self, game: Inequations, costs: Array, support: Support | None = None) -> Array:
        edges, terms = indices(game.m), game.edges
        # In a regular game σ's edges come in order, so the sums are the same without the others.
        if support and game.degree:
            is_few = support.holds if game.regular is None else support.holds & game.regular
            edges = jnp.where(is_few, jnp.pad(support.strategy, (0, game.m - game.n)), edges)
            terms = jnp.where(is_few, game.vertices, terms)

        def add_edge(turn: Array, gradient: Array) -> Array:
            edge = take(edges, turn)
            for vertex, term in game.row(edge, take(costs, edge)):
                gradient = add(gradient, vertex, term)
            return gradient

        gradient = control.for_loop(terms, add_edge, jnp.zeros_like(self.gain))
        flows: Array = walking.solve_transposed(walking.factor(self.parent, self.gain), gradient)
        return flows * self.speed

    def row(self, game: Inequations, edge: Array) -> Array:
        return self._add_flows(game, edge, jnp.zeros_like(self.gain)) * self.speed

    def rows(
        self, game: Inequations, edge: Array, factor: Array, edges: Callable[[], Array]
    ) -> Array:
        def add_next(state: State) -> State:
            flows, edge, factor, done, left = state
            flows = self._add_flows(game, edge, flows, factor)
            edge = lax.cond(
                left > 0, lambda: first(edges() & (indices(game.m) > done)), lambda: edge
            )
            return flows, edge, jnp.ones_like(factor), edge, left - 1

        start = (jnp.zeros_like(self.gain), edge, factor, jnp.int32(-1), count(edges()))
        flows: Array = lax.while_loop(lambda state: state[4] >= 0, add_next, start)[0]
        return flows * self.speed

    @traced_once
    def column(self, slot: Array) -> tuple[Array, Array]:
        """It is positive exactly at and below the slot's vertex."""
        n, tiny = len(self.parent), np.finfo(self.gain.dtype).tiny
        top, speed = _at_the_top(self.echo, self.sign, self.gain, slot)
        # Without the slot in its parent's list, no cycle leads back to the top.
        onward = put(self.onward, take(self.back, slot), take(self.onward, slot))

        def visit(state: State) -> State:
            x, queue, head, tail = state
            vertex = read_now(queue, head)
            below = take(self.gain, vertex) * take(x, take(self.parent, vertex))
            for found in (take(onward, vertex), take(onward, n + vertex)):
                queue, tail = put(queue, tail, found), tail + (found < n)
            return put(x, vertex, jnp.where(below > tiny, below, tiny)), queue, head + 1, tail

        x, child = put(jnp.zeros_like(self.gain), slot, top), take(onward, n + slot)
        start = (x, jnp.full(n, child), jnp.int32(0), jnp.int32(child < n))
        column = lax.while_loop(lambda state: state[2] < state[3], visit, start)[0]
        return column, speed

    def edge_lengths(self) -> Array:
        squared = walking.factor(self.parent, self.gain**2)
        below = walking.solve_transposed(squared, jnp.ones_like(self.gain))
        # On a cycle of gain G, that solve divides by 1 - G² where the lengths need (1 - G)².
        around = jnp.sqrt(1 - 1 / jnp.maximum(walking.echoes(squared), 1))
        return jnp.sqrt(below * (1 + around) / (1 - around)) * jnp.abs(self.speed)

    @traced_once
    def exchange(
        self, game: Inequations, slot: Array, entering: Array, column: Array, prices: Array
    ) -> tuple[Self, Array, Array]:
        """Cuts the slot's vertex from its parent, and hangs its subtree by the entering edge."""
        source, target = take(game.source, entering), take(game.target, entering)
        discount = take(game.discount, entering)
        near, far = take(column, source), discount * take(column, target)
        # The end that moves more lies in the subtree, and gives any new cycle a gain below 1.
        forward = (near >= far) & (near > 0)
        bottom, parent = jnp.where(forward, source, target), jnp.where(forward, target, source)
        # If rounding spoilt the pivot, the search ends. The walks here must end too.
        bottom = jnp.where(take(column, bottom) > 0, bottom, slot)
        echo = jnp.where(take(column, parent) > 0, jnp.maximum(near, far) / jnp.abs(near - far), 0)

        # Each loop starts from where the last one ended, so XLA sees that it may write in place.
        echoes, top = _mark_cycle(self.echo, self.parent, slot, take(self.echo, slot) != 0, 0)
        gain = jnp.where(forward, discount, 1 / discount)
        (parents, gains, edges, signs, prices), lists, (_, _, leaving, *_) = _reverse_path(
            top,
            bottom,
            held=[self.parent, self.gain, self.edge, self.sign, prices],
            new=[parent, gain, entering, game.sign_of(entering), take(prices, slot)],
            lists=(self.onward, self.back),
        )
        echoes, _ = _mark_cycle(echoes, parents, bottom, echo != 0, echo)
        return type(self)(edges, signs, parents, gains, echoes, *lists), prices, leaving

    @staticmethod
    def _at_source(game: Inequations, column: Array) -> Array:
        """Fused into the rates, this would make their loop as narrow as the out-degree."""
        if not game.degree or game.regular is not None:
            return game.at_source(column)
        return _repeated(column, game.degree)

    def _add_flows(self, game: Inequations, edge: Array, flows: Array, factor: Any = 1) -> Array:
        """Climbs from both ends of an edge, up to a cycle and once around it."""

        def climb(walk: State) -> State:
            flows, vertex, flow, entry = walk
            # The echo counts only on entering. Applied outside the loop, it rounds differently.
            enters = (entry < 0) & (take(self.echo, vertex) != 0)
            flow *= jnp.where(enters, take(self.echo, vertex), 1)
            onward, above = flow * take(self.gain, vertex), take(self.parent, vertex)
            return add(flows, vertex, flow), above, onward, jnp.where(enters, vertex, entry)

        for end, flow in game.row(edge, factor):
            start = (flows, end, flow, jnp.int32(-1))
            flows = lax.while_loop(lambda walk: walk[1] != walk[3], climb, start)[0]
        return flows


def _speed(sign: Array, gain: Array) -> Array:
    return sign * jnp.where(gain < 1, 1, -gain)


_speeds = computed_once(_speed)


def _repeated(column: Array, times: int) -> Array:
    repeated: Array = computed_once(lambda column: jnp.repeat(column, times))(column)
    return repeated


@computed_once
def _at_the_top(echo: Array, sign: Array, gain: Array, slot: Array) -> tuple[Array, Array]:
    """A column's entry at its own slot, and its factor."""
    return jnp.maximum(take(echo, slot), 1), _speed(take(sign, slot), take(gain, slot))


def _reverse_path(
    top: Array, bottom: Array, held: Sequence[Array], new: Sequence[Array], lists: State
) -> tuple[Sequence[Array], State, Sequence[Array]]:
    """Each vertex from the bottom up passes what it `held` to its parent, and becomes its parent.

    The bottom takes what is `new`. Both lists begin with the parent and the gain. Last in the
    result is what the top would have passed on.
    """

    def reverse(state: State) -> State:
        arrays, lists, vertex, items, _ = state
        vertex, (above, old_gain, *old_held) = _held_by(arrays, vertex)
        lists = _attach(_detach(lists, vertex), vertex, items[0])
        arrays = [put(array, vertex, item) for array, item in zip(arrays, items, strict=True)]
        return arrays, lists, above, [vertex, 1 / old_gain, *old_held], vertex != top

    start = (held, lists, bottom, new, jnp.bool_(True))
    held, lists, _, left_over, _ = lax.while_loop(lambda state: state[4], reverse, start)
    return held, lists, left_over


@computed_once
def _held_by(arrays: Sequence[Array], vertex: Array) -> tuple[Array, list[Array]]:
    """A write to the vertex that this returns must wait for it, so XLA can write in place."""
    return jnp.maximum(vertex, 0), [take(array, vertex) for array in arrays]


def _mark_cycle(echoes: Array, parent: Array, start: Array, exists: Array, echo: State) -> State:
    def mark(state: State) -> State:
        echoes, vertex, _ = state
        above = take(parent, vertex)
        return put(echoes, vertex, echo), above, above != start

    return lax.while_loop(lambda state: state[2], mark, (echoes, start, exists))[:2]


def _detach(lists: tuple[Array, Array], vertex: Array) -> tuple[Array, Array]:
    onward, back = lists
    place, sibling = read_now(back, vertex), read_now(onward, vertex)
    return put(onward, place, sibling), put(back, sibling, place)


def _attach(lists: tuple[Array, Array], vertex: Array, parent: Array) -> tuple[Array, Array]:
    onward, back = lists
    place = len(onward) // 2 + parent
    sibling = read_now(onward, place)
    onward = put(put(onward, vertex, sibling), place, vertex)
    return onward, put(put(back, sibling, vertex), vertex, place)
