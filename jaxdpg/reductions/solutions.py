"""What solving a parity or mean-payoff game returns."""

import dataclasses
from typing import Any

from jaxdpg.solution import Solution


@dataclasses.dataclass(frozen=True)
class ReducedSolution(Solution):
    """Proven on the original game if the status is `OPTIMAL`. The stats sum over the reductions."""

    reductions: int  # How many were tried in floating point.


@dataclasses.dataclass(frozen=True)
class ParitySolution(ReducedSolution):
    """It has no values, and the strategy matters only at vertices that their owner wins."""

    winner: Any  # [n]: 0 where the maximiser wins, and 1 where the minimiser does.
