"""A JAX primitive that looks like a function of one game, and runs on a whole batch.

Its rule for `vmap` makes the batch larger. Mapping the work on one game instead would make every
game wait for the slowest in each of its loops. Its rules for lowering each trace one driver, so a
program has only the driver of the platform that it is compiled or exported for.
"""

import dataclasses
import functools
import os
import warnings
from collections.abc import Callable
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.extend.core import Primitive
from jax.interpreters import batching, mlir

from jaxdpg.kernels.batch import Batch
from jaxdpg.kernels.control import Carry, on_each_shard
from jaxdpg.kernels.cpu.batch import OnACore
from jaxdpg.kernels.lockstep.batch import InLockstep
from jaxdpg.kernels.settings import Settings

# It takes a type of `Batch`, the settings, and arguments with a leading axis of games.
Work: TypeAlias = Callable[..., Any]

_batch_p = Primitive("on_all_games")
_batch_p.multiple_results = True


@dataclasses.dataclass(frozen=True, eq=False)
class _Call:
    work: Work
    layout: Any  # Of the settings and the arguments.
    results: list[Any]  # The shapes and types of one game's.
    chosen: type[Batch] | None  # By the caller; otherwise the platform chooses.

    def shapes(self, *leaves: Any) -> list[Any]:
        games = leaves[-1].shape[0]
        return [jax.core.ShapedArray((games, *one.shape), one.dtype) for one in self.results]

    def on_leaves(self, batch_type: type[Batch], *leaves: Any) -> list[Array]:
        if not len(leaves[-1]):
            return [jnp.zeros(one.shape, one.dtype) for one in self.shapes(*leaves)]
        # This may run long after the caller's `with` blocks have ended.
        is_wide = jax.enable_x64.value or any(leaf.dtype == np.float64 for leaf in leaves)
        with jax.enable_x64(is_wide), jax.numpy_dtype_promotion("standard"):
            return jax.tree.leaves(self.work(batch_type, *jax.tree.unflatten(self.layout, leaves)))


def asked_for() -> type[Batch] | None:
    return InLockstep if os.environ.get("JAXDPG_LOCKSTEP") == "1" else None


def for_one_game(
    work: Work, like: Carry, settings: Settings, *arguments: Any, chosen: type[Batch] | None = None
) -> Carry:
    """The work's result, which is `like` this in its shapes and types. It has no derivative.

    If the `chosen` type has lanes, `vmap` traces the work at once, so that its jaxpr shows it.
    """
    own = settings.own_rules.values()
    results, result_layout = jax.tree.flatten(jax.eval_shape(lambda like: like, like))

    def as_a_batch(settings: Settings, *arguments: Any) -> list[Array]:
        batch = jax.tree.map(lambda array: jnp.asarray(array)[None], arguments)
        if any(rule.reads_tracers for rule in own):
            # A primitive cannot see what a function closes over, so JAX must map this.
            return jax.tree.leaves(work(InLockstep, settings, *batch))
        leaves, layout = jax.tree.flatten((settings, *batch))
        call = _Call(work, layout, results, chosen)
        found: list[Array] = _batch_p.bind(*leaves, call=call)
        return found

    found = on_each_shard(as_a_batch, settings, *lax.stop_gradient(arguments))
    one: Carry = jax.tree.unflatten(result_layout, [array[0] for array in found])
    return one


def _on_a_larger_batch(leaves: Any, axes: Any, *, call: _Call) -> Any:
    size = next(leaf.shape[at] for leaf, at in zip(leaves, axes, strict=True) if at is not None)

    def merged(array: Array, axis: int | None) -> Array:
        if axis is None:
            array, axis = jnp.broadcast_to(array, (size, *array.shape)), 0
        array = jnp.moveaxis(array, axis, 0)
        return array.reshape(size * array.shape[1], *array.shape[2:])

    shared = call.layout.children()[0].num_leaves  # The settings are never traced by a user.
    games = leaves[-1].shape[int(axes[-1] == 0)]
    larger = [*leaves[:shared], *map(merged, leaves[shared:], axes[shared:])]
    if call.chosen and call.chosen.has_lanes:
        found = call.on_leaves(call.chosen, *larger)
    else:
        found = _batch_p.bind(*larger, call=call)
    return [array.reshape(size, games, *array.shape[1:]) for array in found], [0] * len(found)


def _at_once(*leaves: Any, call: _Call) -> Any:
    """Only under `jax.disable_jit` is the primitive called outside a program."""
    with jax.disable_jit(False):
        return jax.jit(functools.partial(_batch_p.bind, call=call))(*leaves)


def _lowering(batch_type: type[Batch]) -> Any:
    return mlir.lower_fun(lambda *leaves, call: call.on_leaves(batch_type, *leaves))


def _lowering_off_a_cpu(context: Any, *leaves: Any, call: _Call) -> Any:
    """One rule for all, so that an export for several kinds of GPU holds the solver only once."""
    if set(context.platforms or context.module_context.platforms) - {"cpu", "cuda", "rocm"}:
        _warn_of_the_platform()
    return _lowering(InLockstep)(context, *leaves, call=call)


@functools.cache  # Once is enough.
def _warn_of_the_platform() -> None:
    warnings.warn(
        "jaxdpg runs on CPUs and on CUDA and ROCm GPUs, but cannot move your jitted function "
        "there, so this platform gets the GPU's program; JAX_PLATFORMS=cpu uses the CPU",
        stacklevel=1,
    )


_batch_p.def_abstract_eval(lambda *leaves, call: call.shapes(*leaves))
_batch_p.def_impl(_at_once)
batching.primitive_batchers[_batch_p] = _on_a_larger_batch
mlir.register_lowering(_batch_p, _lowering_off_a_cpu)
mlir.register_lowering(_batch_p, _lowering(OnACore), platform="cpu")
