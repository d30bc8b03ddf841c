"""Exact judgement of a strategy, and noise that is too small to change the game's solution."""

import math

from gmpy2 import mpq

from jaxdpg.reference.arithmetic import Arithmetic
from jaxdpg.reference.rationals.corner import RationalCorner
from jaxdpg.reference.rationals.system import ExactGame, RationalSystem
from jaxdpg.reference.system import Array
from jaxdpg.runtime.stages import announce


class Rationals(Arithmetic):
    system: RationalSystem
    default_max_steps, updates_can_cycle = math.inf, False

    def __init__(self, game: ExactGame) -> None:
        self.system = RationalSystem(game)
        self._violations: dict[bytes, int] = {}

    def perturbed_corner(
        self, strategy: Array, noise: float | None, draws: Array
    ) -> RationalCorner:
        """The paper bounds the noise by the game's gap. By default it is ε, which is below that."""
        system = self.system
        if noise is None:
            return RationalCorner(system, strategy, system.weight, draws)
        radius = mpq(float(noise)) * system.largest_preferred_weight()
        return RationalCorner(system, strategy, system.weight + radius * draws, 0 * draws)

    def finer_noise(self, restarts: int) -> None:
        return None

    def violations(self, strategy: Array) -> int:
        if (key := strategy.tobytes()) not in self._violations:  # The last count is kept.
            values = self.system.valuation(strategy)
            self._violations = {key: int((self.system.sweep(values)[0] != values).sum())}
        return self._violations[key]

    def announce_step(self, step: int) -> None:
        announce(f"exact arithmetic, step {step:,}")
