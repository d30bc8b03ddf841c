"""Small loops and branches, over `lax`'s own."""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.custom_batching import custom_vmap
from jax.sharding import PartitionSpec

Carry = TypeVar("Carry")
Function = TypeVar("Function", bound=Callable[..., Any])
State: TypeAlias = Any  # What a small loop carries: a tuple that its body unpacks.


def traced_once(function: Function) -> Function:
    """For a function that is used in several places, or by several programs.

    A plain `jit` would make every loop around it carry all its arguments, even the unused ones.
    """
    return cast(Function, jax.jit(function, inline=True))


def lowered_once(function: Function) -> Function:
    """For a function of lockstep's that is used in several places. `vmap` too then sees it once."""
    return cast(Function, jax.jit(function))


def for_loop(turns: Any, body: Callable[[Array, Carry], Carry], start: Carry) -> Carry:
    """Calls the body with 0, 1, ..., for a number of turns that may be traced."""

    def turn(state: State) -> State:
        return state[0] + 1, body(*state)

    last: Carry = lax.while_loop(lambda state: state[0] < turns, turn, (np.int32(0), start))[1]
    return last


def repeat(turns: int, body: Callable[[Carry], Carry], start: Carry, unroll: int = 1) -> Carry:
    """A loop whose length is known when compiling."""
    if turns == 1:
        return body(start)
    return lax.scan(lambda carry, _: (body(carry), None), start, length=turns, unroll=unroll)[0]


def is_known(condition: Any) -> bool:
    """Whether a condition follows from what is fixed when compiling."""
    return isinstance(condition, np.bool_)


def select(condition: Any, if_true: Carry, if_false: Carry) -> Carry:
    def pick(one: Array, other: Array) -> Array:
        return one if one is other else jnp.where(condition, one, other)

    if is_known(condition):
        return if_true if condition else if_false
    picked: Carry = jax.tree.map(pick, if_true, if_false)
    return picked


@custom_vmap
def at_hand(values: Carry) -> Carry:
    """In lockstep, these are computed once and stored, before anything that uses them.

    Otherwise XLA repeats their gathers inside later kernels, which then cannot write in place.
    """
    return values


@at_hand.def_vmap
def _at_hand_in_all_lanes(lanes: int, mapped: list[Any], values: Any) -> tuple[Any, Any]:
    return lax.optimization_barrier(values), mapped[0]


def on_each_shard(function: Callable[..., Carry], *arguments: Any) -> Carry:
    """Calls a function that has loops and no collectives, in a form that `shard_map` accepts.

    There a value's type says across which mesh axes it varies, and a loop that starts from a
    constant has the wrong one. So the function runs unchecked, and varies as its arguments do.
    """
    types = map(jax.typeof, jax.tree.leaves(arguments))
    if not (axes := frozenset().union(*(one.manual_axis_type.varying for one in types))):
        return function(*arguments)
    whole = PartitionSpec()
    unchecked = jax.shard_map(function, in_specs=whole, out_specs=whole, check_vma=False)
    results: Carry = lax.pcast(unchecked(*arguments), tuple(axes), to="varying")
    return results
