"""What both drivers do with one game: take its state up for a stage, step it, and put it down."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp

from jaxdpg.kernels.methods import METHODS, ROUNDS, Method
from jaxdpg.kernels.problem import Problem
from jaxdpg.kernels.run import Run, Stage, blank_run
from jaxdpg.kernels.settings import Settings
from jaxdpg.kernels.tables import Table, packed, unpacked


def start(stage: Stage, problem: Problem, run: Run) -> Any:
    """The state that a stage works on. No start sees the rules' notes, so all rules share it."""
    # The same problem in each stage that needs this state, so that JAX traces that only once.
    settings = problem.settings.for_stage(stage if stage == Stage.CERTIFY else Stage.START)
    problem = dataclasses.replace(problem, settings=settings)
    now = _method_of(stage, settings).start(problem, run._replace(notes=None))
    return now._replace(run=now.run._replace(notes=run.notes))


def take_up(stage: Stage, problem: Problem, stored_run: Table, stored_state: Table | None) -> Any:
    """A stage that has no stored state starts one."""
    run = run_in(stored_run)
    if stored_state is None:
        return start(stage, problem, run)
    like = jax.eval_shape(functools.partial(start, stage), problem, run)._replace(run=None)
    return unpacked(stored_state, like)._replace(run=run)


def run_in(table: Table) -> Run:
    """With no work done yet."""
    run = unpacked(table, blank_run(1, table.floats.dtype))
    return run._replace(counts=run.counts._replace(work=jnp.int32(0)), notes=table.notes)


def step_of(stage: Stage, settings: Settings) -> Callable[[Problem, Any], Any]:
    return _method_of(stage, settings).steps[stage]


def put_down(stage: Stage, state: Any) -> tuple[Table, Table | None]:
    """The run, and the rest of the state. The rounds need nothing but the run to go on."""
    rest = None if stage == Stage.CERTIFY else packed(state._replace(run=None))
    return stored(state.run), rest


def stored(run: Run) -> Table:
    return packed(run._replace(notes=None))._replace(notes=run.notes)


def _method_of(stage: Stage, settings: Settings) -> Method:
    return ROUNDS if stage == Stage.CERTIFY else METHODS[settings.method.value]
