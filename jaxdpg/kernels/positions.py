"""Reads the simplex's state between two steps, for a rule outside the step or for a stepper.

Each function is for one game, and is quick under `vmap`.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxdpg.kernels.batch import Batch
from jaxdpg.kernels.control import Carry, select
from jaxdpg.kernels.primitive import for_one_game
from jaxdpg.kernels.problem import Problem
from jaxdpg.kernels.rules.notes import Question, pivot_scores
from jaxdpg.kernels.rules.pivot import Candidates
from jaxdpg.kernels.run import Stage
from jaxdpg.kernels.search.noise import perturbed_weights
from jaxdpg.kernels.search.pivoting import candidates_of, measured, row_of, told_of, tried
from jaxdpg.kernels.search.proposals import switch_scores
from jaxdpg.kernels.search.state import Search, objective
from jaxdpg.kernels.settings import Fixed, Instance, Settings
from jaxdpg.kernels.stages import take_up
from jaxdpg.kernels.tables import Table, due_in


class Position(NamedTuple):
    layout: Fixed  # The type of `Batch` that began the search. Each has its own form of basis.
    game: Instance
    run: Table
    search: Table

    @property
    def batch_type(self) -> type[Batch]:
        found: type[Batch] = self.layout.value
        return found

    def posed(self, settings: Settings) -> Problem:
        return self.batch_type.posed(settings, self.game)

    def taken_up(self, settings: Settings) -> tuple[Problem, Any]:
        problem = self.posed(settings)
        return problem, take_up(Stage.STEP, problem, self.run, self.search)

    def computed(
        self, settings: Settings, function: Any, like: Carry, wanted: Array, *more: Any
    ) -> Carry:
        """`function(problem, search, *more)`, which may loop. It is valid only if `wanted`."""

        def of_one(settings: Settings, position: Position, *more: Any) -> Any:
            return function(*position.taken_up(settings), *more)

        def work(_: Any, settings: Settings, wanted: Array, many: Position, *more: Any) -> Any:
            return many.batch_type(settings, many.game).in_each(of_one, shapes, wanted, many, *more)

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
    if settings.own_rules[kind].calls_python_for_each_game and not position.batch_type.has_lanes:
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
