"""Names and fingerprints for a user's functions, so that rows and workers can refer to them."""

import dataclasses
import functools
import hashlib
import inspect
import numbers
import sys
from collections.abc import Callable, Iterator, Sequence
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from jaxdpg.games.batches import arrays_of
from jaxdpg.games.kinds import AnyGame
from jaxdpg.games.stochastic.game import DecisionProcess, StochasticGame
from jaxdpg.games.stochastic.outcomes import Outcomes
from jaxdpg.messages import shown
from jaxdpg.options import PivotRule

# Only the names of these libraries' objects are hashed, since their code changes with each release.
_FIRST_LIBRARIES = {"jax", "jaxlib", "numpy", *sys.stdlib_module_names} - {"__main__", "types"}
_LIBRARIES = _FIRST_LIBRARIES | {"chex", "gmpy2", "jaxdpg", "networkx", "pandas", "scipy"}
_LARGEST_HASHED_TABLE = 2**24


@dataclasses.dataclass(frozen=True)
class Pinned:
    """A function with the fingerprint that it had when it was swept."""

    function: Callable[..., Any]
    fingerprint: str

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.function(*arguments, **keywords)

    @property
    def __wrapped__(self) -> Callable[..., Any]:
        return self.function


# A folder cannot hold a function, so a row finds its own among those that this process has swept.
_SWEPT: dict[str, Pinned] = {}


def pin(function: Callable[..., Any]) -> Pinned:
    pinned = Pinned(function, fingerprint(function))
    _SWEPT[pinned.fingerprint] = pinned
    return pinned


def recall(name: str, wanted: str) -> Pinned:
    """The function with this fingerprint, as it was when it was swept."""
    if wanted not in _SWEPT:
        raise ValueError(
            f"this row needs your function {shown(name)}, which a folder cannot hold; repeat the "
            "call of lab.sweep first, which solves nothing twice"
        )
    if fingerprint(_SWEPT[wanted].function) != wanted:
        raise ValueError(f"a value that {shown(name)} reads has changed since the sweep")
    return _SWEPT[wanted]


def name_of(value: Any) -> Any:
    """What a row says of an axis's value: the name of a function, and anything else as it is."""
    if isinstance(value, Pinned):
        return name_of(value.function)
    if isinstance(value, PivotRule):
        return name_of(value.score)
    if isinstance(value, functools.partial):
        arguments = [*map(repr, value.args), *(f"{k}={v!r}" for k, v in value.keywords.items())]
        return f"{name_of(value.func)}({', '.join(arguments)})"
    return getattr(value, "__name__", type(value).__name__) if callable(value) else value


def fingerprint(function: Any, *, format_1: bool = False) -> str:
    """A hash of the function's code, and of the numbers, objects and functions that it refers to.

    Folders of format 1 hold an earlier hash. It misses sets and a call such as `helpers.score(x)`,
    and may change when an object is sent to a worker.
    """
    ingredients = _Walk(format_1).ingredients(function)
    return hashlib.sha256("\n".join(ingredients).encode()).hexdigest()[:16]


def checksum_of(game: AnyGame) -> str:
    """A hash of a game's owners, edges and numbers."""
    digest = hashlib.sha256(type(game).__name__.encode())
    arrays = _as_in_folders(game) if isinstance(game, DecisionProcess) else {}
    of_chance = ("player", "successor", "probability", "reward") * isinstance(game, StochasticGame)
    fields = ("maximiser", "source", "target", "weight", "discount", "priority", *of_chance)
    for field in dict.fromkeys((*fields, *arrays)):
        value = arrays.get(field, getattr(game, field, ()))
        exact = isinstance(value, tuple)
        digest.update(repr(value).encode() if exact else np.asarray(value, "<f8").tobytes())
    return digest.hexdigest()[:16]


