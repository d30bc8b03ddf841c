"""How much lockstep does between two looks at whether any game is running. No count depends on it.

More means fewer waits of the host and fewer idle turns of σ, but more idle pivots.
"""

from typing import NamedTuple

from jaxdpg.kernels.run import Stage
from jaxdpg.kernels.settings import Settings

_STEPS_OF_OTHER_METHODS = {"interior": 1, "strategy": 2, "value": 4}
_MOST_DUAL_PIVOTS = 64  # A pause can come only at a look.


class Pace(NamedTuple):
    steps: int  # Between two looks.
    moves: int = 1  # The pivots of each step; or in a round, how many times its usual length.
    packs: bool = True  # Not where a stage is short or rare, since each width is compiled.


def pace_of(stage: Stage, settings: Settings, n: int, tries_pivots: bool, is_packed: bool) -> Pace:
    """The games that are left to be packed are hard ones, with long rounds or many updates of σ."""
    if steps := _STEPS_OF_OTHER_METHODS.get(settings.method.value):
        return Pace(steps)
    is_warm, is_dual = settings.asks("start", "warm"), settings.asks("phase_one", "dual")
    if stage == Stage.CERTIFY and is_warm:
        return Pace(6, 2) if is_packed else Pace(3)
    if stage == Stage.CERTIFY:
        return Pace(1, packs=False)
    if stage == Stage.DUAL_PHASE and is_dual and not is_warm:  # It takes about 3n / 2 pivots.
        return Pace(1, max(4, min(n * (5 if is_packed else 7) // 8, _MOST_DUAL_PIVOTS)))
    if stage == Stage.DUAL_PHASE:  # The warm start leaves few pivots, and so does a restart.
        return Pace(1, 3, packs=False)
    if settings.asks_outside("pivot"):  # Each game stops after one pivot.
        return Pace(1, packs=False)
    if is_warm:
        return Pace(6)
    if tries_pivots or settings.asks("updates", "every-pivot"):
        return Pace(24)
    if is_dual or is_packed:
        return Pace(16 if is_packed else 10, 2)
    return Pace(7, 4)
