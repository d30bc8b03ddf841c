"""A weak reference to a user's rule, which serves as its key in every cache.

A cache that held the function itself would keep it alive, and all its programs too.
"""

import dataclasses
import inspect
import threading
import weakref
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

Kept = TypeVar("Kept")

_MOST_RULES = 32  # Of those that are still alive, only the latest keep their programs.
_latest: list["OwnRule"] = []
_lookup = threading.RLock()
_kept: dict[tuple[Hashable, ...], Any] = {}


@dataclasses.dataclass(eq=False)
class OwnRule:
    """One rule, for one shape of game, and for as long as it computes the same."""

    signature: Hashable
    reads_tracers: bool = False
    calls_python: bool = False
    calls_python_for_each_game: bool = False  # Even under `vmap`.
    is_native: bool | None = None  # Whether it fits into a CPU's native function, once tried.
    seconds_outside: float = 0  # What running it outside the step has taken so far.
    _references: dict[Any, Callable[[], Any]] = dataclasses.field(default_factory=dict)

    @property
    def rule(self) -> Any:
        alive = (reference() for reference in list(self._references.values()))
        return next((rule for rule in alive if rule is not None), None)

    def __call__(self, *arguments: Any) -> Any:
        return self.rule(*arguments)

    def follow(self, rule: Any) -> None:
        """Its programs stay until this object has been deleted, and all equal ones too."""
        is_method = inspect.ismethod(rule)  # Each mention of one makes a new object.
        name = id(rule.__self__ if is_method else rule)

        def drop(_: Any) -> None:
            self._references.pop(name, None)
            if not self._references:
                self.free()

        try:
            self._references[name] = (weakref.WeakMethod if is_method else weakref.ref)(rule, drop)
        except TypeError:  # Python has no weak references to such an object.
            self._references[None] = lambda: rule

    def free(self) -> None:
        for key in list(_kept):
            if self in key:
                _kept.pop(key, None)


def handle_of(rule: Any, new: OwnRule) -> tuple[OwnRule, bool]:
    """The one that an equal rule already has, or else the new one; and whether it is new."""
    with _lookup:
        _latest[:] = [one for one in _latest if one.rule is not None]
        alike = (one for one in _latest if one.signature == new.signature)
        found = next((one for one in alike if _are_equal(one.rule, rule)), new)
        found.follow(rule)
        if not found.reads_tracers:  # Those end with their trace.
            _latest[:] = [*(one for one in _latest if one is not found), found]
        if len(_latest) > _MOST_RULES:
            _latest.pop(0).free()
        return found, found is new


def kept_with_its_rules(key: tuple[Hashable, ...], make: Callable[[], Kept]) -> Kept:
    """Makes it only once, and frees it with any `OwnRule` in the key."""
    with _lookup:
        found: Kept = _kept[key] if key in _kept else _kept.setdefault(key, make())
        return found


def _are_equal(one: Any, other: Any) -> bool:
    return one is other or (isinstance(other, Hashable) and (one == other) is True)
