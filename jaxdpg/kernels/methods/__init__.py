"""The methods, each as a few stages behind one interface."""

import functools
from collections.abc import Callable
from typing import NamedTuple

from jax import Array

from jaxdpg.kernels.arguments import Variant
from jaxdpg.kernels.flow import select
from jaxdpg.kernels.methods import attempts, interior, starts, strategy, value
from jaxdpg.kernels.problem import Problem
from jaxdpg.kernels.run import Run, conclude
from jaxdpg.solution import Solution


class Stage(NamedTuple):
    begin: Callable[[Problem, Run], Run]  # From the finished run of the stage before.
    advance: Callable[[Problem, Run], Run]  # Called until the run is finished.
    turns_per_look: int  # In lockstep, the host looks at the runs after so many calls.


_WARM_START = Stage(starts.begin_warm_start, starts.play_round, 3)
METHODS = {
    "objective": Stage(attempts.begin, attempts.advance, 1),
    "interior": Stage(interior.begin, interior.advance, 1),
    "strategy": Stage(strategy.begin, strategy.advance, 2),
    "value": Stage(value.begin, value.advance, 4),
}


def stages_of(variant: Variant) -> list[Stage]:
    """What follows `starts.begin`."""
    method = METHODS[variant.method]
    if variant.start_only:
        method = method._replace(advance=attempts.give_up)
    return [_WARM_START, method] if variant.may_be_warm else [method]


def is_active(problem: Problem, run: Run) -> Array:
    active: Array = ~run.finished & ~problem.pauses_at(run.counts.work)
    return active


def advanced(advance: Callable[[Problem, Run], Run], problem: Problem, run: Run) -> Run:
    """Lockstep advances finished runs too, so it must put their results back."""
    moved = advance(problem, run)
    if not problem.in_lockstep:
        return moved
    return select(run.finished, run._replace(state=moved.state), moved)


def solve_problem(problem: Problem) -> Solution:
    *start, method = stages_of(problem.variant)
    started = run_stages(problem, start)

    def by_method() -> Run:
        return _run_stage(problem, method, started)._replace(state=())

    if problem.in_lockstep or not start:
        return conclude(problem, by_method())
    # The warm start solves most games, and a core need not lay out a search for those.
    begun = method.begin(problem, started)._replace(state=())
    return conclude(problem, problem.flow.seldom(~begun.finished, by_method, begun))


def run_stages(problem: Problem, stages: list[Stage]) -> Run:
    run = starts.begin(problem)
    for stage in stages:
        run = _run_stage(problem, stage, run)
    return run


def _run_stage(problem: Problem, stage: Stage, run: Run) -> Run:
    return problem.flow.loop(
        functools.partial(is_active, problem),
        functools.partial(advanced, stage.advance, problem),
        stage.begin(problem, run),
        stage.turns_per_look,
    )
