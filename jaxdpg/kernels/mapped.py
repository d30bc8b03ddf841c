"""`solve_one` as JAX sees it: one primitive, which solves a whole batch.

Its rule for `vmap` makes the batch larger. Mapping a solver of one game instead would make every
game wait for the slowest in each of its loops. Its rules for lowering each trace one driver, so a
program has only the driver of the platform that it is compiled or exported for.
"""

import dataclasses
import functools
import os
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.extend.core import Primitive
from jax.interpreters import batching, mlir

from jaxdpg.games.batches import arrays_of
from jaxdpg.games.kinds import DiscountedGame
from jaxdpg.games.stochastic.game import StochasticGame, folding_of
from jaxdpg.games.validation import as_start, is_traced
from jaxdpg.kernels.batch import solve_batch
from jaxdpg.kernels.control import on_each_shard
from jaxdpg.kernels.cpu import driver as one_by_one
from jaxdpg.kernels.cpu import xla
from jaxdpg.kernels.derivatives import differentiable
from jaxdpg.kernels.lockstep import driver as lockstep
from jaxdpg.kernels.own_rules import rule_samples
from jaxdpg.kernels.run import Stage, blank_run, solution_of
from jaxdpg.kernels.settings import (
    LARGEST_DEGREE,
    Instance,
    Settings,
    key_of,
    refuse_large_matrix,
    settings_of,
)
from jaxdpg.options import Options
from jaxdpg.solution import Solution

_solve_p = Primitive(
    "solve_games"
)  # From the leaves of settings, games and starts, to a solution's.
_solve_p.multiple_results = True


def solve_in_jax(game: DiscountedGame, options: Options) -> Solution:
    seed = options.seed if is_traced(options.seed) else np.asarray(options.seed)
    if seed.ndim:
        raise ValueError("solve_one takes one seed; use jax.vmap for many")
    is_named = isinstance(options.start, str)
    with jax.numpy_dtype_promotion("standard"):
        if not isinstance(game, StochasticGame):
            start = None if is_named else as_start(options.start, game.source, game.maximiser.shape)
            return _solve_arrays(arrays_of(game), options, seed, start)
        folding = folding_of(game)
        refuse_large_matrix(options, len(folding.game.maximiser))
        arrays = (*arrays_of(folding.game), folding.plan.roundings if folding.plan else np.int32(0))
        start = None if is_named else folding.start(options.start)
        return folding.solution(_solve_arrays(arrays, options, seed, start))


def _solve_arrays(given: Sequence[Any], options: Options, seed: Any, start: Any) -> Solution:
    maximiser, source, target, *numbers = map(jnp.asarray, given)
    dtype = jnp.promote_types(numbers[0].dtype, jnp.float32)
    ends = source.astype(jnp.int32), target.astype(jnp.int32)
    arrays = (maximiser, *ends, *(array.astype(dtype) for array in numbers))
    game = Instance(arrays, key_of(seed), is_checked=False)
    start = np.zeros(game.n, np.int32) if start is None else start.astype(np.int32)
    maps_in_lockstep = os.environ.get("JAXDPG_LOCKSTEP") == "1"
    solution: Solution = _solve(maps_in_lockstep, settings_of(options, dtype), game, start)
    return solution


@jax.jit(static_argnums=0)
def _solve(maps_in_lockstep: bool, settings: Settings, game: Instance, start: Array) -> Solution:
    def as_a_batch(settings: Settings, game: Instance, start: Array) -> Solution:
        batch = jax.tree.map(lambda array: array[None], (game, start))
        if _rule_reads_tracers(settings, game):
            # A primitive cannot see what a function closes over, so JAX must map this.
            return _in_lockstep(settings, *batch)
        leaves, layout = jax.tree.flatten((settings, *batch))
        found = _solve_p.bind(*leaves, layout=layout, maps_in_lockstep=maps_in_lockstep)
        solutions: Solution = jax.tree.unflatten(jax.tree.structure(_blank_solution(game)), found)
        return solutions

    batch = on_each_shard(as_a_batch, settings, lax.stop_gradient(game), start)
    solution = jax.tree.map(lambda array: array[0], batch)
    values = differentiable(solution.values, solution.strategy, *game.arrays[2:])
    solved: Solution = dataclasses.replace(solution, values=values)
    return solved


