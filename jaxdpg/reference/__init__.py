"""The solver in plain NumPy, to be read beside the paper. Start reading at `objective`.

It shares only the games with the JAX solver, but makes the same choices and so the same steps.
It runs in either `Arithmetic`. In `floats` it checks the JAX solver, and in `rationals` it is the
solver of `precision="exact"`.
"""

import dataclasses
from typing import Any

import numpy as np

from jaxdpg.errors import InvalidGameError
from jaxdpg.games.batches import is_batch, unpadded
from jaxdpg.games.kinds import DiscountedGame
from jaxdpg.games.stochastic.game import StochasticGame, folding_of
from jaxdpg.options import Options, parse_options
from jaxdpg.reference.floats.arithmetic import Floats
from jaxdpg.reference.floats.chance import ChanceSystem
from jaxdpg.reference.floats.system import FloatSystem
from jaxdpg.reference.methods import run_method
from jaxdpg.solution import Solution, Stats, Status

__all__ = ["solve"]

METHODS = ("objective", "interior")  # Those that allow for rounding.


def solve(game: DiscountedGame, **options: Any) -> Solution:
    """Solves one game in float64, with the options of `jaxdpg.solve`.

    It repairs nothing: a game that float64 cannot decide keeps a status that says so.
    """
    parsed = parse_options(options)
    if parsed.method not in METHODS:
        raise ValueError(
            "the reference runs objective improvement and the interior method, "
            f"not method {parsed.method}"
        )
    if parsed.precision == "exact":
        raise ValueError("the reference runs in float64; for precision exact, use jaxdpg.solve")
    if not isinstance(game, DiscountedGame) or is_batch(game):
        raise InvalidGameError("the reference takes one discounted game, such as batch[0]")
    if np.ndim(parsed.seed) or np.asarray(parsed.seed).dtype.kind not in "iuO":
        raise ValueError(f"seed must be one integer, not {parsed.seed!r}")
    with np.errstate(all="ignore"):
        if not isinstance(game, StochasticGame):
            return _solve(FloatSystem(game), parsed)
        folding = folding_of(unpadded(game))
        if not isinstance(parsed.start, str):
            parsed = dataclasses.replace(parsed, start=folding.start(parsed.start))
        return folding.solution(_solve(ChanceSystem(folding.game), parsed))


def _solve(system: FloatSystem, options: Options) -> Solution:
    floats = Floats(system, options.tolerance)
    run = run_method(floats, options)
    status = Status.STEP_LIMIT if run.is_out_of_steps else Status.UNCERTIFIED
    if floats.is_certified(run.strategy):
        status = Status.OPTIMAL
    values, bound = system.valuation(run.strategy), system.error_bound(run.strategy)
    stats = Stats(**{field.name: run.counts[field.name] for field in dataclasses.fields(Stats)})
    return Solution(values, run.strategy, status, bound, False, False, stats)
