"""Takes a batch through its stages inside one program. `solving/` has the same loop on the host."""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array, lax

from jaxdpg.kernels.cpu import driver as one_by_one
from jaxdpg.kernels.cpu import xla
from jaxdpg.kernels.lockstep import lanes as lockstep
from jaxdpg.kernels.methods import METHODS
from jaxdpg.kernels.rules.notes import first_notes
from jaxdpg.kernels.rules.samples import is_native
from jaxdpg.kernels.run import Run, Stage, blank_run, first_stage, solution_of
from jaxdpg.kernels.settings import LARGEST_DEGREE, MOST_IN_A_MATRIX, Fixed, Instance, Settings
from jaxdpg.kernels.stages import stored
from jaxdpg.kernels.tables import (
    Table,
    is_unfinished,
    solutions_in,
    with_notes_only_for_the_step,
)
from jaxdpg.solution import Solution


class Batch(NamedTuple):
    in_lockstep: bool
    settings: Settings
    games: Instance

    def advance(self, stage: Stage, runs: Table, seats: Any = None) -> tuple[Table, Any]:
        def advanced(runs: Table, settings: Settings, games: Instance, seats: Any) -> Any:
            driver = lockstep if self.in_lockstep else one_by_one
            return driver.advance(stage, settings, games, runs, seats, None)

        after: tuple[Table, Any] = with_notes_only_for_the_step(
            stage, lambda runs: self._called(stage, advanced, runs, seats), runs
        )
        return after

    def by_method(self, runs: Table, seats: Any = None) -> tuple[Table, Any]:
        """With `seats`, the states are kept, for a search that waits for its rule."""
        if not (self.in_lockstep or seats):
            return self._called(Stage.STEP, one_by_one.from_start_to_end, runs), None
        for stage in (Stage.START, *METHODS[self.settings.method.value].steps):
            runs, seats = self.advance(stage, runs, seats)
        return runs, seats

    def reviewed(self, runs: Table) -> Table:
        """Certifies the searches that have ended, by rounds that have no warm start."""
        given = self._replace(settings=self.settings._replace(start=Fixed("given")))
        return given.advance(Stage.CERTIFY, runs)[0]

    def looping(self, goes_on: Callable[[Any], Array], body: Callable[[Any], Any], now: Any) -> Any:
        if self.in_lockstep:
            return lax.while_loop(goes_on, body, now)
        with xla.quick_to_compile():
            return lax.while_loop(goes_on, body, now)

    def _called(self, stage: Stage, function: Callable[..., Any], runs: Table, *more: Any) -> Any:
        """On a core, as one native function."""
        settings, games = self.settings.for_stage(stage), self.games
        if not self.in_lockstep:
            games = with_likely_degree(games)
            function = xla.natively(function) if is_native(settings, games) else function
        return function(runs, settings, games, *more)


def with_likely_degree(games: Instance) -> Instance:
    """If the games may have one out-degree, a core tests each for it and takes a quicker way."""
    degree, rest = divmod(games.m, games.n)
    is_likely = not (rest or games.is_checked) and degree <= LARGEST_DEGREE
    return dataclasses.replace(games, degree=degree) if is_likely else games


def new_run(settings: Settings, game: Instance, start: Array) -> Run:
    dtype, stage = game.weight.dtype, np.int32(first_stage(settings.method.value))
    run = blank_run(game.n, dtype)._replace(due=stage, strategy=start)  # type: ignore[arg-type]
    return run._replace(notes=first_notes(settings, game.n, game.m, dtype))


def solve_batch(in_lockstep: bool, settings: Settings, games: Instance, starts: Array) -> Solution:
    """`starts` is read only if strategies were given."""
    batch, is_warm = Batch(in_lockstep, settings, games), settings.asks("start", "warm")
    new = jax.vmap(lambda start: new_run(settings, games, start))(starts)
    is_objective = settings.asks("method", "objective")
    has_no_simplex = games.has_chance and is_warm and games.n > MOST_IN_A_MATRIX
    if in_lockstep and is_objective and not has_no_simplex:
        ended = lockstep.by_objective_improvement(settings, games, new)
        return solution_of(ended, np.zeros(len(starts), bool))

    def certified(runs: Table) -> Table:
        return batch.advance(Stage.CERTIFY, runs)[0]

    runs = jax.vmap(stored)(new)
    if not is_objective:
        return solutions_in(batch.by_method(runs)[0])
    if has_no_simplex:
        return solutions_in(certified(runs))
    return solutions_in(
        batch.looping(is_unfinished, lambda runs: batch.by_method(certified(runs))[0], runs)
    )
