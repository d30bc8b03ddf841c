"""Solves a forest's equations by pointer doubling, in O(log n) steps of width n."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxdpg.kernels.arrays import IN_RANGE, Pick, all_of, indices, least_of, take
from jaxdpg.kernels.control import Carry, lowered_once, select

Take: TypeAlias = Callable[[Array, Array], Array]

_FEW_SEGMENTS = 128  # Up to so many, each sum looks at every term, which takes one kernel.
_FEW_PAIRS = 2**15
_HOPS = 4  # Each step joins so many paths. XLA fuses its gathers, so more hops mean fewer kernels.


class Forest(NamedTuple):
    parent: Array  # [n]
    gain: Array  # [n]
    root: Array  # [n]: the lowest vertex of the cycle that each vertex leads to.

    @property
    def is_root(self) -> Array:
        return self.root == indices(len(self.root))


@lowered_once
def factor(parent: Array, gain: Array) -> Forest:
    on_cycle, lowest = _follow(parent, indices(len(parent)), jnp.minimum)
    return Forest(parent, gain, take(lowest, on_cycle))


@jax.jit(static_argnums=2)
def solve(forest: Forest, b: Array, take: Take = take) -> Array:
    def join(near: tuple[Array, Array], far: tuple[Array, Array]) -> tuple[Array, Array]:
        return near[0] * far[0], near[1] + near[0] * far[1]

    gain, x = to_root(forest, (forest.gain, b), (1, 0), join, take)
    around = join((forest.gain, b), (take(gain, forest.parent), take(x, forest.parent)))
    at_root = jnp.where(forest.is_root, around[1] / (1 - around[0]), 0)
    return x + gain * take(at_root, forest.root)


def to_root(
    forest: Forest,
    steps: Carry,
    nothing: object,
    join: Callable[[Carry, Carry], Carry],
    take: Take = take,
) -> Carry:
    """Joins the steps on each vertex's way to its root. An empty way gives `nothing`."""
    parent = jnp.where(forest.is_root, forest.root, forest.parent)
    steps = jax.tree.map(lambda step, none: jnp.where(forest.is_root, none, step), steps, nothing)
    return _follow(parent, steps, join, take)[1]


def segment_max(
    score: Callable[[Pick], Array],
    segment: Array,
    segments: int,
    length: Any,
    is_needed: Any = True,
) -> Array:
    scores = score(all_of)
    # For many entries, XLA would store one mask for all steps of value iteration, and read it back.
    if is_small(segments, len(scores)) and len(scores) <= segments:
        members = _members(segment, segments, length)
        return jnp.where(members, scores[None], least_of(scores.dtype)).max(axis=1)
    scores = jnp.where(indices(len(scores)) < length, scores, least_of(scores.dtype))
    # XLA would copy a constant floor for each scatter. Floors that follow from the need differ,
    # and one kernel fills those of many steps of value iteration.
    floor = jnp.where(is_needed & (length > 0), least_of(scores.dtype), np.zeros((), scores.dtype))
    return jnp.full(segments, floor).at[segment].max(scores, **IN_RANGE)


def is_small(segments: int, entries: int) -> bool:
    """Whether each segment may look at every entry. That is one kernel, and a scatter several."""
    return segments * entries <= _FEW_PAIRS


def segment_argmax(score: Array, segment: Array, segments: int, length: Any) -> Array:
    """The first entry of the highest score in each segment, if `is_small`."""
    none = len(score)

    def better(one: Any, other: Any) -> Any:
        is_first = (one[0] > other[0]) | (~(one[0] < other[0]) & (one[1] < other[1]))
        return select((other[1] == none) | ((one[1] != none) & is_first), one, other)

    entry = jnp.where(_members(segment, segments, length), indices(none)[None], none)
    pairs = jnp.broadcast_to(score, entry.shape), entry
    found: Array = lax.reduce(pairs, (least_of(score.dtype), np.int32(none)), better, (1,))[1]
    return found


def _members(segment: Array, segments: int, length: Any) -> Array:
    used = jnp.where(indices(len(segment)) < length, segment, -1)
    return indices(segments)[:, None] == used[None]


def segment_sum(segment: Array, segments: int) -> Callable[[Array], Array]:
    """Adds in a fixed order, unlike a GPU's scatter-add, so that a run repeats exactly."""
    if segments <= _FEW_SEGMENTS:
        belongs = indices(segments)[:, None] == segment[None]
        return lambda terms: jnp.where(belongs, terms[None], 0).sum(axis=1)
    keys, order = lax.sort((segment, indices(len(segment))), num_keys=2)
    is_first = jnp.append(True, keys[1:] != keys[:-1])
    # Of the sorted terms, each points to the next of its segment, and the last to a final 0.
    end = len(keys)
    following = jnp.append(jnp.where(is_first, end, indices(end))[1:], jnp.full(2, end, jnp.int32))

    def sums(terms: Array) -> Array:
        onwards = _follow(following, jnp.pad(take(terms, order), (0, 1)), jnp.add)[1][:end]
        place = jnp.where(is_first, keys, segments)
        return jnp.zeros(segments, terms.dtype).at[place].set(onwards, mode="drop")

    return sums


def _follow(
    parent: Array, steps: Carry, join: Callable[[Carry, Carry], Carry], take: Take = take
) -> tuple[Array, Carry]:
    """Where each vertex is after at least n steps, and those steps joined."""
    covered = 1
    while covered < len(parent):
        ahead, path = parent, steps
        for _ in range(_HOPS - 1):
            path = join(path, jax.tree.map(lambda array, at=ahead: take(array, at), steps))
            ahead = take(parent, ahead)
        parent, steps, covered = ahead, path, covered * _HOPS
    return parent, steps
