"""Solves a forest's equations by plain loops, in linear time."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxdpg.kernels import control
from jaxdpg.kernels.arrays import Pick, add, indices, largest, least_of, only_at, put, take
from jaxdpg.kernels.control import Carry, State, traced_once
from jaxdpg.kernels.cpu.scalar_loops import (
    UNROLL,
    compact,
    each,
    read_now,
    scatter_add,
    whole_turns,
)


class Forest(NamedTuple):
    parent: Array  # [n]
    gain: Array  # [n]
    cut: Array  # [n]: the same, but 0 at the roots.
    used: Array  # []: later vertices stand alone with a gain of 0, like padding. Loops skip them.
    order: Array  # [n]: every used vertex but a root comes before its parent.
    roots: Array  # [n]: one vertex of each cycle, in the first `cycles` places.
    cycles: Array  # []


@traced_once
def factor(parent: Array, gain: Array) -> Forest:
    """Peels leaves until only cycles are left. Unlike following each play, this seldom branches."""
    n, vertex = len(parent), indices(len(parent))
    is_linked = (parent != vertex) | (gain != 0)
    used = whole_turns(largest(jnp.where(is_linked, jnp.maximum(vertex, parent), 0)) + 1, n)
    children = scatter_add(jnp.zeros_like(parent), parent, jnp.ones_like(parent), used)

    def peel(state: State) -> State:
        children, order, placed, peeled = state
        above = take(parent, read_now(order, peeled))
        children = add(children, above, -1)
        is_leaf = read_now(children, above) == 0
        return children, put(order, placed, above), placed + is_leaf, peeled + 1

    zero, vertices = jnp.int32(0), used.astype(jnp.int32)
    start: State = (children, *compact(children == 0, used), zero)
    children, order, placed, _ = lax.while_loop(lambda state: state[3] < state[2], peel, start)

    def place(walk: State) -> State:
        children, order, placed, vertex = walk
        return (
            put(children, vertex, 0),
            put(order, placed, vertex),
            placed + 1,
            take(parent, vertex),
        )

    def place_next_cycle(state: State) -> State:
        children, order, placed, vertex, roots, cycles, cut = state
        vertex = lax.while_loop(lambda v: take(children, v) == 0, lambda v: v + 1, vertex)
        children, order, placed, vertex = lax.while_loop(
            lambda walk: take(walk[0], walk[3]) > 0, place, (children, order, placed, vertex)
        )
        root = take(order, placed - 1)
        roots, cut = put(roots, cycles, root), put(cut, root, 0)
        return children, order, placed, vertex, roots, cycles + 1, cut

    start = (children, order, placed, zero, jnp.zeros_like(parent), zero, gain)
    _, order, _, _, roots, cycles, cut = lax.while_loop(
        lambda state: state[2] < vertices, place_next_cycle, start
    )
    return Forest(parent, gain, cut, used, order, roots, cycles)


@traced_once
def solve(forest: Forest, b: Array) -> Array:
    def close(root: Array, x: Array) -> Array:
        total, gain = _around(forest, root, take(b, root), lambda t, v, g: t + g * take(b, v))
        return put(x, root, total / (1 - gain))

    def pull(i: Array, x: Array) -> Array:
        vertex = take(forest.order, forest.used - 1 - i)
        return add(x, vertex, take(forest.cut, vertex) * take(x, take(forest.parent, vertex)))

    return each(len(b), pull, _each_root(forest, close, b), forest.used)


@traced_once
def solve_transposed(forest: Forest, c: Array) -> Array:
    """The z with z[v] = c[v] + the sum of gain[u] * z[u] over the children u of v."""

    def push(i: Array, z: Array) -> Array:
        vertex = take(forest.order, i)
        return add(z, take(forest.parent, vertex), take(forest.cut, vertex) * take(z, vertex))

    def close(root: Array, z: Array) -> Array:
        inflow = take(z, root) / (1 - _cycle_gain(forest, root))
        return _around(forest, root, put(z, root, inflow), lambda z, v, g: add(z, v, g * inflow))[0]

    return _each_root(forest, close, each(len(c), push, c, forest.used))


def echoes(forest: Forest) -> Array:
    """1 / (1 - the gain around its cycle) for a vertex on one, and 0 for the others."""

    def spread(root: Array, found: Array) -> Array:
        echo = 1 / (1 - _cycle_gain(forest, root))
        return _around(forest, root, put(found, root, echo), lambda a, v, _: put(a, v, echo))[0]

    stands_alone = indices(len(forest.gain)) >= forest.used.astype(jnp.int32)
    return _each_root(forest, spread, stands_alone.astype(forest.gain.dtype))


def segment_max(
    score: Callable[[Pick], Array],
    segment: Array,
    segments: int,
    length: Any,
    is_needed: Any = True,
) -> Array:
    """The highest score in each segment, among the first `length` entries.

    Only lockstep has a use for `is_needed`: a core does not ask for what it does not need.
    """
    score_at = jax.jit(lambda i: score(only_at(i)), inline=True)

    @traced_once
    def keep(state: tuple[Array, Array]) -> tuple[Array, Array]:
        i, best = jnp.minimum(state[0], length - 1), state[1]  # Repeating the last does no harm.
        index, new = take(segment, i), score_at(i)
        old = take(best, index)
        return i + 1, put(best, index, jnp.where(new > old, new, old))

    none = jnp.full(segments, least_of(score_at.eval_shape(np.int32(0)).dtype))
    return lax.while_loop(
        lambda state: state[0] < length,
        lambda state: functools.reduce(lambda now, _: keep(now), range(UNROLL), state),
        (jnp.int32(0), none),
    )[1]


def is_small(segments: int, entries: int) -> bool:
    """A core never gains by letting each segment look at every entry."""
    return False


def segment_sum(segment: Array, segments: int) -> Callable[[Array], Array]:
    return lambda terms: scatter_add(jnp.zeros(segments, terms.dtype), segment, terms)


def _around(
    forest: Forest, root: Array, carry: Carry, visit: Callable[[Carry, Array, Array], Carry]
) -> tuple[Carry, Array]:
    """Visits the rest of a root's cycle, with the gain so far. Also returns the cycle's gain."""

    def move(state: tuple[Carry, Array, Array]) -> tuple[Carry, Array, Array]:
        carry, vertex, gain = state
        carry = visit(carry, vertex, gain)
        return carry, take(forest.parent, vertex), gain * take(forest.gain, vertex)

    start = (carry, take(forest.parent, root), take(forest.gain, root))
    carry, _, gain = lax.while_loop(lambda state: state[1] != root, move, start)
    return carry, gain


def _cycle_gain(forest: Forest, root: Array) -> Array:
    return _around(forest, root, (), lambda nothing, *_: nothing)[1]


def _each_root(forest: Forest, body: Callable[[Array, Array], Array], array: Array) -> Array:
    return control.for_loop(forest.cycles, lambda i, a: body(take(forest.roots, i), a), array)
