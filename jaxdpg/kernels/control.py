"""`lax`'s control flow, in a form that `shard_map` accepts.

There a value's type says across which mesh axes it varies. A loop that starts from a constant
has the wrong type unless it is cast to vary like the game.
"""

import contextlib
import contextvars
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias, TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax

Carry = TypeVar("Carry")
State: TypeAlias = Any  # What a small loop carries: a tuple that its body unpacks.

_axes: contextvars.ContextVar[frozenset[Any]] = contextvars.ContextVar("axes", default=frozenset())


@contextlib.contextmanager
def varying_like(tree: Any) -> Iterator[None]:
    """Within this, loops vary across every axis that the tree's arrays do."""
    token = _axes.set(_axes.get().union(*map(_varying_axes, jax.tree.leaves(tree))))
    try:
        yield
    finally:
        _axes.reset(token)


def varying(tree: Carry) -> Carry:
    def cast(array: Array) -> Any:
        missing = tuple(_axes.get() - _varying_axes(array))
        return lax.pcast(array, missing, to="varying") if missing else array

    return jax.tree.map(cast, tree) if _axes.get() else tree


def while_loop(
    goes_on: Callable[[Carry], Any], body: Callable[[Carry], Carry], start: Carry
) -> Carry:
    return lax.while_loop(goes_on, lambda carry: varying(body(carry)), varying(start))


def switch(index: Array, *branches: Callable[[], Carry]) -> Carry:
    chosen: Carry
    if _axes.get():
        # JAX cannot `vmap` a branch on a varying index. This is what `vmap` would make of it.
        results = [branch() for branch in branches]
        chosen = jax.tree.map(lambda *options: jnp.stack(options)[index], *results)
    else:
        chosen = lax.switch(index, branches)
    return chosen


def cond(condition: Array, if_true: Callable[[], Carry], if_false: Callable[[], Carry]) -> Carry:
    return switch(condition.astype(jnp.int32), if_false, if_true)


def _varying_axes(array: Any) -> frozenset[Any]:
    return frozenset(jax.typeof(array).manual_axis_type.varying)
