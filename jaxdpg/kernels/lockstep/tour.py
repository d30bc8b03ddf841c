"""A basis as an Euler tour: a pivot is a few passes over arrays of length n, with no walk.

One edge of each cycle closes it, and the others form a tree, rooted at an end of the closing edge.
The vertices stand in an order in which those below any edge are a range; below a closing edge is
its whole tree. Moving a subtree, or giving it another root, then only shifts ranges.

Each vertex has a potential φ, with φ[source] = λ φ[target] along tree edges. So moving the values
of a range by φ keeps the tree edges within it sharp. kernels/README.md has the rest.
"""

import dataclasses
from typing import ClassVar, NamedTuple, Self

import chex
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxdpg.kernels.arrays import (
    IN_RANGE,
    Pick,
    all_of,
    indices,
    only_at,
    reduce_as_twins,
    take,
    total,
)
from jaxdpg.kernels.control import at_hand, lowered_once, select
from jaxdpg.kernels.inequations import Inequations
from jaxdpg.kernels.lockstep import doubling
from jaxdpg.kernels.lockstep.logarithms import Log
from jaxdpg.kernels.lockstep.range_sums import SHORT, masked_sums, range_sums
from jaxdpg.kernels.simplex.basis import OfForests, Support


class Ends(NamedTuple):
    """The 2m ends of all edges, sorted by vertex."""

    edge: Array  # [2m]
    coefficient: Array  # [2m]: of the vertex's value in that edge's offset.
    first: Array  # [n + 1]: where each vertex's ends begin.


