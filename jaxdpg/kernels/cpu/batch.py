"""A batch on a CPU core, inside a user's program. Each of its loops is one native function."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxdpg.kernels.batch import Batch
from jaxdpg.kernels.control import Carry
from jaxdpg.kernels.cpu import driver, xla
from jaxdpg.kernels.problem import Problem
from jaxdpg.kernels.rules.samples import is_native, obstacle_to_native
from jaxdpg.kernels.run import Run, Stage
from jaxdpg.kernels.settings import LARGEST_DEGREE, Instance, Settings
from jaxdpg.kernels.stages import stored
from jaxdpg.kernels.tables import Table, solutions_in
from jaxdpg.solution import Solution


class OnACore(Batch):
    has_lanes = False
    until_pause = staticmethod(driver.advance)

    @staticmethod
    def posed(settings: Settings, game: Instance) -> Problem:
        return driver.posed(Stage.STEP, settings, _with_likely_degree(game), None)

    def settled(self, runs: Table, seats: Any = None) -> tuple[Table, Any]:
        with xla.quick_to_compile():
            return super().settled(runs, seats)

    def by_method(self, runs: Table, seats: Any = None) -> tuple[Table, Any]:
        if seats:
            return super().by_method(runs, seats)
        return self._called(Stage.STEP, driver.from_start_to_end, runs), None

    def in_each(
        self, function: Callable[..., Carry], like: Carry, wanted: Array, *rows: Any
    ) -> Carry:
        def of_all(wanted: Array, settings: Settings, *rows: Any) -> Carry:
            return driver.where_wanted(
                wanted > 0, functools.partial(function, settings), like, *rows
            )

        called = of_all if obstacle_to_native(self.settings, self.games) else xla.natively(of_all)
        return called(wanted.astype(jnp.int32), self.settings, *rows)

    def _by_objective_improvement(self, runs: Run) -> Solution:
        return solutions_in(self.settled(jax.vmap(stored)(runs))[0])

    def _called(self, stage: Stage, function: Callable[..., Any], runs: Table, *more: Any) -> Any:
        settings, games = self.settings.for_stage(stage), _with_likely_degree(self.games)
        function = xla.natively(function) if is_native(settings, games) else function
        return function(runs, settings, games, *more)


def _with_likely_degree(games: Instance) -> Instance:
    """If the games may have one out-degree, a core tests each for it and takes a quicker way."""
    degree, rest = divmod(games.m, games.n)
    is_likely = not (rest or games.is_checked) and degree <= LARGEST_DEGREE
    return dataclasses.replace(games, degree=degree) if is_likely else games
