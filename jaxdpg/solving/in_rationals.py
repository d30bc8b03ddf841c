"""`precision="exact"`: runs a method in rationals on one game, and rounds its answer at the end."""

import dataclasses
from typing import Any

import numpy as np

from jaxdpg.exact.chance import in_rationals
from jaxdpg.exact.own_rules import with_rules_on_fractions
from jaxdpg.exact.rationals import rounded
from jaxdpg.games.kinds import DiscountedGame
from jaxdpg.options import Options
from jaxdpg.reference.methods import run_method
from jaxdpg.reference.rationals.arithmetic import Rationals
from jaxdpg.runtime.stages import announce
from jaxdpg.solution import Solution, Status, blank_solution
from jaxdpg.solving.float_limits import judge


def solve_in_rationals(game: DiscountedGame, options: Options, key: Any, start: Any) -> Solution:
    """A batch of one solution. `key` is the folded seed, and `start` a checked strategy or None."""
    start = options.start if start is None else start
    options = with_rules_on_fractions(dataclasses.replace(options, seed=int(key), start=start))
    run = run_method(Rationals(in_rationals(game)), options)
    announce("")
    system, outcome = run.system, run.system.valuation(run.strategy)
    # The game's values are within the largest violation over 1 - λ* of the strategy's outcome.
    error = -system.offsets(outcome).min() / system.slack if run.is_out_of_steps else 0
    solution = blank_solution(1, len(outcome))
    solution.values[0], solution.error_bound[0] = rounded(outcome, error)
    if error and system.has_chance:  # The chance vertices' values will be summed in floats.
        solution.error_bound[0] += 2**-44 * np.abs(solution.values).max()
    solution.strategy[0] = run.strategy
    for counter, count in run.counts.items():
        getattr(solution.stats, counter)[0] = count
    if error:
        solution.status[0] = Status.STEP_LIMIT
    else:
        judge(game, solution, 0, options.tolerance)
    return solution