class _Hook(NamedTuple):
    """How the vertices below a slot are cut off, and hung by an edge that takes the slot."""

    slot: Array
    start: Array  # Their range, before the move.
    size: Array
    top: Array  # The place of the one by which they hang.
    under: Array  # That of the vertex they hang from, or -1 if they become a tree of their own.
    front: Array  # Where their range begins after the move.
    rescaling: Log  # Of their potentials.
    edge: Array  # This and the rest are the slot's new entries.
    sign: Array
    scale: Log

    def rotated(self, place: Array) -> Array:
        """Where a place within their range goes."""
        return self.front + place - self.top + jnp.where(place < self.top, self.size, 0)

    def shifted(self, place: Array) -> Array:
        """Where any other place goes."""
        place -= jnp.where(place > self.start, self.size, 0)
        return place + jnp.where(place >= self.front, self.size, 0)

    @lowered_once
    def moved(self, place: Array, potential: Log) -> tuple[Array, Log]:
        """A vertex's place and potential after the move."""
        moves = _within(place, self.start, self.size)
        place = jnp.where(moves, self.rotated(place), self.shifted(place))
        return place, potential + self.rescaling.only_if(moves)


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Tour(OfForests):
    updates_prices: ClassVar[bool] = False

    # For each vertex:
    place: Array  # In the order.
    potential: Log
    mantissa: Array  # The potential's. Computing it for each pricing would take a kernel.
    closer: Array  # The slot of the edge that closes its tree.
    # For each slot:
    edge: Array
    start: Array  # The vertices below it have the places from here on,
    size: Array  # and there are so many.
    sign: Array  # As they move by φ, its offset grows by sign * scale. The sign is 0 at padding.
    scale: Log
    tree: Array  # The slot of the edge that closes its tree.
    # For each slot of a closing edge:
    far: Array  # The end that is not the root.
    gain: Log  # Around the cycle, towards the root; it is below 1.

    ends: Ends | None  # They never change. A small game needs none.

    @classmethod
    def of(cls, game: Inequations, strategy: Array, plays: doubling.Forest) -> Self:
        chex.assert_shape(strategy, (game.n,))
        step = Log.of(plays.gain)
        potential = doubling.to_root(plays, step, Log(np.int32(0), 0.0), Log.__add__)  # type: ignore[arg-type]
        place, size = _preorder(plays)
        return cls(
            place=place,
            potential=potential,
            mantissa=potential.mantissa,
            closer=plays.root,
            edge=strategy,
            start=place,
            size=size,
            sign=jnp.where(game.is_vertex, game.owner, 0),
            scale=potential,
            tree=plays.root,
            far=plays.parent,
            gain=step + potential[plays.parent],
            ends=None if doubling.is_small(game.n, game.m) else _sorted_ends(game),
        )

    def valuation(self, game: Inequations, weight: Array) -> Array:
        constants = self.sign * game.chosen(game.sign * weight, self.edge)
        return total(constants[:, None] * self._inverse(lambda a: a[None], lambda a: a[:, None]))

    def prices(self, game: Inequations, costs: Array, support: Support | None = None) -> Array:
        return self.prices_for(self.gradient(game, costs))

    @lowered_once
    def prices_for(self, gradient: Array) -> Array:
        below = self._sums_below(gradient, self.mantissa, self.potential.whole, self.scale)
        on_cycle, gain, echo = self._cycles(all_of)
        whole = take(below, self.tree) * (gain + self.scale[self.tree] - self.scale).number
        return self.sign * (below + jnp.where(on_cycle, echo * whole, 0))

    def row(self, game: Inequations, edge: Array) -> Array:
        near, far = (factor * self._inverse(only_at(end), all_of) for end, factor in game.row(edge))
        return self.sign * (near + far)

    @lowered_once
    def column(self, slot: Array) -> tuple[Array, Array]:
        return self._inverse(all_of, only_at(slot)), take(self.sign, slot)

    def edge_lengths(self) -> Array:
        potential, scale = self.potential + self.potential, self.scale + self.scale
        below = self._sums_below(
            jnp.ones_like(self.sign), potential.mantissa, potential.whole, scale
        )
        on_cycle, gain, echo = self._cycles(all_of)
        whole = take(below, self.tree) * (gain + gain + scale[self.tree] - scale).number
        with_cycle = echo * jnp.sqrt((gain + gain).below_one * below + whole)
        return jnp.abs(self.sign) * jnp.where(on_cycle, with_cycle, jnp.sqrt(below))

    @lowered_once
    def exchange(
        self, game: Inequations, slot: Array, entering: Array, column: Array, prices: Array
    ) -> tuple[Self, Array, Array]:
        swap, leaving = self._swap(slot), take(self.edge, slot)
        freed = jnp.where(swap.size > 0, take(self.tree, slot), slot)
        start, size = take(self.start, freed), take(self.size, freed)  # A swap keeps that range.

        # The end that moves more lies below the slot, and gives any new cycle a gain below 1.
        source, target = take(game.source, entering), take(game.target, entering)
        discount, speed = take(game.discount, entering), take(column, source)
        from_source = (speed >= discount * take(column, target)) & (speed > 0)
        near, far = jnp.where(from_source, source, target), jnp.where(from_source, target, source)
        (top, at_near), (under, at_far) = (
            swap.moved(take(self.place, end), self.potential[end]) for end in (near, far)
        )
        # The source's potential, as each end would have it.
        step = Log.of(discount)
        by_near, by_far = step.only_if(~from_source), at_far + step.only_if(from_source)
        gain, closes = by_far - at_near - by_near, _within(under, start, size)
        hook = _Hook(
            *(freed, start, size, top),
            under=jnp.where(closes, -1, under),
            front=jnp.where(closes, 0, under - jnp.where(under > start, size, 0) + 1),
            rescaling=select(closes, -at_near, gain),
            edge=entering,
            sign=jnp.where(from_source, 1, -1) * game.sign_of(entering),
            scale=select(closes, by_near, by_far),
        )
        tree = jnp.where(closes, freed, take(self.closer, far))
        swap, hook, tree, far, gain, leaving = at_hand((swap, hook, tree, far, gain, leaving))
        return self._hung(swap)._joined(hook, tree, far, gain)._hung(hook), prices, leaving

    def _swap(self, slot: Array) -> _Hook:
        """If a slot's edge is on a cycle, the closing edge takes its slot, and it the closer's.

        For any other edge, this moves no vertex.
        """
        closer = take(self.tree, slot)
        swaps = self._cycles(only_at(slot))[0] & (closer != slot)
        return _Hook(
            slot=jnp.where(swaps, slot, -1),
            start=take(self.start, slot),
            size=jnp.where(swaps, take(self.size, slot), 0),
            top=take(self.place, take(self.far, closer)),
            under=take(self.start, closer),
            front=take(self.start, closer) + 1,
            rescaling=-self.gain[closer],
            edge=take(self.edge, closer),
            sign=-take(self.sign, closer),
            scale=self.scale[closer],
        )

    def _joined(self, hook: _Hook, tree: Array, far: Array, gain: Log) -> Self:
        """With the hook's vertices in this tree. `far` and `gain` matter if its edge closes one."""
        is_slot = indices(len(self.edge)) == hook.slot
        return dataclasses.replace(
            self,
            closer=jnp.where(_within(self.place, hook.start, hook.size), tree, self.closer),
            tree=jnp.where(self._is_inner(hook) | is_slot, tree, self.tree),
            far=jnp.where(is_slot, far, self.far),
            gain=select(is_slot, gain, self.gain),
        )

    @lowered_once
    def _hung(self, hook: _Hook) -> Self:
        """Each entry follows from its old self and the hook, so this is one pass in place."""
        is_slot, inner = indices(len(self.edge)) == hook.slot, self._is_inner(hook)
        # Edges above the new top turn over: what was not below them now is.
        turns = inner & _within(hook.top, self.start, self.size)
        inner_start = hook.rotated(self.start + jnp.where(turns, self.size, 0))
        start = jnp.where(inner, inner_start, hook.shifted(self.start))
        inner_size = jnp.where(turns, hook.size - self.size, self.size)
        grown = jnp.where(_within(hook.under, self.start, self.size), hook.size, 0)
        shrunk = jnp.where(_within(hook.start, self.start, self.size), hook.size, 0)
        place, potential = hook.moved(self.place, self.potential)
        return dataclasses.replace(
            self,
            place=place,
            potential=potential,
            mantissa=potential.mantissa,
            edge=jnp.where(is_slot, hook.edge, self.edge),
            start=jnp.where(is_slot, hook.front, start),
            size=jnp.where(inner | is_slot, inner_size, self.size + grown - shrunk),
            sign=jnp.where(is_slot, hook.sign, jnp.where(turns, -self.sign, self.sign)),
            scale=select(is_slot, hook.scale, self.scale + hook.rescaling.only_if(inner)),
        )

    def _is_inner(self, hook: _Hook) -> Array:
        """For each slot, whether both ends of its edge move."""
        return _within(self.start, hook.start, hook.size) & (self.size < hook.size)

    def _cycles(self, slot: Pick) -> tuple[Array, Log, Array]:
        """Whether a slot is on its tree's cycle, that cycle's gain G, and the echo 1 / (1 - G)."""
        tree = slot(self.tree)
        far = take(self.place, take(self.far, tree))
        on_cycle = _within(far, slot(self.start), slot(self.size))
        return on_cycle, self.gain[tree], 1 / self.gain[tree].below_one

    def _inverse(self, vertex: Pick, slot: Pick) -> Array:
        """How fast a vertex moves as a slot's offset grows, without the slot's sign.

        For a slot on a cycle, the rest of the tree moves too, G times as fast.
        """
        on_cycle, gain, echo = self._cycles(slot)
        below = _within(vertex(self.place), slot(self.start), slot(self.size))
        moves = below | (on_cycle & (vertex(self.closer) == slot(self.tree)))
        potential, scale = jax.tree.map(vertex, self.potential), jax.tree.map(slot, self.scale)
        speed = (potential - scale + gain.only_if(~below)).number
        speed = jnp.maximum(speed * jnp.where(on_cycle, echo, 1), np.finfo(speed.dtype).tiny)
        return jnp.where(moves, speed, 0)

    def _sums_below(self, terms: Array, mantissa: Array, whole: Array, scale: Log) -> Array:
        """For each slot, the sum of terms * potential over the vertices below, over its scale."""
        if len(terms) <= SHORT:
            sums = masked_sums(
                terms, self.place, self.start, self.size, (whole, scale.whole), mantissa
            )
        else:
            order = jnp.zeros_like(whole).at[self.place].set(indices(len(terms)), mode="drop")
            exponents = (take(whole, order), scale.whole)
            sums = range_sums(
                take(terms * mantissa, order), self.start, self.start + self.size, exponents
            )
        return sums / scale.mantissa

    @lowered_once
    def gradient(self, game: Inequations, costs: Array) -> Array:
        if self.ends is not None:
            edge, coefficient, first = self.ends
            return range_sums(take(costs, edge) * coefficient, first[:-1], first[1:])
        # Every vertex looks at every edge, so each edge's two terms are computed beforehand.
        vertex, target = indices(game.n)[:, None], game.narrow_target
        near = game.sign * jnp.where(game.source == target, 1 - game.discount, 1) * costs
        far = -game.sign * game.discount * costs
        at_target = jnp.where(vertex == target[None], far[None], 0)
        return jnp.where(vertex == game.source[None], near[None], at_target).sum(axis=1)