def _rule_reads_tracers(settings: Settings, game: Instance) -> bool:
    costs = jax.ShapeDtypeStruct((game.n,), game.weight.dtype)
    samples = rule_samples(settings, len(game.weight)).values()
    return any(is_traced(*jax.make_jaxpr(sample)(costs).consts) for sample in samples)


def _in_lockstep(settings: Settings, games: Instance, starts: Array) -> Solution:
    # Going round by the warm start's own loops would make the host wait more often.
    reviews_apart = settings.asks("method", "objective") and settings.asks("start", "warm")
    return solve_batch(lockstep.advance, settings, games, starts, reviews_apart)


def _one_by_one(settings: Settings, games: Instance, starts: Array) -> Solution:
    edges, dtype = games.weight.shape[1], games.weight.dtype
    degree, rest = divmod(edges, games.n)
    if not rest and degree <= LARGEST_DEGREE:
        games = dataclasses.replace(games, degree=degree)

    def advance(stage: Stage, settings: Settings, games: Instance, runs: Any, *rest: Any) -> Any:
        def of_runs(runs: Any, settings: Settings, games: Instance, *rest: Any) -> Any:
            return one_by_one.advance(stage, settings, games, runs, *rest)

        is_native = xla.is_native(rule_samples(settings, edges), games.n, dtype)
        return (xla.natively(of_runs) if is_native else of_runs)(runs, settings, games, *rest)

    with xla.quick_to_compile():
        return solve_batch(advance, settings, games, starts)


def _blank_solution(games: Instance) -> Solution:
    return solution_of(blank_run(games.n, games.weight.dtype), np.False_)


def _on_leaves(solve: Callable[..., Solution]) -> Callable[..., list[Array]]:
    def solve_leaves(*leaves: Any, layout: Any, **_: Any) -> list[Array]:
        settings, games, starts = jax.tree.unflatten(layout, leaves)
        if not len(starts):
            return [jnp.zeros(one.shape, one.dtype) for one in _shapes(*leaves, layout=layout)]
        # This may run long after the caller's `with` blocks have ended.
        is_wide = games.weight.dtype == np.float64 or jax.enable_x64.value
        with jax.enable_x64(is_wide), jax.numpy_dtype_promotion("standard"):
            return jax.tree.leaves(solve(settings, games, starts))

    return solve_leaves


def _shapes(*leaves: Any, layout: Any, **_: Any) -> list[Any]:
    _, games, starts = jax.tree.unflatten(layout, leaves)
    fields = jax.tree.leaves(_blank_solution(games))
    return [jax.core.ShapedArray((starts.shape[0], *one.shape), one.dtype) for one in fields]


def _solve_larger_batch(leaves: Any, axes: Any, *, layout: Any, maps_in_lockstep: bool) -> Any:
    size = next(leaf.shape[at] for leaf, at in zip(leaves, axes, strict=True) if at is not None)

    def merged(array: Array, axis: int | None) -> Array:
        if axis is None:
            array, axis = jnp.broadcast_to(array, (size, *array.shape)), 0
        array = jnp.moveaxis(array, axis, 0)
        return array.reshape(size * array.shape[1], *array.shape[2:])

    shared = layout.children()[0].num_leaves  # The settings are never traced by a user.
    games = leaves[-1].shape[int(axes[-1] == 0)]
    larger = [*leaves[:shared], *map(merged, leaves[shared:], axes[shared:])]
    if maps_in_lockstep:
        found = _on_leaves(_in_lockstep)(*larger, layout=layout)
    else:
        found = _solve_p.bind(*larger, layout=layout, maps_in_lockstep=False)
    return [array.reshape(size, games, *array.shape[1:]) for array in found], [0] * len(found)


def _solve_at_once(*leaves: Any, **parameters: Any) -> Any:
    """Only under `jax.disable_jit` is the primitive called outside a program."""
    with jax.disable_jit(False):
        return jax.jit(functools.partial(_solve_p.bind, **parameters))(*leaves)


_solve_p.def_abstract_eval(_shapes)
_solve_p.def_impl(_solve_at_once)
batching.primitive_batchers[_solve_p] = _solve_larger_batch
mlir.register_lowering(_solve_p, mlir.lower_fun(_on_leaves(_in_lockstep)))
mlir.register_lowering(_solve_p, mlir.lower_fun(_on_leaves(_one_by_one)), platform="cpu")
