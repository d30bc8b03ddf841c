"""What every solver does with a rule: keep its memory in shape, and warn of NaN."""

import inspect
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxdpg.options import PivotRule


def with_memory(rule: Callable[..., Any]) -> PivotRule:
    """A plain function is a rule that remembers nothing."""
    if isinstance(found := inspect.unwrap(rule), PivotRule):
        return found
    return PivotRule(lambda edges: (), lambda candidates, _: rule(candidates), lambda *_: ())


def in_float64(function: Callable[..., Any]) -> Callable[..., Any]:
    """For the NumPy solver. A user's `jax.numpy` would otherwise round to float32."""

    def wide(*arguments: Any) -> Any:
        with jax.enable_x64(True):
            return function(*arguments)

    return wide


def checked(given: Callable[..., Any]) -> PivotRule:
    """A user's pivot rule, as the NumPy solver runs it."""
    rule = with_memory(given)
    functions: Any = partial(first_memory, rule), rule.score, partial(next_memory, rule)
    return PivotRule(*map(in_float64, functions))


def first_memory(rule: PivotRule, edges: int) -> Any:
    return jax.tree.map(_as_array, rule.init(edges))


def next_memory(rule: PivotRule, memory: Any, pivot: Any) -> Any:
    """It has the structure, shapes and types that `init` gave."""
    updated = rule.update(memory, pivot)
    found: Any = jax.tree.structure(updated)
    if found != (wanted := jax.tree.structure(memory)):
        raise ValueError(
            f"a pivot rule's update must return a memory like init's, {wanted}, "
            f"but it returned {found}"
        )
    return jax.tree.map(_like, jax.tree.map(_as_array, updated), memory)


def warn_of_nan(kind: str) -> None:
    warnings.warn(
        f"your {kind} rule gave an edge the score NaN, which counts as the lowest score; look for "
        "0 / 0, inf - inf, or the root or logarithm of a negative number",
        RuntimeWarning,
        stacklevel=1,
    )


def _as_array(leaf: Any) -> Any:
    if isinstance(leaf, jax.Array):
        return leaf
    array = np.asarray(leaf)
    if array.dtype.kind not in "biufO":
        raise TypeError(f"a pivot rule's memory must be arrays of numbers, but it has {leaf!r}")
    return array if array.dtype == object else jnp.asarray(array)  # Fractions stay in NumPy.


def _like(new: Any, old: Any) -> Any:
    loses_digits = (
        jnp.issubdtype(new.dtype, np.floating)
        and not jnp.issubdtype(old.dtype, np.inexact)
        and old.dtype != object
    )
    if new.shape != old.shape or loses_digits:
        raise ValueError(
            f"a pivot rule's update must keep the shapes and types of its memory, but it turned "
            f"{old.dtype}{list(old.shape)} into {new.dtype}{list(new.shape)}"
        )
    is_kept = new.dtype == old.dtype or object in (new.dtype, old.dtype)
    return new if is_kept else new.astype(old.dtype)