def _as_in_folders(process: DecisionProcess) -> dict[str, Any]:
    """Folders hold hashes of padded tables and one discount, if those can describe the process."""
    arrays = dict(zip(process._FILLERS, map(np.asarray, arrays_of(process)), strict=True))
    (*batch, states, width, _), reward = process._extent.shape, arrays["reward"]
    discount, is_unused = arrays["discount"][..., :1, :1], reward == -np.inf
    is_grid = reward.shape[-2] == states and (arrays["action"] == np.arange(reward.shape[-1]))
    is_plain = np.all(is_unused | is_grid & (arrays["discount"] == discount))
    if not is_plain or reward.size * width > _LARGEST_HASHED_TABLE:
        return arrays
    outcomes = Outcomes(arrays["successor"], arrays["probability"], arrays["bounds"])
    successor, probability = outcomes.tables(arrays["row"].reshape(*batch, -1), width)
    probability = np.where(is_unused.reshape(*batch, 1, -1), 0, probability)
    return {"successor": successor, "probability": probability, "discount": discount}


@dataclasses.dataclass(frozen=True)
class _Walk:
    format_1: bool
    seen: set[int] = dataclasses.field(default_factory=set)

    def ingredients(self, value: Any) -> Iterator[str]:
        parts: Any = ()
        if isinstance(value, str | numbers.Number | None):
            yield repr(value)
        elif isinstance(value, tuple | list):
            parts = value
        elif isinstance(value, dict):
            parts = value.items()
        elif isinstance(value, set | frozenset) and not self.format_1:
            yield from sorted(map(fingerprint, value))
        elif isinstance(value, AnyGame) and not self.format_1:
            yield checksum_of(value)
        elif hasattr(value, "__array__") and not isinstance(value, type):
            yield repr(np.asarray(value).tolist())
        elif isinstance(value, functools.partial):
            parts = value.func, value.args, value.keywords
        elif isinstance(value, PivotRule):
            parts = value.init, value.score, value.update
        elif inspect.iscode(value):
            yield value.co_code.hex()
            parts = value.co_consts, value.co_names
        elif inspect.ismethod(value):
            parts = value.__func__, value.__self__
        elif hasattr(value, "__wrapped__"):
            parts = (value.__wrapped__,)
        elif id(value) not in self.seen:
            self.seen.add(id(value))
            yield getattr(value, "__name__", type(value).__name__)
            if self._is_users(getattr(value, "__module__", type(value).__module__)):
                parts = (self._of_function if inspect.isfunction(value) else self._of_object)(value)
        for part in parts:
            yield from self.ingredients(part)

    def _is_users(self, module: Any) -> bool:
        libraries = _FIRST_LIBRARIES if self.format_1 else _LIBRARIES
        return str(module).partition(".")[0] not in libraries

    def _of_function(self, function: FunctionType) -> Any:
        names = sorted(set(_names_in(function.__code__)))
        outer = {name: function.__globals__[name] for name in names if name in function.__globals__}
        outer |= inspect.getclosurevars(function).nonlocals
        read = list(self._read_from(list(filter(inspect.ismodule, outer.values())), names))
        return function.__code__, function.__defaults__, function.__kwdefaults__, outer, read

    def _read_from(self, modules: list[ModuleType], names: Sequence[str]) -> Iterator[Any]:
        """What a function may take from modules, such as `settings.power` or `helpers.score`."""
        for module in modules:  # The list grows as modules within modules are found.
            followed = not self.format_1 and self._is_users(module.__name__)
            for value in [vars(module)[name] for name in names if name in vars(module)]:
                if followed and inspect.ismodule(value):
                    modules += [value] * (value not in modules)
                elif followed or isinstance(value, numbers.Number):
                    yield value

    def _of_object(self, value: Any) -> Any:
        kinds = [type(value)]
        if not self.format_1:
            ancestry = (value if isinstance(value, type) else type(value)).__mro__
            kinds = [kind for kind in reversed(ancestry) if self._is_users(kind.__module__)]
        owners = [*map(vars, kinds), getattr(value, "__dict__", {})]
        attributes = {name: one for owner in owners for name, one in owner.items()}
        # Pickling may reorder a class's attributes.
        names = attributes if self.format_1 else sorted(attributes)
        return [(n, attributes[n]) for n in names if n == "__call__" or not n.startswith("__")]


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for nested in filter(inspect.iscode, code.co_consts):
        yield from _names_in(nested)
