"""What both drivers do with one game: take its state up for a stage, step it, and put it down."""

import dataclasses
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp

from jaxdpg.kernels.methods import METHODS, ROUNDS, Method
from jaxdpg.kernels.problem import Problem
from jaxdpg.kernels.run import Stage, blank_run
from jaxdpg.kernels.settings import Settings
from jaxdpg.kernels.tables import Table, packed, unpacked


def take_up(stage: Stage, problem: Problem, stored_run: Table, stored_state: Table | None) -> Any:
    """A stage that has no stored state starts one."""
    run = unpacked(stored_run, blank_run(problem.game.n, problem.contraction.dtype))
    run = run._replace(counts=run.counts._replace(work=jnp.int32(0)))
    start = _method_of(stage, problem.settings).start
    # The same problem as in the stage that started the state, so that JAX traces that only once.
    driver = type(problem.driver)(problem.driver.max_steps, problem.driver.pause)
    settings = problem.settings.for_stage(stage if stored_state is None else Stage.START)
    problem = dataclasses.replace(problem, driver=driver, settings=settings)
    if stored_state is None:
        return start(problem, run)
    like = jax.eval_shape(start, problem, run)._replace(run=None)
    return unpacked(stored_state, like)._replace(run=run._replace(notes=stored_run.notes))


def step_of(stage: Stage, settings: Settings) -> Callable[[Problem, Any], Any]:
    return _method_of(stage, settings).steps[stage]


def put_down(stage: Stage, state: Any) -> tuple[Table, Table | None]:
    """The run, and the rest of the state. The rounds need nothing but the run to go on."""
    rest = None if stage == Stage.CERTIFY else packed(state._replace(run=None))
    return packed(state.run._replace(notes=None))._replace(notes=state.run.notes), rest


def _method_of(stage: Stage, settings: Settings) -> Method:
    return ROUNDS if stage == Stage.CERTIFY else METHODS[settings.method.value]
