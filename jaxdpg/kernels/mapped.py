"""`solve_one`: turns a user's game and options into a solver's, and solves it inside JAX."""

import dataclasses
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxdpg.games.batches import arrays_of
from jaxdpg.games.kinds import DiscountedGame
from jaxdpg.games.stochastic.folding import Folding
from jaxdpg.games.stochastic.game import StochasticGame, folding_of
from jaxdpg.games.validation import as_start, is_traced
from jaxdpg.kernels.batch import Batch
from jaxdpg.kernels.derivatives import differentiable
from jaxdpg.kernels.primitive import asked_for, for_one_game
from jaxdpg.kernels.rules.jitting import call_jitted
from jaxdpg.kernels.rules.samples import with_handles
from jaxdpg.kernels.run import blank_run, solution_of
from jaxdpg.kernels.settings import (
    Fixed,
    Instance,
    Settings,
    is_raw_key,
    key_of,
    refuse_large_matrix,
    settings_of,
)
from jaxdpg.options import Options
from jaxdpg.solution import Solution


class Job(NamedTuple):
    settings: Settings
    game: Instance
    start: Any  # [n]: read only if a strategy was given.
    folding: Folding | None  # With chance, the way back to the given game.


def solve_in_jax(game: DiscountedGame, options: Options, seed: Any) -> Solution:
    with jax.numpy_dtype_promotion("standard"):
        settings, instance, start, folding = job_of(game, options, seed)
        solution: Solution = call_jitted(_solve, settings, Fixed(asked_for()), instance, start)
        return folding.solution(solution) if folding else solution


def job_of(game: DiscountedGame, options: Options, seed: Any) -> Job:
    key, folding, drift = _key_of(seed), None, []
    start: Any = None if isinstance(options.start, str) else options.start
    if isinstance(game, StochasticGame):
        folding = folding_of(game)
        refuse_large_matrix(options, len(folding.game.maximiser))
        game, drift = folding.game, [folding.plan.roundings if folding.plan else np.int32(0)]
        start = None if isinstance(options.start, str) else folding.start(start)
    elif not isinstance(options.start, str):
        start = as_start(start, game.source, game.maximiser.shape)
    maximiser, source, target, *numbers = map(jnp.asarray, (*arrays_of(game), *drift))
    dtype = jnp.promote_types(numbers[0].dtype, jnp.float32)
    ends = source.astype(jnp.int32), target.astype(jnp.int32)
    arrays = (maximiser, *ends, *(array.astype(dtype) for array in numbers))
    instance = Instance(arrays, key, is_checked=False)
    start = np.zeros(instance.n, np.int32) if start is None else start.astype(np.int32)
    settings = settings_of(with_handles(options, instance.n, instance.m, dtype), dtype)
    return Job(settings, instance, start, folding)


def with_derivatives(solution: Solution, game: Instance) -> Solution:
    values = differentiable(solution.values, solution.strategy, *game.arrays[2:])
    return dataclasses.replace(solution, values=values)


def blank_solution(game: Instance) -> Solution:
    return solution_of(blank_run(game.n, game.weight.dtype), np.False_)


def _solve(settings: Settings, chosen: Fixed, game: Instance, start: Array) -> Solution:
    def work(batch_type: type[Batch], settings: Settings, games: Instance, starts: Array) -> Any:
        return batch_type(settings, games).solved(starts)

    found = for_one_game(work, blank_solution(game), settings, game, start, chosen=chosen.value)
    return with_derivatives(found, game)


def _key_of(given: Any) -> Any:
    """The words of a JAX key count as one long integer, so `jax.random.key(7)` is the seed 7."""
    seed: Any
    if isinstance(given, jax.Array) and jnp.issubdtype(given.dtype, jax.dtypes.prng_key):
        seed, is_key = jax.random.key_data(given), True
    else:
        seed = given if is_traced(given) else np.asarray(given)
        is_key = is_raw_key(seed)
    if seed.ndim != is_key or seed.dtype.kind not in "iu":
        shown = f"{given.dtype}{list(given.shape)}" if hasattr(given, "shape") else repr(given)
        raise ValueError(
            f"one game takes one seed, an integer of at most 64 bits or a JAX key, not {shown}; "
            "use jax.vmap for many"
        )
    return key_of(*seed[::-1]) if is_key else key_of(seed)
