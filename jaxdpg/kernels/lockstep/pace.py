"""How much lockstep does between two looks at whether any game is running. No count depends on it.

More means fewer waits of the host and fewer idle turns of σ, but more idle pivots.
"""

from typing import NamedTuple

from jaxdpg.kernels.run import Stage
from jaxdpg.kernels.settings import Settings

_STEPS_OF_OTHER_METHODS = {"interior": 1, "strategy": 2, "value": 4}


class Pace(NamedTuple):
    steps: int  # Between two looks.
    pivots: int = 1  # In each step.
    packs: bool = True  # Not where a stage is short or rare, since each width is compiled.


def pace_of(stage: Stage, settings: Settings, tries_pivots: bool) -> Pace:
    if steps := _STEPS_OF_OTHER_METHODS.get(settings.method.value):
        return Pace(steps)
    is_warm, is_dual = settings.asks("start", "warm"), settings.asks("phase_one", "dual")
    if stage == Stage.CERTIFY:
        return Pace(3) if is_warm else Pace(1, packs=False)
    if stage == Stage.DUAL_PHASE:  # The warm start leaves few pivots, and so does a restart.
        return Pace(1, 16) if is_dual and not is_warm else Pace(1, 3, packs=False)
    if settings.asks_outside("pivot"):  # Each game stops after one pivot.
        return Pace(1, packs=False)
    if is_warm:
        return Pace(8)
    if tries_pivots or settings.asks("updates", "every-pivot"):
        return Pace(24)
    return Pace(10, 2) if is_dual else Pace(6, 4)
