"""What a step may ask of its driver: to repeat a move, to branch, and a few building blocks.

A step never knows which driver runs it. `cpu/driver.py` runs one game after another, with real
loops and branches. `lockstep/driver.py` runs all games together, and a loop has a fixed length.
So a move may be left undone, for a pause or to keep pace, and the next step must take it up.
Lockstep also steps runs that are not due, so a step must leave such a run as it is.
"""

import abc
import dataclasses
from collections.abc import Callable
from types import ModuleType
from typing import Any, ClassVar, TypeAlias, TypeVar

from jax import Array, lax

from jaxdpg.kernels.control import Carry, is_known, select
from jaxdpg.kernels.run import Ending
from jaxdpg.kernels.simplex.basis import Basis
from jaxdpg.kernels.simplex.corner import Corner, Stop

Running = TypeVar("Running", bound=Any)  # A method's state: a named tuple with a field `run`.
Test: TypeAlias = Callable[[Carry], Any]
Move: TypeAlias = Callable[[Carry], Carry]


@dataclasses.dataclass(frozen=True)
class Driver(abc.ABC):
    max_steps: Array  # []
    pause: Array | None  # []: after so much work, the run goes back to the host unfinished.

    graphs: ClassVar[ModuleType]  # Solves a forest's equations, and sums or maximises groups.
    matrices: ClassVar[ModuleType]  # Factors I - P, and solves with the factors.
    basis: ClassVar[type[Basis]]
    basis_with_chance: ClassVar[type[Basis]]

    def take_steps(
        self,
        is_due: Test[Running],
        step: Move[Running],
        state: Running,
        refresh: Move[Running] = lambda state: state,
    ) -> Running:
        """Repeats a move that `max_steps` limits. A run that is refused one has ended.

        `refresh` recomputes what a move has left out of date. Doing so twice changes nothing.
        """
        state = self.repeat(lambda now: is_due(now) & self.has_steps(now), step, state, refresh)
        return self._refused(is_due(state), state)

    def take_step(self, is_due: Any, step: Move[Running], state: Running) -> Running:
        """As `take_steps`, but at most once, and whatever the pause."""
        moved = self._as_work(step)(state)
        return select(is_due & self.has_steps(state), moved, self._refused(is_due, state))

    def exhaust(self, is_due: Test[Running], move: Move[Running], state: Running) -> Running:
        """Moves for as long as that is due, up to the pause, under either driver."""
        return lax.while_loop(
            lambda now: is_due(now) & self.goes_on(now), self._as_work(move), state
        )

    def has_steps(self, state: Any) -> Array:
        has: Array = state.run.counts.steps < self.max_steps
        return has

    def goes_on(self, state: Any) -> Any:
        """Whether the run has not reached its pause."""
        return True if self.pause is None else state.run.counts.work < self.pause

    @abc.abstractmethod
    def repeat(
        self, is_due: Test[Running], move: Move[Running], state: Running, refresh: Move[Running]
    ) -> Running:
        """Moves while that is due, at the driver's pace."""

    @abc.abstractmethod
    def sweep(
        self, is_due: Test[Running], move: Move[Running], state: Running, usually: int
    ) -> Running:
        """The same for a small move, of which most games need so many."""

    @abc.abstractmethod
    def refine(self, is_rough: Test[Carry], move: Move[Carry], value: Carry, usually: int) -> Carry:
        """The same for a value that has no run, and so no pause."""

    @abc.abstractmethod
    def unrefined(self, value: Carry) -> Carry | None:
        """What the next step needs, to go on with `refine`. None if that always finishes."""

    def branch(
        self, condition: Any, if_true: Callable[[], Carry], if_false: Callable[[], Carry]
    ) -> Carry:
        """Both sides may be computed, unless the condition is known when compiling."""
        if is_known(condition):
            return if_true() if condition else if_false()
        return self._branch_at_run_time(condition, if_true, if_false)

    @abc.abstractmethod
    def _branch_at_run_time(
        self, condition: Array, if_true: Callable[[], Carry], if_false: Callable[[], Carry]
    ) -> Carry: ...

    @abc.abstractmethod
    def seldom(self, condition: Any, action: Callable[[], Carry], otherwise: Carry) -> Carry:
        """A branch whose action is so costly that it runs only if some game needs it."""

    def once(self, compute: Callable[[], Array]) -> Array:
        """For an array that is read several times, and that XLA would compute for each."""
        return compute()

    @abc.abstractmethod
    def ratio_test(self, corner: Corner, slot: Array, rates: Array, within_h: bool) -> Stop:
        """How far the primal simplex moves. Outside H, that may take several calls to decide."""

    @staticmethod
    @abc.abstractmethod
    def stored_signs(of_max: Array, like: Array) -> Array:
        """The owners of the edges' sources, as booleans or as 1 and -1."""

    def _as_work(self, move: Move[Running]) -> Move[Running]:
        def counted(state: Running) -> Any:
            moved = move(state)
            return moved._replace(run=moved.run.counting(work=1))

        return move if self.pause is None else counted

    def _refused(self, is_due: Any, state: Running) -> Running:
        run = state.run.ended_if(is_due & ~self.has_steps(state), Ending.OUT_OF_STEPS)
        refused: Running = state._replace(run=run)
        return refused
