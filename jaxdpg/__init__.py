"""Solve thousands of discounted payoff games at once, by objective improvement.

Games
    Game, stack                 One discounted game, or a padded batch.
    random_games, random_game   Random and hard families; one game drawn inside `jit`.
    StochasticGame              Games with chance, and Markov decision processes.
    ParityGame, MeanPayoffGame  Games that are solved by reduction.
    read, write                 CSV, DOT, PGSolver and .npz files.
    from_networkx, to_networkx  Graphs in memory.
    InvalidGameError            Says what is wrong with a game, and where.

Solving
    solve                       Any games, from Python. Its help lists the options.
    solve_one                   One game as a pure function, for `jit`, `vmap` and `grad`.
    solve_exact, verify, exact  Rational answers, proofs, and provable noise.
    Solution, Status            What comes back. `Solution` lists the counters.

Studying pivots
    trace                       Every step of one game.
    stepper                     One pivot at a time, from your own loop.
    PivotRule                   A pivot rule with a memory. It lists what a rule may know.
    reference                   The same solver in plain NumPy, to check against.
    lab                         Sweeps, statistics, reports and searches. It needs the extra `lab`.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from jaxdpg import exact, reference
    from jaxdpg import lab as lab
    from jaxdpg.api import solve, solve_exact, solve_one, stepper, trace, verify
    from jaxdpg.errors import InvalidGameError
    from jaxdpg.formats import from_networkx, read, to_networkx, write
    from jaxdpg.games.discounted import Game, stack
    from jaxdpg.games.families import random_game, random_games
    from jaxdpg.games.kinds import MeanPayoffGame, ParityGame
    from jaxdpg.games.stochastic.game import StochasticGame
    from jaxdpg.options import PivotRule
    from jaxdpg.solution import Solution, Status

__version__ = "0.2.0"

__all__ = [
    "Game",
    "InvalidGameError",
    "MeanPayoffGame",
    "ParityGame",
    "PivotRule",
    "Solution",
    "Status",
    "StochasticGame",
    "exact",
    "from_networkx",
    "random_game",
    "random_games",
    "read",
    "reference",
    "solve",
    "solve_exact",
    "solve_one",
    "stack",
    "stepper",
    "to_networkx",
    "trace",
    "verify",
    "write",
]

# Each name is imported on first use, so that `jaxdpg --help` does not wait for JAX.
_HOMES = {
    "Game": "games.discounted",
    "InvalidGameError": "errors",
    "MeanPayoffGame": "games.kinds",
    "ParityGame": "games.kinds",
    "PivotRule": "options",
    "Solution": "solution",
    "Status": "solution",
    "StochasticGame": "games.stochastic.game",
    "from_networkx": "formats",
    "random_game": "games.families",
    "random_games": "games.families",
    "read": "formats",
    "solve": "api",
    "solve_exact": "api",
    "solve_one": "api",
    "stack": "games.discounted",
    "stepper": "api",
    "to_networkx": "formats",
    "trace": "api",
    "verify": "api",
    "write": "formats",
}
_MODULES = ("exact", "lab", "reference")  # `lab` needs an extra, so `import *` leaves it out.


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(importlib.import_module(f"jaxdpg.{_HOMES[name]}"), name)
    if name in _MODULES:
        return importlib.import_module(f"jaxdpg.{name}")
    raise AttributeError(f"module 'jaxdpg' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
