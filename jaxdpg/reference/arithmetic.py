"""Where floats and rationals differ: in ties, in noise, and in when a strategy is good enough."""

from abc import ABC, abstractmethod

from jaxdpg.reference.simplex import Corner
from jaxdpg.reference.system import Array, System


class Arithmetic(ABC):
    system: System
    default_max_steps: float
    # If so, a search looks for a cycle before every step, and otherwise only after each pivot.
    updates_can_cycle: bool

    @abstractmethod
    def perturbed_corner(self, strategy: Array, noise: float | None, draws: Array) -> Corner:
        """Section 5.4: σ's basis, in the game whose weights move by the noise times these draws."""

    @abstractmethod
    def finer_noise(self, restarts: int) -> float | None:
        """The noise to try next, if the last has changed the game's solution."""

    @abstractmethod
    def violations(self, strategy: Array) -> int:
        """How many vertices have a violated edge at val(σ)."""

    def is_solved(self, strategy: Array) -> bool:
        """Whether σ needs no search."""
        return not self.violations(strategy)

    def is_final(self, strategy: Array, restarts: int) -> bool:
        """Whether to stop at the σ that a search has found."""
        return not self.violations(strategy)

    def announce_step(self, step: int) -> None:  # noqa: B027
        """Tells a progress bar of the step, where steps are slow enough to be worth it."""
