"""Names and fingerprints for pivot rules that are functions, so that results can refer to them."""

import functools
import hashlib
import inspect
import numbers
from collections.abc import Iterator
from typing import Any

import numpy as np


def name_of(rule: Any) -> str:
    if isinstance(rule, functools.partial):
        arguments = [*map(repr, rule.args), *(f"{k}={v!r}" for k, v in rule.keywords.items())]
        return f"{name_of(rule.func)}({', '.join(arguments)})"
    return rule if isinstance(rule, str) else getattr(rule, "__name__", type(rule).__name__)


def fingerprint(rule: Any) -> str:
    """Changes with the rule's code and with the numbers and helper functions that it refers to."""
    return hashlib.sha256("\n".join(_ingredients(rule, set())).encode()).hexdigest()[:16]


def _ingredients(value: Any, seen: set[Any]) -> Iterator[str]:
    parts: Any = ()
    if isinstance(value, str | numbers.Number | None):
        yield repr(value)
    elif isinstance(value, tuple | list):
        parts = value
    elif isinstance(value, dict):
        parts = value.items()
    elif hasattr(value, "__array__") and not isinstance(value, type):
        yield repr(np.asarray(value).tolist())
    elif isinstance(value, functools.partial):
        parts = value.func, value.args, value.keywords
    elif inspect.iscode(value):
        yield value.co_code.hex()
        parts = value.co_consts, value.co_names
    elif hasattr(value, "__wrapped__"):
        parts = (value.__wrapped__,)
    elif inspect.isfunction(value) and value not in seen:
        seen.add(value)
        yield value.__name__
        # A library's functions are known by name: their insides change with every release.
        if not value.__module__.startswith(("jax.", "numpy.")):
            outer = inspect.getclosurevars(value)
            named = sorted({**outer.globals, **outer.nonlocals}.items())
            parts = value.__code__, value.__defaults__, value.__kwdefaults__, named
    elif inspect.ismethod(value):
        parts = value.__func__, getattr(value.__self__, "__dict__", None)
    elif callable(value) and inspect.ismethod(value.__call__):
        parts = (value.__call__,)
    for part in parts:
        yield from _ingredients(part, seen)
