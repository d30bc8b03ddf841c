"""The compiled programs of `solve`: one for each stage, shape and set of fixed choices."""

import contextlib
import functools
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import jax

from jaxdpg.kernels.rules.handles import kept_with_its_rules
from jaxdpg.kernels.run import Stage
from jaxdpg.kernels.settings import Instance, Settings
from jaxdpg.runtime import stored_programs
from jaxdpg.runtime.program_folder import is_switched_off
from jaxdpg.runtime.stored_programs import fresh_name
from jaxdpg.solving.devices import Devices

_lookup = threading.Lock()


class Program:
    """It is loaded or compiled once, however many threads ask for it."""

    def __init__(self, description: tuple[Any, ...], devices: Devices) -> None:
        self._description, self._devices = description, devices.members
        self._obtaining = threading.Lock()
        self.compiled: Any = None

    def obtain(self, build: Callable[[str], tuple[Any, bool]]) -> None:
        """`build` takes a name for its function. It gives that compiled, and whether to keep it."""
        with self._obtaining, jax.enable_x64(True), jax.numpy_dtype_promotion("standard"):
            self.compiled = self.compiled or self._loaded_or_built(build)

    def _loaded_or_built(self, build: Callable[[str], tuple[Any, bool]]) -> Any:
        # A user's function may change and keep its name, so only JAX's cache can hold its program.
        has_function = any(map(callable, self._description))
        path = None if has_function else stored_programs.path_of(self._description, self._devices)
        if path and (stored := stored_programs.load(path, self._devices)):
            return stored
        jax_may_keep = not (path or is_switched_off())
        with contextlib.nullcontext("jaxdpg") if jax_may_keep else fresh_name() as name:
            compiled, is_fit = build(name)
        if path and is_fit:
            stored_programs.store(path, compiled)
        return compiled


def programs_for(
    devices: Devices, wanted: Sequence[tuple[Stage, Settings]], games: Instance
) -> list[Any]:
    """Those that are not at hand are traced in this order, and compiled side by side.

    See `compiling.py` for their form.
    """
    shapes = (games.n, games.degree, games.arrays[2].shape, games.weight.dtype)

    def program(stage: Stage, settings: Settings) -> Program:
        key = (devices, stage, *shapes, *settings.fixed)
        if settings.own_rules:
            return kept_with_its_rules(key, lambda: _program.__wrapped__(*key))
        return _program(*key)

    with _lookup:
        found = [program(*one) for one in wanted]

    def obtain(place: int, next_may_begin: threading.Event) -> None:
        def build(name: str) -> tuple[Any, bool]:
            from jaxdpg.solving import compiling  # It loads the solver; a stored program does not.

            compile_it = compiling.traced(devices, *wanted[place], games, name)
            next_may_begin.set()
            return compile_it()

        try:
            found[place].obtain(build)
        finally:
            next_may_begin.set()

    if missing := [place for place, program in enumerate(found) if not program.compiled]:
        # Ctrl-C cannot stop the compiler, but it can stop this wait for it.
        pool = ThreadPoolExecutor(len(missing))
        try:
            futures = []
            for place in missing:
                futures.append(pool.submit(obtain, place, has_traced := threading.Event()))
                has_traced.wait()
            for future in futures:
                future.result()
        finally:
            pool.shutdown(wait=False)
    return [program.compiled for program in found]


@functools.lru_cache(maxsize=384)
def _program(devices: Devices, *description: Any) -> Program:
    return Program((devices.lockstep, *description), devices)
