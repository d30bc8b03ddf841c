"""A forest that can change, as in the network simplex: a pivot touches a subtree and few paths."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxdpg.kernels.arrays import add, first, indices, put, take
from jaxdpg.kernels.control import State
from jaxdpg.kernels.walking.forest import Forest, echoes
from jaxdpg.kernels.walking.loops import each, read_now


class Links(NamedTuple):
    """A forest with each vertex's children in a doubly linked list, which n ends."""

    parent: Array  # [n]
    gain: Array  # [n]
    echo: Array  # [n]: as `echoes`.
    onward: Array  # [2n + 1]: at v its next sibling, and at n + 1 + v its first child.
    back: Array  # [n + 1]: the place in `onward` that holds v.


def link(forest: Forest) -> Links:
    n = len(forest.parent)
    empty = (jnp.full(2 * n + 1, n, jnp.int32), jnp.zeros(n + 1, jnp.int32))
    lists = each(n, lambda v, lists: _attach(lists, v, take(forest.parent, v)), empty)
    return Links(forest.parent, forest.gain, echoes(forest), *lists)


@jax.jit
def column(links: Links, top: Array) -> Array:
    """`solve` for a b that is 1 at `top` alone. It is positive exactly at and below `top`."""
    n, tiny = len(links.parent), np.finfo(links.gain.dtype).tiny

    def visit(state: State) -> State:
        x, queue, vertex, head, tail = state
        below = take(links.gain, vertex) * take(x, take(links.parent, vertex))
        # A cycle leads back to the top, which has been dealt with.
        x = put(x, jnp.where(vertex == top, n, vertex), jnp.where(below > tiny, below, tiny))
        child = jnp.where(vertex == top, n, take(links.onward, n + 1 + vertex))
        queue, tail = put(queue, tail, child), tail + (child < n)
        sibling = take(links.onward, vertex)
        queued = jnp.where(head < tail, take(queue, head), n)
        return x, queue, jnp.where(sibling < n, sibling, queued), head + (sibling == n), tail

    x = put(jnp.zeros(n + 1, links.gain.dtype), top, jnp.maximum(take(links.echo, top), 1))
    zero = jnp.int32(0)
    start = (x, jnp.zeros(n + 1, jnp.int32), take(links.onward, n + 1 + top), zero, zero)
    return lax.while_loop(lambda state: state[2] < n, visit, start)[0][:n]


def rows(
    links: Links, terms: Callable[[Array], Any], one: Array, more: Callable[[], Array] | None
) -> Array:
    """`solve_transposed` for the (vertex, c) pairs of `terms(i)`: for one i, and a mask of more.

    The mask comes as a function, since scanning it where it is computed beats storing it.
    """

    def climb(walk: State) -> State:
        z, vertex, flow, entry, _ = walk
        echo = take(links.echo, vertex)
        enters = (entry < 0) & (echo != 0)
        flow *= jnp.where(enters, echo, 1)
        entry, above = jnp.where(enters, vertex, entry), take(links.parent, vertex)
        return add(z, vertex, flow), above, flow * take(links.gain, vertex), entry, above != entry

    def add_row(z: Array, i: Array) -> Array:
        for vertex, flow in terms(i):
            start = (z, vertex, flow, jnp.int32(-1), jnp.bool_(True))
            z = lax.while_loop(lambda walk: walk[4], climb, start)[0]
        return z

    if more is None:
        return add_row(jnp.zeros_like(links.gain), one)

    def add_next(state: State) -> State:
        z, i, done, _ = state
        mask = more()
        following = first(mask & (indices(len(mask)) > done))
        return add_row(z, i), following, following, following < len(mask)

    start = (jnp.zeros_like(links.gain), one, jnp.int32(-1), jnp.bool_(True))
    z: Array = lax.while_loop(lambda state: state[3], add_next, start)[0]
    return z


@jax.jit
def rehang(
    links: Links,
    top: Array,
    bottom: Array,
    parent: Array,
    gain: Array,
    echo: Array,
    held: Sequence[Array],
    new: Sequence[Array],
) -> tuple[Links, Sequence[Array]]:
    """Cuts `top` from its parent, and hangs its subtree from `bottom` instead.

    That reverses the path between them. Each vertex on it passes what it `held` to the next one
    up, and the bottom takes what is `new`. If the new parent is in the subtree, a cycle forms,
    with this `echo`; otherwise that is 0.
    """

    def reverse(state: State) -> State:
        arrays, lists, vertex, items, (above, old_gain, *old_held), _ = state
        lists = _attach(_detach(lists, vertex), vertex, items[0])
        arrays = [put(array, vertex, item) for array, item in zip(arrays, items, strict=True)]
        # Reading a turn ahead, after the writes, lets XLA write in place.
        ahead = [take(array, above) for array in arrays]
        return arrays, lists, above, [vertex, 1 / old_gain, *old_held], ahead, vertex != top

    links = _mark_cycle(links, top, take(links.echo, top) != 0, jnp.zeros_like(echo))
    arrays, lists = [links.parent, links.gain, *held], (links.onward, links.back)
    old = [take(array, bottom) for array in arrays]
    start = (arrays, lists, bottom, [parent, gain, *new], old, jnp.bool_(True))
    (parents, gains, *held), lists, *_ = lax.while_loop(lambda state: state[5], reverse, start)
    links = Links(parents, gains, links.echo, *lists)
    return _mark_cycle(links, bottom, echo != 0, echo), held


def _mark_cycle(links: Links, start: Array, exists: Array, echo: Array) -> Links:
    def mark(state: State) -> State:
        echoes, vertex, _ = state
        above = take(links.parent, vertex)
        return put(echoes, vertex, echo), above, above != start

    marked = lax.while_loop(lambda state: state[2], mark, (links.echo, start, exists))[0]
    return links._replace(echo=marked)


def _detach(lists: tuple[Array, Array], vertex: Array) -> tuple[Array, Array]:
    onward, back = lists
    place, sibling = read_now(back, vertex), read_now(onward, vertex)
    return put(onward, place, sibling), put(back, sibling, place)


def _attach(lists: tuple[Array, Array], vertex: Array, parent: Array) -> tuple[Array, Array]:
    onward, back = lists
    place = len(back) + parent
    sibling = read_now(onward, place)
    onward = put(put(onward, vertex, sibling), place, vertex)
    return onward, put(put(back, sibling, vertex), vertex, place)
