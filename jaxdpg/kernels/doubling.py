"""Graph primitives by pointer doubling and scatters: the back end for `vmap` and wide devices.

`walking` has the same functions for a CPU core, and says what each one does.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxdpg.kernels import control
from jaxdpg.kernels.arrays import indices, put, take


class Forest(NamedTuple):
    parent: Array  # [n]
    gain: Array  # [n]
    root: Array  # [n]: the lowest vertex of the cycle that each vertex leads to.
    to_root: Array  # [n]: the product of the gains on the way there.
    echo: Array  # [n]: 1 / (1 - the gain around that cycle).


def factor(parent: Array, gain: Array) -> Forest:
    def double(ahead: Array, lowest: Array) -> Array:
        return jnp.minimum(lowest, take(lowest, ahead))

    on_cycle, lowest = _double(parent, double, indices(len(parent)))
    forest = Forest(parent, gain, take(lowest, on_cycle), gain, gain)
    to_root = _pull(forest, _is_root(forest).astype(gain.dtype))
    around = take(gain * take(to_root, parent), forest.root)
    return forest._replace(to_root=to_root, echo=1 / (1 - around))


def solve(forest: Forest, b: Array) -> Array:
    x = _pull(forest, b)
    returned = _times(forest.gain, take(x, forest.parent)) * forest.echo
    return x + _times(forest.to_root, take(returned, forest.root))


def solve_transposed(forest: Forest, c: Array) -> Array:
    passed_on = forest.gain * _push(forest, c) * forest.echo
    return _push(forest, scatter_add(c, forest.parent, jnp.where(_is_root(forest), passed_on, 0)))


def echoes(forest: Forest) -> Array:
    return jnp.where(_above(forest.parent, _is_root(forest)), forest.echo, 0)


def link(forest: Forest) -> Forest:
    return forest


def column(forest: Forest, top: Array) -> Array:
    return solve(forest, (indices(len(forest.gain)) == top).astype(forest.gain.dtype))


def rows(
    forest: Forest, terms: Callable[[Array], Any], one: Array, more: Callable[[], Array] | None
) -> Array:
    c = jnp.zeros_like(forest.gain)
    for vertex, term in terms(one):
        c = scatter_add(c, vertex, term)
    if more is not None:
        mask = more()
        for vertex, term in terms(indices(len(mask))):
            c = scatter_add(c, vertex, jnp.where(mask, term, 0))
    return solve_transposed(forest, c)


def rehang(
    forest: Forest,
    top: Array,
    bottom: Array,
    parent: Array,
    gain: Array,
    echo: Array,
    held: Sequence[Array],
    new: Sequence[Array],
) -> tuple[Forest, Sequence[Array]]:
    vertex = indices(len(forest.gain))
    passes = _above(put(forest.parent, top, top), vertex == bottom) & (vertex != top)
    receiver = jnp.where(passes, forest.parent, len(vertex))

    def shift(array: Array, passed: Array, item: Array) -> Array:
        return put(array.at[receiver].set(passed, mode="drop"), bottom, item)

    return (
        factor(shift(forest.parent, vertex, parent), shift(forest.gain, 1 / forest.gain, gain)),
        [shift(array, array, item) for array, item in zip(held, new, strict=True)],
    )


def scatter_add(totals: Array, index: Array, terms: Array) -> Array:
    return totals.at[index].add(terms, mode="promise_in_bounds")


def segment_max(score: Array, segment: Array, segments: int) -> Array:
    return jax.ops.segment_max(score, segment, segments, mode="promise_in_bounds")


def _double(parent: Array, body: Callable[[Array, Any], Any], carry: Any) -> tuple[Array, Any]:
    """Calls `body` with the vertices 1, 2, 4, ... steps ahead, until every path is covered."""

    def level(state: tuple[Array, Any], _: None) -> tuple[tuple[Array, Any], None]:
        ahead, carry = state
        return (take(ahead, ahead), body(ahead, carry)), None

    with control.varying_like((parent, carry)):
        start = control.varying((parent, carry))
    return lax.scan(level, start, length=(len(parent) - 1).bit_length())[0]


def _through_trees(forest: Forest, move: Callable[[Array, Array, Array], Array], x: Array) -> Array:
    """Doubles over the forest with each cycle cut at its root."""

    def level(ahead: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        gain, x = state
        return _times(gain, take(gain, ahead)), move(ahead, gain, x)

    cut = jnp.where(_is_root(forest), 0, forest.gain)
    moved: Array = _double(forest.parent, level, (cut, x))[1][1]
    return moved


def _pull(forest: Forest, b: Array) -> Array:
    return _through_trees(forest, lambda up, gain, x: x + _times(gain, take(x, up)), b)


def _push(forest: Forest, c: Array) -> Array:
    return _through_trees(forest, lambda up, gain, z: scatter_add(z, up, _times(gain, z)), c)


def _above(parent: Array, marked: Array) -> Array:
    """The marked vertices and all that they lead to."""
    reached: Array = _double(parent, lambda up, m: m.at[up].max(m), marked.astype(jnp.int32))[1]
    return reached > 0


def _is_root(forest: Forest) -> Array:
    return forest.root == indices(len(forest.root))


def _times(gain: Array, x: Array) -> Array:
    # The product of a long path's gains may overflow where nothing flows along it.
    return jnp.where((x == 0) | (gain == 0), 0, gain * x)
