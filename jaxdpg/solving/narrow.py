"""Runs a chunk on a CPU: one game after another, so that none waits for a harder one."""

import functools
import threading
import warnings
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.experimental.xla_metadata import set_xla_metadata
from jax.sharding import PartitionSpec

from jaxdpg.kernels.arrays import put, take
from jaxdpg.kernels.methods import solve_problem
from jaxdpg.kernels.problem import Instance, Settings, Variant, pose
from jaxdpg.solution import Solution
from jaxdpg.solving.devices import GAMES, Devices

_SKIPPED_PASSES = (
    "tree_reduction_rewriter",  # It splits a reduction into calls that native code cannot make.
    # These take a third of the compilation, and LLVM does their work again.
    "simplify-while-loops",
    "while-loop-constant-sinking",
    "while-loop-invariant-code-motion",
)
_COMPILER_OPTIONS = {
    "xla_disable_hlo_passes": ",".join(_SKIPPED_PASSES),
    "xla_cpu_experimental_ynn_fusion_type": "",  # No library calls, for the same reason.
}

_lookup = threading.Lock()


def run_narrow(
    devices: Devices, variant: Variant, settings: Settings, chunk: Instance, games: int
) -> Solution:
    """Solves the first games of a chunk."""
    share = len(chunk.key) // devices.number
    counts = np.clip(games - share * np.arange(devices.number, dtype=np.int32), 0, share)
    signature = tuple((array.shape, array.dtype) for array in chunk.arrays)
    with _lookup:
        program = _program(devices, variant, signature)
    solution: Solution = program(settings, chunk, counts)[0]
    return solution


def narrow_program(devices: Devices, variant: Variant, native: bool = True) -> Any:
    """A program that XLA emits as one native function, or else as many small ones.

    Between small ones, XLA's runtime spends longer than most of them take.
    """

    @jax.jit
    def solve_chunk(*arguments: Any) -> tuple[Solution, Array]:
        # XLA aborts if a native function ignores an argument, so the second result reads them all.
        firsts = [array.ravel()[:1].astype(float) for array in jax.tree.leaves(arguments)]
        return _one_by_one(variant, *arguments), jnp.concatenate(firsts)

    def as_native(*arguments: Any) -> Any:
        results = solve_chunk(*arguments)
        return set_xla_metadata(results, xla_cpu_small_call="true", inlineable="false")

    sharded = devices.sharded(as_native if native else solve_chunk, (PartitionSpec(), GAMES, GAMES))
    options = _COMPILER_OPTIONS if native else None
    return jax.jit(sharded, out_shardings=devices.sharding(), compiler_options=options)


@functools.lru_cache(maxsize=128)
def _program(devices: Devices, variant: Variant, signature: Any) -> Callable[..., Any]:
    """Compiles on the first call, once, however many threads make it."""
    compiling = threading.Lock()
    compiled: list[Any] = []

    def compile_for(arguments: Any) -> Any:
        try:
            return narrow_program(devices, variant).lower(*arguments).compile()
        except jax.errors.JaxRuntimeError:
            warnings.warn(
                "XLA cannot compile this solver as one native function, so it runs more slowly; "
                "a pivot rule that sorts, scatters or calls back to Python has this effect",
                stacklevel=1,
            )
            return narrow_program(devices, variant, native=False).lower(*arguments).compile()

    def program(*arguments: Any) -> Any:
        with compiling:
            if not compiled:
                compiled.append(compile_for(arguments))
        return compiled[0](*arguments)

    return program


def _one_by_one(variant: Variant, settings: Settings, chunk: Instance, counts: Array) -> Any:
    @jax.jit
    def solve(settings: Settings, instance: Instance) -> Solution:
        return solve_problem(pose(variant, settings, instance))

    def solve_game(index: Array) -> Any:
        return solve(settings, jax.tree.map(lambda array: take(array, index), chunk))

    def record(index: Array, solutions: Any) -> Any:
        return jax.tree.map(lambda all, one: put(all, index, one), solutions, solve_game(index))

    shapes = jax.eval_shape(solve_game, counts[0])
    blank = jax.tree.map(lambda one: jnp.zeros((len(chunk.key), *one.shape), one.dtype), shapes)
    return lax.fori_loop(jnp.int32(0), counts[0], record, blank)
