"""Every experimental setting of XLA that the solver uses, each with what happens without it.

No answer and no counter's meaning rests on any of them.

| setting | what it gains | without it |
|---|---|---|
| a call is a "small call" | XLA emits it as one native function | several times slower; a warning |
| a call is not "inlineable" | XLA keeps reads before later writes | it copies arrays in loops |
| loops are marked not to hoist from | compiling is quicker | it is slower |
| compiler options | compiling is quicker | it is slower; a warning |
"""

import contextlib
import functools
import re
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.experimental.xla_metadata import set_xla_metadata

from jaxdpg.kernels import control
from jaxdpg.kernels.arrays import count, take, total
from jaxdpg.runtime.stored_programs import fresh_name

_NOT_INLINED = {"inlineable": "false"}
_NATIVE = {"xla_cpu_small_call": "true", **_NOT_INLINED}
_NO_HOISTING = {"_xla_disable_loop_instr_hoisting": "true"}
_COMPILER_OPTIONS: dict[str, Any] = {
    # These passes take a third of the compilation, and LLVM does their work again.
    "xla_disable_hlo_passes": "simplify-while-loops,"
    "while-loop-constant-sinking,while-loop-invariant-code-motion",
    "xla_backend_optimization_level": 1,  # Higher levels take half as long again, and gain nothing.
}
_WIDEST_VECTORS = {"xla_cpu_prefer_vector_width": 512}
_TRIAL_LENGTH = 2**16  # XLA makes smaller loops native unasked, which would prove nothing.


def computed_once(function: Callable[..., Any]) -> Callable[..., Any]:
    """The same function, as a call that XLA may not fuse into the users of its result.

    Fusion would repeat its reads after later writes, and so need the arrays as they were before.
    JAX 0.10 drops an `optimization_barrier` too early to prevent that.
    """

    # XLA would share a call that gives just one large array between threads, and then fail to link
    # the native function around it. So such a call also gives a flag, which must be used to stay.
    @jax.jit
    @functools.wraps(function)
    def with_a_flag(*arguments: Any) -> Any:
        result = function(*arguments)
        return result, np.True_ if getattr(result, "ndim", 0) else None

    def call(*arguments: Any) -> Any:
        result, flag = set_xla_metadata(with_a_flag(*arguments), **_NOT_INLINED)
        return result if flag is None else jnp.where(flag, result, 0)

    return call


def natively(function: Callable[..., Any]) -> Callable[..., Any]:
    """The same function as one native call. It must use its first array, which holds integers.

    By default XLA runs a program as many small functions, and spends longer between them than most
    of them take. A native function cannot hold a sort, a scatter or a call to a library.
    """

    @jax.jit
    def reading_all(*arguments: Any) -> Any:
        # XLA aborts if a native function ignores an argument, so the first is made to depend on
        # them all. XLA cannot tell that this sum is never -1.
        (first, *others), layout = jax.tree.flatten(arguments)
        # A chain of additions would take XLA one round of simplifying for each.
        read = count(jnp.concatenate(list(map(_begins_with_zero, others))))
        return function(*jax.tree.unflatten(layout, [jnp.where(read == -1, 0, first), *others]))

    def call(*arguments: Any) -> Any:
        # XLA would move a constant, such as a game that a user's function closes over, into the
        # function, which then ignores that argument after all. Only a small one does no harm.
        hidden = jax.tree.map(lambda a: lax.optimization_barrier(a) if a.ndim else a, arguments)
        return set_xla_metadata(reading_all(*hidden), **_NATIVE)

    return call


def _begins_with_zero(array: Array) -> Array:
    """As an array of one element, in few operations."""
    return lax.slice(array, [0] * array.ndim, [1] * array.ndim).reshape(1) == 0


def quick_to_compile() -> Any:
    """A context for loops in a user's program, whose compiler options are not ours to set."""
    return set_xla_metadata(**_NO_HOISTING)


def compiled(lowered: jax.stages.Lowered, widest_vectors: bool) -> jax.stages.Compiled:
    """The widest vectors add in another order, which can change counts."""
    options: Any = _COMPILER_OPTIONS | (_WIDEST_VECTORS if widest_vectors else {})
    try:
        return lowered.compile(options)
    except jax.errors.JaxRuntimeError as error:
        program = lowered.compile()
        _warn(f"compiling takes longer, because {_this_xla()} refused an option: {_summary(error)}")
        return program


def obstacle_to_native(*rules: Callable[[], str | None], dtype: Any) -> str | None:
    """Why a solver cannot be a native function. Each function says that for a user's rule."""

    def obstacle() -> str | None:
        with jax.enable_x64(np.dtype(dtype) == np.float64):
            return _xla_obstacle() or next(filter(None, (test() for test in rules)), None)

    # A new thread knows nothing of the caller's transformations, mesh or default device.
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(obstacle).result()


def can_be_native(function: Callable[[Any], Any], argument: Any) -> bool:
    """For a function that returns something like its argument."""

    def trial(turns: Array, start: Any) -> Any:
        return control.for_loop(turns, lambda _, now: function(now), start)

    with contextlib.suppress(jax.errors.JaxRuntimeError):
        return _becomes_native(trial, argument)
    return False


def warn_of_slowness(cause: str) -> None:
    _warn(f"the solver runs several times more slowly, because {cause}")


@functools.cache  # Every stage would say the same.
def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=3)


@functools.cache
def _xla_obstacle() -> str | None:
    def trial(turns: Array, numbers: Array) -> Array:
        return control.for_loop(turns, lambda i, x: x * take(x, i) + total(x), numbers)

    try:
        if _becomes_native(trial, jax.ShapeDtypeStruct((_TRIAL_LENGTH,), np.float32)):
            return None
    except RuntimeError as error:
        return f"{_this_xla()} cannot compile a native function: {_summary(error)}"
    return f"{_this_xla()} ignores the request for one native function (xla_cpu_small_call)"


def _becomes_native(trial: Callable[[Array, Any], Any], argument: Any) -> bool:
    cpu = jax.sharding.make_single_device_sharding(jax.local_devices(backend="cpu")[0])
    arguments = jax.tree.map(
        lambda one: jax.ShapeDtypeStruct(one.shape, one.dtype, sharding=cpu),
        (np.int32(0), argument),
    )
    function = natively(trial)
    with fresh_name() as function.__name__:  # Only a fresh program shows its machine code.
        program: Any = jax.jit(function).lower(*arguments).compile()
    # XLA labels each function that it emits with the kind of instruction that it came from.
    return not re.search(rb"hlo_opcode__(?!call|copy)", program.runtime_executable().serialize())


def _this_xla() -> str:
    return f"the XLA of JAX {jax.__version__}"


def _summary(error: Exception) -> str:
    return str(error).strip().partition("\n")[0]
