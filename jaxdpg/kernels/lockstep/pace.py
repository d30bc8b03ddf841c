"""How much lockstep does between two checks of whether any game is running. No count depends on it.

More means fewer waits of the host and fewer idle turns of σ, but more idle pivots.
"""

from typing import NamedTuple

from jaxdpg.kernels.rules.samples import measures_of
from jaxdpg.kernels.run import Stage
from jaxdpg.kernels.settings import Instance, Settings

_STEPS_OF_OTHER_METHODS = {"interior": 1, "strategy": 2, "value": 4}
_MOST_DUAL_PIVOTS = 128  # A pause can come only at a check.


class Pace(NamedTuple):
    steps: int  # Between two checks.
    moves: int = 1  # The pivots of each step; or in a round, how many times its usual length.
    packs: bool = False  # Not where a stage is short or rare, since each width is compiled.


def pace_of(stage: Stage, settings: Settings, games: Instance, is_packed: bool) -> Pace:
    """The games that are left to be packed are hard ones, with long rounds or many updates of σ."""
    if steps := _STEPS_OF_OTHER_METHODS.get(settings.method.value):
        return Pace(steps, packs=True)
    is_warm, is_dual = settings.asks("start", "warm"), settings.asks("phase_one", "dual")
    if stage == Stage.CERTIFY and is_warm:
        return Pace(6, 2, packs=True) if is_packed else Pace(3, packs=True)
    if stage == Stage.CERTIFY:
        return Pace(1)
    if stage == Stage.DUAL_PHASE and is_dual and not is_warm:  # It takes about 3n / 2 pivots.
        pivots = games.n * (5 if is_packed else 14) // 8
        return Pace(1, max(4, min(pivots, _MOST_DUAL_PIVOTS)), packs=True)
    if stage == Stage.DUAL_PHASE:  # The warm start leaves few pivots, and so does a restart.
        return Pace(1, 3)
    if settings.asks_outside("pivot"):  # Each game stops after one pivot.
        return Pace(1)
    if is_warm:
        return Pace(6, packs=True)
    tries_pivots = measures_of(settings, games.n, games.m, games.weight.dtype)
    if tries_pivots or settings.asks("updates", "every-pivot"):
        return Pace(24, packs=True)
    if is_dual:
        return Pace(13 if is_packed else 10, 2, packs=True)
    return Pace(16, 2, packs=True) if is_packed else Pace(7, 4, packs=True)
