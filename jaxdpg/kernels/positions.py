"""Reads the simplex's state between two steps, for a rule outside the step or for a stepper.

Each function is for one game, and is quick under `vmap`.
"""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxdpg.kernels.batch import with_likely_degree
from jaxdpg.kernels.control import Carry, select
from jaxdpg.kernels.cpu import xla
from jaxdpg.kernels.cpu.driver import OneByOne, where_wanted
from jaxdpg.kernels.lockstep.driver import Lockstep
from jaxdpg.kernels.primitive import for_one_game
from jaxdpg.kernels.problem import Problem, pose
from jaxdpg.kernels.rules.notes import Question, pivot_scores
from jaxdpg.kernels.rules.pivot import Candidates
from jaxdpg.kernels.rules.samples import obstacle_to_native
from jaxdpg.kernels.run import Stage
from jaxdpg.kernels.search.noise import perturbed_weights
from jaxdpg.kernels.search.pivoting import candidates_of, measured, row_of, told_of, tried
from jaxdpg.kernels.search.proposals import switch_scores
from jaxdpg.kernels.search.state import Search, objective
from jaxdpg.kernels.settings import Fixed, Instance, Settings
from jaxdpg.kernels.stages import take_up
from jaxdpg.kernels.tables import Table, due_in


class Position(NamedTuple):
    in_lockstep: Fixed  # Each driver has its own form of basis.
    game: Instance
    run: Table
    search: Table

    def posed(self, settings: Settings) -> Problem:
        driver = Lockstep if self.in_lockstep.value else OneByOne
        game = self.game if self.in_lockstep.value else with_likely_degree(self.game)
        game = dataclasses.replace(game, is_valid=not self.in_lockstep.value)
        return pose(driver(settings.max_steps, None), settings, game)

    def taken_up(self, settings: Settings) -> tuple[Problem, Any]:
        problem = self.posed(settings)
        return problem, take_up(Stage.STEP, problem, self.run, self.search)

    def computed(
        self, settings: Settings, function: Any, like: Carry, wanted: Array, *more: Any
    ) -> Carry:
        """`function(problem, search, *more)`, which may loop. It is valid only if `wanted`."""

        def work(_: bool, settings: Settings, wanted: Array, *batch: Any) -> Any:
            def of_one(settings: Settings, position: Position, *more: Any) -> Any:
                return function(*position.taken_up(settings), *more)

            if batch[0].in_lockstep.value:
                return jax.vmap(functools.partial(of_one, settings))(*batch)

            def of_all(wanted: Array, settings: Settings, *batch: Any) -> Any:
                of_row = functools.partial(of_one, settings)
                return where_wanted(wanted > 0, of_row, shapes, *batch)

            is_native = not obstacle_to_native(settings, batch[0].game)
            mapped = xla.natively(of_all) if is_native else of_all
            return mapped(wanted.astype(jnp.int32), settings, *batch)

        shapes, bare = jax.eval_shape(lambda like: like, like), self.run._replace(notes=None)
        found: Carry = for_one_game(work, shapes, settings, wanted, self._replace(run=bare), *more)
        return found

    def zeros(self, length: int) -> Array:
        return jnp.zeros(length, self.game.weight.dtype)


def candidates_at(settings: Settings, position: Position) -> Candidates:
    return candidates_of(
        *position.taken_up(settings), functools.partial(measure, settings, position)
    )


def measure(settings: Settings, position: Position, name: str) -> Array:
    """One of the functions of `Candidates`."""
    function, wanted = functools.partial(_measured, name), due_in(position.run) != Stage.DONE
    like = position.zeros(position.game.n)
    return position.computed(settings.for_stage(Stage.START), function, like, wanted)


def told_of_last_pivot(
    settings: Settings, position: Position, question: Question, memory: Any
) -> tuple[Question, Any]:
    """The basis must still be the one that the pivot led to."""
    made, like = question.last, position.zeros(position.game.m)
    if memory and memory.arrays:
        plain = settings.for_stage(Stage.START)
        row = functools.partial(position.computed, plain, row_of, like, made.is_new, made.leaving)
        memory = select(made.is_new, told_of(position.posed(settings), made, memory, row), memory)
    return question.with_last_told(), memory


def answer(
    kind: str, settings: Settings, position: Position, question: Question, memory: Any
) -> tuple[Question, Any]:
    """Runs a user's rule of this kind, if the search waits for it."""
    if kind == "switch":
        like = question.scores, question.iterations
        scores, steps = position.computed(settings, switch_scores, like, question.is_open)
        seen = memory.seeing(scores, question.is_open & (position.game.arrays[1] >= 0))
        steps = jnp.where(question.is_open, steps, question.iterations)
        return question.answered(scores)._replace(iterations=steps), seen
    if settings.own_rules[kind].calls_python_for_each_game and not position.in_lockstep.value:
        # Under `vmap`, Python would also be called for games that ask nothing.
        wanted, given = question.is_open | question.last.is_new, (question, memory)
        return select(wanted, position.computed(settings, _answered, given, wanted, *given), given)
    question, memory = told_of_last_pivot(settings, position, question, memory)
    scores, seen = pivot_scores(
        settings, candidates_at(settings, position), memory, position.game.m
    )
    return question.answered(scores), select(question.is_open, seen, memory)


def observed(problem: Problem, search: Search) -> tuple[Array, Array]:
    """f_σ and the valuation of the basis, in the perturbed game."""
    weight = perturbed_weights(problem, search.run, search.noise)
    return objective(problem, search), search.corner.basis.valuation(problem.game, weight)


def _measured(name: str, problem: Problem, search: Search) -> Array:
    if name != "edge_length":
        search = tried(problem, search, {name}, lambda now: now.run.due != Stage.DONE)
    return measured(search, name)


def _answered(problem: Problem, search: Search, question: Question, memory: Any) -> Any:
    made, branch = question.last, problem.driver.branch
    row: Callable[[], Array] = functools.partial(row_of, problem, search, made.leaving)
    memory = branch(made.is_new, lambda: told_of(problem, made, memory, row), lambda: memory)
    candidates = candidates_of(problem, search, lambda name: _measured(name, problem, search))
    scores, seen = branch(
        question.is_open,
        lambda: pivot_scores(problem.settings, candidates, memory, problem.game.m),
        lambda: (question.scores, memory),
    )
    return question.with_last_told().answered(scores), seen
