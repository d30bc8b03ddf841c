"""The tolerances and the noise of float64."""

import numpy as np

from jaxdpg.reference.arithmetic import Arithmetic
from jaxdpg.reference.floats.corner import FloatCorner
from jaxdpg.reference.floats.system import EPS, FloatSystem
from jaxdpg.reference.system import Array

_MOST_RESTARTS = 8


class Floats(Arithmetic):
    system: FloatSystem
    updates_can_cycle = True  # Rounding can pass a loss off as a gain.

    def __init__(self, system: FloatSystem, tolerance: float | None) -> None:
        self.system = system
        self.default_max_steps = 100_000 + 20 * system.m * np.sqrt(system.n)
        default = max(1e-9, system.tolerated * EPS / system.slack)
        self._tolerance = default if tolerance is None else tolerance
        self._strict = min(default, self._tolerance)
        self._certifying = min(default, EPS**0.25) if tolerance is None else tolerance
        self._at_own_scale = 0 < self._tolerance <= default

    def perturbed_corner(self, strategy: Array, noise: float | None, draws: Array) -> FloatCorner:
        system = self.system
        size, weight = system.largest_preferred_weight(), system.weight
        if len(scales := self._faults(strategy)[0]):
            # With σ's values moved to 0, large values no longer round small ones away.
            offsets, size = system.offsets(system.valuation(strategy)), min(size, scales.max())
            offsets[strategy] = offsets[offsets < -2 * scales.max()] = 0
            weight = -system.sign * offsets
        own = np.maximum(np.abs(system.weight), system.unit)
        sizes = np.where((own < size / 2**20) & (len(scales) > 0), own, size)
        radius = (self._strict / 32 if noise is None else noise) * sizes
        return FloatCorner(system, strategy, weight + radius * draws, radius)

    def finer_noise(self, restarts: int) -> float:
        return float(self._strict / 32 ** (2 + restarts))

    def violations(self, strategy: Array) -> int:
        scales, undecided = self._faults(strategy)
        if len(scales) or undecided:
            return len(scales)
        values = self.system.valuation(strategy)
        violated = self.system.offsets(values) < -8 * EPS * np.abs(values).max()
        return len(set(self.system.source[violated]))

    def is_solved(self, strategy: Array) -> bool:
        return self._is_within(self._strict, strategy)

    def is_final(self, strategy: Array, restarts: int) -> bool:
        if self._is_within(self._tolerance, strategy) or not self.violations(strategy):
            return True
        return restarts >= _MOST_RESTARTS * (5 if len(self._faults(strategy)[0]) else 1)

    def is_certified(self, strategy: Array) -> bool:
        """Whether σ earns the status OPTIMAL."""
        return self._is_within(self._certifying, strategy)

    def _is_within(self, tolerance: float, strategy: Array) -> bool:
        scales, undecided = self._faults(strategy)
        return self._bound_meets(tolerance, strategy) and not len(scales) and not undecided

    def _faults(self, strategy: Array) -> tuple[Array, bool]:
        """What an error bound that meets the tolerance is too coarse to show."""
        if not (self._at_own_scale and self._bound_meets(self._tolerance, strategy)):
            return (), False
        return self.system.faults(strategy, self._tolerance)

    def _bound_meets(self, tolerance: float, strategy: Array) -> bool:
        bound, values = self.system.error_bound(strategy), self.system.valuation(strategy)
        return bool(bound < np.inf and bound <= tolerance * np.abs(values).max())
