"""A batch in lockstep, inside a user's program."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from jax import Array

from jaxdpg.kernels.batch import Batch
from jaxdpg.kernels.control import Carry
from jaxdpg.kernels.lockstep import lanes
from jaxdpg.kernels.lockstep.driver import Lockstep
from jaxdpg.kernels.problem import Problem, pose
from jaxdpg.kernels.run import Run, solution_of
from jaxdpg.kernels.settings import Instance, Settings
from jaxdpg.solution import Solution


class InLockstep(Batch):
    has_lanes = True
    until_pause = staticmethod(lanes.advance)

    @staticmethod
    def posed(settings: Settings, game: Instance) -> Problem:
        return pose(Lockstep(settings.max_steps, None), settings, game)

    def in_each(
        self, function: Callable[..., Carry], like: Carry, wanted: Array, *rows: Any
    ) -> Carry:
        return jax.vmap(functools.partial(function, self.settings))(*rows)

    def _by_objective_improvement(self, runs: Run) -> Solution:
        ended = lanes.by_objective_improvement(self.settings, self.games, runs)
        return solution_of(ended, np.zeros(len(runs.due), bool))
