"""Runs a chunk on a CPU, as one call of a native function.

Each array that goes in or out costs about as much as solving a small game. So the settings travel
as one vector, and the solutions' scalars as one table.
"""

import functools
import threading
import warnings
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxdpg.kernels.arguments import Instance, Settings, Variant, settings_of
from jaxdpg.options import Options
from jaxdpg.solution import Solution, Stats
from jaxdpg.solving.devices import GAMES, SHARED, SMALL_CHUNK_EDGES, Devices
from jaxdpg.solving.interruption import Interruption
from jaxdpg.solving.programs import Program

# These passes take a third of the compilation for a CPU, and LLVM does their work again.
_COMPILER_OPTIONS: dict[str, Any] = {
    "xla_disable_hlo_passes": "simplify-while-loops,"
    "while-loop-constant-sinking,while-loop-invariant-code-motion",
}

_lookup = threading.Lock()


def run(
    devices: Devices,
    variant: Variant,
    settings: Settings,
    chunk: Instance,
    games: int,
    interruption: Interruption,
) -> Solution:
    """Solves the first games of a chunk."""
    program = program_for(devices, variant, chunk)
    results = program(numbers_of(games, settings), interruption.work_limit, chunk)
    values, strategy, table = (np.asarray(result)[:games].copy() for result in results)
    interruption.raise_if_requested()
    status, *counts = table[:, 1:].T.astype(np.int32)
    repaired, redone = np.zeros((2, games), bool)
    return Solution(values, strategy, status, table[:, 0], repaired, redone, Stats(*counts))


def numbers_of(games: int, settings: Settings) -> Any:
    return np.array([games, *jax.tree.leaves(settings)], np.float64)


def program_for(devices: Devices, variant: Variant, chunk: Instance) -> Program:
    """It maps `numbers_of`, a work limit and the chunk to values, strategies and a table."""
    target, weight = chunk.arrays[2:4]
    with _lookup:
        return _program(devices, variant, chunk.start.shape, target.shape, weight.dtype)


@functools.lru_cache(maxsize=128)
def _program(devices: Devices, variant: Variant, *shapes: Any) -> Program:
    return Program("cores", devices, variant, functools.partial(_build, devices, variant))


def _build(
    devices: Devices, variant: Variant, name: str, numbers: Any, work_limit: Any, chunk: Instance
) -> tuple[Any, bool]:
    # The solver is slow to import, and a stored program does not need it.
    from jaxdpg.kernels.batching import native

    def lowered(wrap: Any) -> Any:
        def solve_share(numbers: Array, work_limit: Array, share: Instance) -> Any:
            before = jax.lax.axis_index("games") * len(share.key) if devices.number > 1 else 0
            return wrap(functools.partial(_solve, variant))(
                jnp.int32(before), numbers, work_limit, share
            )

        return devices.jitted(name, solve_share, (SHARED, SHARED, GAMES)).lower(
            numbers, work_limit, chunk
        )

    weight = chunk.arrays[3]
    if obstacle := native.obstacle(variant, chunk.start.shape[1], weight.shape[1], weight.dtype):
        native.warn_of(obstacle)
        return lowered(lambda solve: solve).compile(), False
    try:
        return lowered(native.natively).compile(_options_for(variant, chunk)), True
    except jax.errors.JaxRuntimeError as error:
        program = lowered(native.natively).compile()
        warnings.warn(
            f"compiling takes longer, because the XLA of JAX {jax.__version__} refused an option: "
            f"{native.first_line(error)}",
            stacklevel=1,
        )
        return program, True


def _options_for(variant: Variant, chunk: Instance) -> dict[str, Any]:
    from jaxdpg.kernels.problem import has_chance

    options = dict(_COMPILER_OPTIONS)
    target, weight = chunk.arrays[2:4]
    if variant.unoptimised or (variant.start_only and target.size <= SMALL_CHUNK_EDGES):
        options["xla_backend_optimization_level"] = int(not variant.unoptimised)
    # The widest vectors add in another order. That could change the counts of any other program.
    is_plain = variant.method == "objective" and not any(map(callable, variant))
    if is_plain and not has_chance(chunk) and weight.dtype == np.float64:
        options["xla_cpu_prefer_vector_width"] = 512
    return options


def _solve(
    variant: Variant, before: Array, numbers: Array, work_limit: Array, share: Instance
) -> tuple[Array, Array, Array]:
    """Solves one device's share of a chunk, which has so many games `before` it."""
    from jaxdpg.kernels.batching.one_by_one import solve_one_by_one

    examples, layout = jax.tree.flatten(settings_of(Options(), share.arrays[3].dtype))
    settings = jax.tree.unflatten(
        layout, [numbers[at].astype(one.dtype) for at, one in enumerate(examples, 1)]
    )
    games = jnp.clip(numbers[0].astype(jnp.int32) - before, 0, len(share.key))

    def packed(one: Solution) -> tuple[Array, Array, Array]:
        scalars = (one.error_bound, one.status, *jax.tree.leaves(one.stats))
        return one.values, one.strategy, jnp.array(scalars, jnp.float64)

    results: tuple[Array, Array, Array] = solve_one_by_one(
        variant, games, settings._replace(pause=work_limit), share, packed
    )
    return results