@lowered_once
def _within(place: Array, start: Array, size: Array) -> Array:
    return (place >= start) & (place < start + size)


def _preorder(plays: doubling.Forest) -> tuple[Array, Array]:
    """Each vertex's place in a preorder of the trees, and the size of its subtree."""
    n = len(plays.parent)
    parent = jnp.where(plays.is_root, n, plays.parent)  # Vertex n stands above all roots.
    # A vertex comes after its parent, and after the subtrees of its elder siblings.
    is_small = doubling.is_small(n, n)
    size, elders = _sizes_by_masks(plays, parent) if is_small else _sizes_by_sorting(parent)
    return doubling.to_root(plays, elders + 1, 0, jnp.add) + take(elders, plays.root), size


def _sizes_by_sorting(parent: Array) -> tuple[Array, Array]:
    """The size of each vertex's subtree, and that of all its elder siblings' subtrees."""
    n = len(parent)
    ahead, size = jnp.append(parent, n), jnp.ones(n + 1, jnp.int32)
    for _ in range((n - 1).bit_length()):
        ahead, size = take(ahead, ahead), size.at[ahead].add(size, **IN_RANGE)
    size = size[:n]
    parents, order, sizes = lax.sort((parent, indices(n), size), num_keys=2)
    before = jnp.cumsum(sizes, dtype=jnp.int32) - sizes
    elders = before - take(-doubling.segment_max(lambda _: -before, parents, n + 1, n), parents)
    return size, jnp.zeros_like(size).at[order].set(elders, **IN_RANGE)


