"""Runs a user's rule on arrays of `Fraction`s if it can take them, and on floats otherwise."""

import dataclasses
import math
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import gmpy2
import jax.numpy as jnp
import numpy as np

from jaxdpg.exact.rationals import Rational, as_fraction, nearest_float
from jaxdpg.options import Options, PivotRule
from jaxdpg.reference.rationals.numbers import Perturbed
from jaxdpg.rules import with_memory


def with_rules_on_fractions(options: Options) -> Options:
    """The options, with a user's rules made ready for the numbers of the solver in rationals."""
    if callable(given := options.pivot_rule):
        rule = with_memory(given)
        on_fractions = PivotRule(
            rule.init,
            lambda known, memory: _called(lambda shown: rule.score(shown, memory), "pivot", known),
            lambda memory, known: _called(partial(rule.update, memory), "pivot", known),
        )
        options = dataclasses.replace(options, pivot_rule=on_fractions)
    if callable(given := options.switch_rule):
        options = dataclasses.replace(options, switch_rule=partial(_called, given, "switch"))
    return options


def _called(function: Callable[[Any], Any], kind: str, known: Any) -> Any:
    """`known` is the solver's `Candidates`, `ChosenPivot` or `Switches`."""
    untouched = vars(known).copy()
    try:
        return function(_Shown(known, as_fraction, np.asarray))
    except Exception:  # If the rule has a fault of its own, the second call raises it.
        vars(known).update(untouched)  # The failed call's steps ahead do not count.
        answer = function(_Shown(known, nearest_float, jnp.asarray))
    warnings.warn(
        f"your {kind} rule fails on NumPy arrays of Fractions, as jax.numpy does, so it "
        "gets floats; each step is still exact, but the rule chooses by rounded numbers",
        stacklevel=1,
    )
    return answer


@dataclasses.dataclass
class _Shown:
    """What a rule may know, without the noise. A field is converted when it is first read."""

    _known: Any
    _number: Callable[[Rational], Any]
    _array: Callable[[Any], Any]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return vars(self).setdefault(name, self._field(getattr(self._known, name)))

    def _field(self, value: Any) -> Any:
        if callable(value):
            return lambda *given, **named: self._field(
                value(*map(_listed, given), **{name: _listed(one) for name, one in named.items()})
            )
        entries = list(map(self._entry, value.tolist())) if np.ndim(value) else value
        return self._array(np.array(entries))

    def _entry(self, value: Any) -> Any:
        value = value.real if isinstance(value, Perturbed) else value
        return self._number(value) if isinstance(value, gmpy2.mpq) else value


def _listed(array: Any) -> Any:
    """An array as a list, in which a NaN is the lowest score; or a scalar as a number."""
    items = np.asarray(array).tolist()
    return [one if one == one else -math.inf for one in items] if np.ndim(array) else items
