"""Takes a batch through its stages inside one program. `solving/` has the same loop on the host.

Each driver has a subclass of `Batch`. Whoever picks the driver passes that class on.
"""

import abc
import dataclasses
from collections.abc import Callable
from typing import Any, ClassVar

import jax
import numpy as np
from jax import Array, lax

from jaxdpg.kernels.control import Carry
from jaxdpg.kernels.methods import METHODS
from jaxdpg.kernels.problem import Problem
from jaxdpg.kernels.rules.notes import first_notes
from jaxdpg.kernels.run import Run, Stage, blank_run, first_stage
from jaxdpg.kernels.settings import MOST_IN_A_MATRIX, Instance, Settings
from jaxdpg.kernels.stages import stored
from jaxdpg.kernels.tables import Table, due_in, solutions_in, with_notes_only_for_the_step
from jaxdpg.solution import Solution


@dataclasses.dataclass(frozen=True)
class Batch(abc.ABC):
    settings: Settings
    games: Instance

    # Whether its games are the lanes of a `vmap`. None can then be skipped, but more can be added.
    has_lanes: ClassVar[bool]

    def solved(self, starts: Array) -> Solution:
        """`starts` is read only if strategies were given."""
        settings, games = self.settings, self.games
        new = jax.vmap(lambda start: new_run(settings, games, start))(starts)
        if not settings.asks("method", "objective"):
            return solutions_in(self.by_method(jax.vmap(stored)(new))[0])
        if games.has_chance and settings.asks("start", "warm") and games.n > MOST_IN_A_MATRIX:
            return solutions_in(self.advance(Stage.CERTIFY, jax.vmap(stored)(new))[0])
        return self._by_objective_improvement(new)

    def settled(self, runs: Table, seats: Any = None) -> tuple[Table, Any]:
        """Goes on until each game is done, or waits for a rule. Only `seats` can keep its state."""

        def attempt(now: tuple[Table, Any]) -> tuple[Table, Any]:
            return self.by_method(self.advance(Stage.CERTIFY, now[0])[0], now[1])

        return lax.while_loop(
            lambda now: (due_in(now[0]) < Stage.DONE).any(), attempt, (runs, seats)
        )

    def by_method(self, runs: Table, seats: Any = None) -> tuple[Table, Any]:
        for stage in (Stage.START, *METHODS[self.settings.method.value].steps):
            runs, seats = self.advance(stage, runs, seats)
        return runs, seats

    def reviewed(self, runs: Table) -> Table:
        """Certifies the searches that have ended."""
        reviewing = dataclasses.replace(self, settings=self.settings.for_review())
        return reviewing.advance(Stage.CERTIFY, runs)[0]

    def advance(self, stage: Stage, runs: Table, seats: Any = None) -> tuple[Table, Any]:
        def advanced(runs: Table, settings: Settings, games: Instance, seats: Any) -> Any:
            return self.until_pause(stage, settings, games, runs, seats, None)

        after: tuple[Table, Any] = with_notes_only_for_the_step(
            stage, lambda runs: self._called(stage, advanced, runs, seats), runs
        )
        return after

    @staticmethod
    @abc.abstractmethod
    def until_pause(
        stage: Stage, settings: Settings, games: Instance, runs: Table, seats: Any, pause: Any
    ) -> tuple[Table, Any]:
        """Takes the runs that are due for a stage through it, or until so much work is done."""

    @staticmethod
    @abc.abstractmethod
    def posed(settings: Settings, game: Instance) -> Problem:
        """One game that is in the midst of its search."""

    @abc.abstractmethod
    def in_each(
        self, function: Callable[..., Carry], like: Carry, wanted: Array, *rows: Any
    ) -> Carry:
        """A function of the settings and one game's rows. Only the wanted results are valid."""

    @abc.abstractmethod
    def _by_objective_improvement(self, runs: Run) -> Solution: ...

    def _called(self, stage: Stage, function: Callable[..., Any], runs: Table, *more: Any) -> Any:
        return function(runs, self.settings.for_stage(stage), self.games, *more)


def new_run(settings: Settings, game: Instance, start: Array) -> Run:
    dtype, stage = game.weight.dtype, np.int32(first_stage(settings.method.value))
    run = blank_run(game.n, dtype)._replace(due=stage, strategy=start)  # type: ignore[arg-type]
    return run._replace(notes=first_notes(settings, game.n, game.m, dtype))