def _sizes_by_masks(plays: doubling.Forest, parent: Array) -> tuple[Array, Array]:
    """The same in a few kernels, for a small game. A set of vertices is a few words of bits."""
    vertex = indices(len(parent))
    word, bit = vertex >> 5, 1 << (vertex & 31)
    alone = [jnp.where(word == one, bit, 0) for one in range(-(-len(parent) // 32))]
    ways = doubling.to_root(plays, alone, [0] * len(alone), _united)
    passes = sum(jnp.where(word[:, None] == one, way[None], 0) for one, way in enumerate(ways))
    is_below = (passes & bit[:, None] != 0) | (plays.root[None] == vertex[:, None])
    size = _row_sums(is_below.astype(jnp.int32))
    is_elder = (parent[None] == parent[:, None]) & (vertex[None] < vertex[:, None])
    return size, _row_sums(jnp.where(is_elder, size[None], 0))


def _united(some: list[Array], others: list[Array]) -> list[Array]:
    return list(map(jnp.bitwise_or, some, others))


def _row_sums(table: Array) -> Array:
    # In a large batch XLA hands a plain sum to Triton, in tiles that take minutes to compile.
    return reduce_as_twins(table, np.int32(0), lax.add, axis=1)


def _sorted_ends(game: Inequations) -> Ends:
    edge = indices(game.m)
    (source, near), (target, far) = game.row(edge)
    vertex, order = lax.sort((jnp.append(source, target), indices(2 * game.m)), num_keys=2)
    ends = jnp.zeros(game.n + 1, jnp.int32).at[vertex + 1].add(1, mode="drop")
    coefficient = take(jnp.append(near, far), order)
    return Ends(order % game.m, coefficient, jnp.cumsum(ends, dtype=jnp.int32))
