"""Solve thousands of discounted payoff games at once, by objective improvement."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from jaxdpg import reference
    from jaxdpg.errors import InvalidGameError
    from jaxdpg.formats import read, write
    from jaxdpg.game import Game, stack
    from jaxdpg.generate import random_games
    from jaxdpg.kernels.transformable import solve_one
    from jaxdpg.solution import Solution, Status
    from jaxdpg.solving import solve

__version__ = "0.1.0"

__all__ = [
    "Game",
    "InvalidGameError",
    "Solution",
    "Status",
    "random_games",
    "read",
    "reference",
    "solve",
    "solve_one",
    "stack",
    "write",
]

# Each name is imported on first use, so that `jaxdpg --help` does not wait for JAX.
_HOMES = {
    "Game": "game",
    "InvalidGameError": "errors",
    "Solution": "solution",
    "Status": "solution",
    "random_games": "generate",
    "read": "formats",
    "solve": "solving",
    "solve_one": "kernels.transformable",
    "stack": "game",
    "write": "formats",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(importlib.import_module(f"jaxdpg.{_HOMES[name]}"), name)
    if name in __all__:
        return importlib.import_module(f"jaxdpg.{name}")
    raise AttributeError(f"module 'jaxdpg' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
