"""`jit` for a function that may call a user's rules. Its programs are freed with those rules.

A caller's own program may be lowered after the rule's last name has gone. So the caller's trace
holds the rules, and the shared programs do not.
"""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import jax
from jax.extend.core import Primitive
from jax.interpreters import mlir

from jaxdpg.kernels.rules.handles import kept_with_its_rules
from jaxdpg.kernels.settings import Settings

_holding_p = Primitive("holding_rules")  # The identity.
_holding_p.def_impl(lambda number, *, held: number)
_holding_p.def_abstract_eval(lambda number, *, held: number)
mlir.register_lowering(_holding_p, lambda _, number, *, held: [number])


@dataclasses.dataclass(frozen=True)
class _Held:
    """All are equal, so JAX's cache of a primitive's parameters keeps only the first."""

    rules: list[Any] = dataclasses.field(compare=False)


def call_jitted(function: Callable[..., Any], settings: Settings, *arguments: Any) -> Any:
    def jitted() -> Any:
        return jax.jit(functools.partial(function))  # JAX's caches end with this new function.

    if own := settings.own_rules.values():
        for held in (_Held([]), _Held([one.rule for one in own])):
            settings = settings._replace(max_steps=_holding_p.bind(settings.max_steps, held=held))
    if any(one.reads_tracers for one in own):  # Such a program serves only the present trace.
        return jitted()(settings, *arguments)
    return kept_with_its_rules((function, *own), jitted)(settings, *arguments)
