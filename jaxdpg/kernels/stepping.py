"""`stepper`: objective improvement from one pivot to the next, with the pivot rule outside.

Its states are those of `solve`, and so is the step that moves them.
"""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxdpg.games.batches import PADDING
from jaxdpg.games.kinds import DiscountedGame
from jaxdpg.games.stochastic.folding import Folding
from jaxdpg.kernels import positions
from jaxdpg.kernels.arrays import as_scores
from jaxdpg.kernels.batch import Batch, new_run
from jaxdpg.kernels.cpu.batch import OnACore
from jaxdpg.kernels.lockstep.batch import InLockstep
from jaxdpg.kernels.mapped import blank_solution, job_of, with_derivatives
from jaxdpg.kernels.positions import Position
from jaxdpg.kernels.primitive import asked_for, for_one_game
from jaxdpg.kernels.rules.jitting import call_jitted
from jaxdpg.kernels.rules.notes import Question, first_notes, pivot_scores
from jaxdpg.kernels.rules.pivot import Candidates
from jaxdpg.kernels.run import Ending, Run, Stage, blank_run
from jaxdpg.kernels.settings import Fixed, Instance, Settings
from jaxdpg.kernels.stages import put_down, stored, take_up
from jaxdpg.kernels.tables import Seats, Table, due_in, packed, solutions_in, unpacked, with_due
from jaxdpg.options import Options
from jaxdpg.solution import Solution


@jax.tree_util.register_static
class _Given:
    """A stepper's options, which keep a user's rules alive. Only the start may differ."""

    def __init__(self, options: Options) -> None:
        self.options = vars(options) | {"start": None}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Given) and self.options == other.options

    def __hash__(self) -> int:
        return 0


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True, repr=False)
class State:
    """One game just before a pivot, or many along leading axes. A field costs nothing unless read.

    They are as in a step of `trace`: `values` and `objective` belong to the perturbed game, until
    the state is `done`. At padded vertices, `strategy` and `basis` have -1.
    """

    _numbers: Fixed  # The settings, with their arrays as numbers. `vmap` would map arrays.
    _options: _Given
    _position: Position
    _memory: Any
    _folding: Folding | None

    @property
    def done(self) -> Array:
        is_done: Array = due_in(self._position.run) == Stage.DONE
        return is_done

    @property
    def values(self) -> Array:
        return _of_each(_values, self)

    @property
    def strategy(self) -> Array:
        return _of_each(_strategy, self)

    @property
    def basis(self) -> Array:
        """Its edges, in ascending order."""
        return _of_each(_basis, self)

    @property
    def objective(self) -> Array:
        return _of_each(_objective, self)

    def __repr__(self) -> str:
        return f"State(done={self.done}, vertices={self._position.game.n})"

    @property
    def _settings(self) -> Settings:
        layout, numbers = self._numbers.value
        settings: Settings = jax.tree.unflatten(layout, [np.asarray(*one) for one in numbers])
        return settings


def init(options: Options, game: DiscountedGame, seed: Any) -> State:
    settings, instance, start, folding = job_of(game, options, seed)
    notes = first_notes(settings, instance.n, instance.m, instance.weight.dtype)
    leaves, layout = jax.tree.flatten(settings)
    numbers = Fixed((layout, tuple((leaf.item(), leaf.dtype) for leaf in leaves)))
    outside = settings.with_outside("pivot")  # So steppers share programs, whatever their rules.
    position = call_jitted(_blank, outside, Fixed(_batch_type(settings)), instance, start)
    position = call_jitted(_settled, outside, position)
    memory = jax.tree.map(jnp.asarray, notes and notes.pivot)
    way_back = folding and folding._replace(game=None)  # type: ignore[arg-type]
    return State(numbers, _Given(options), position, memory, way_back)


def candidates(state: State) -> Candidates:
    """What a pivot rule would be given here. Once the state is done, no edge is improving."""
    with _with_one(state):
        found: Candidates = call_jitted(_candidates, _for_reading(state), state._position)
    measure = jax.tree_util.Partial(_measure, state)
    return dataclasses.replace(found, _measure=measure)


def step(options: Options, state: State, scores: Any = None) -> State:
    with _with_one(state):
        if state._options != _Given(options):
            raise ValueError(
                "this state is from a stepper with other options; to mix rules, pass scores"
            )
        return _next_state(state, scores)


def _next_state(state: State, scores: Any) -> State:
    settings, position, memory = state._settings, state._position, state._memory
    outside, is_ruled = settings.with_outside("pivot"), scores is None
    if is_ruled:
        scores, _ = pivot_scores(settings, candidates(state), memory, position.game.m)
    else:
        demand = "scores must hold one score for each basis edge"
        scores = as_scores(scores, position.run.notes.pivot.scores, demand)
    position = call_jitted(_with_scores, outside, position, scores)
    if is_ruled and memory and memory.arrays:  # `update` needs the basis before any restart.
        position = call_jitted(_stepped, outside, position)
        asked = position.run.notes.pivot
        memory = call_jitted(positions.told_of_last_pivot, settings, position, asked, memory)[1]
    return dataclasses.replace(
        state, _position=call_jitted(_settled, outside, position), _memory=memory
    )


def solution(state: State) -> Solution:
    """Once the state is done, that of `solve_one`. Before, it is as if `max_steps` had ended it."""
    with _with_one(state):
        found = call_jitted(_solution, _for_reading(state), state._position)
        return state._folding.solution(found) if state._folding else found


def _batch_type(settings: Settings) -> type[Batch]:
    """A state's shapes depend on it, so this cannot wait until the platform is known."""
    switch = settings.own_rules.get("switch")
    is_mapped_by_jax = bool(switch and switch.reads_tracers)
    suits_a_core = jax.default_backend() == "cpu" and not is_mapped_by_jax
    return asked_for() or (OnACore if suits_a_core else InLockstep)


def _with_one(state: State) -> Any:
    """Checks that this is one game's state, and gives the context in which to compute with it."""
    if not isinstance(state, State):
        raise TypeError(f"expected a state from a stepper's init, but got {type(state).__name__}")
    if state._position.game.key.ndim:
        raise ValueError("a stepper takes the state of one game; for a batch, use jax.vmap")
    return _in_its_precision(state)


def _for_reading(state: State) -> Settings:
    """Whatever its rule, a stepper's search has the layout of one that asks outside."""
    return state._settings.with_outside("pivot").for_stage(Stage.START)


def _in_its_precision(state: State) -> Any:
    """A state may outlive the `jax.enable_x64` in which it was made."""
    return jax.enable_x64(jax.enable_x64.value or state._position.game.weight.dtype == np.float64)


def _blank(settings: Settings, layout: Fixed, game: Instance, start: Array) -> Position:
    position = Position(layout, game, stored(new_run(settings, game, start)), None)  # type: ignore[arg-type]

    def started(position: Position) -> Any:
        problem = position.posed(settings)
        return put_down(Stage.START, take_up(Stage.START, problem, position.run, None))[1]

    like = jax.eval_shape(started, position)
    return position._replace(search=jax.tree.map(jnp.zeros_like, like))


def _with_scores(_: Settings, position: Position, scores: Array) -> Position:
    question = position.run.notes.pivot.answered(lax.stop_gradient(scores))
    return _asking(position._replace(run=with_due(position.run, Stage.RULE, Stage.STEP)), question)


def _asking(position: Position, question: Question) -> Position:
    run = position.run
    return position._replace(run=run._replace(notes=run.notes._replace(pivot=question)))


def _stepped(settings: Settings, position: Position) -> Position:
    return _moved(lambda batch, *now: batch.advance(Stage.STEP, *now), settings, position)


def _settled(settings: Settings, position: Position) -> Position:
    """Goes on until the game is done, or waits for its pivot rule."""
    position = _moved(lambda batch, *now: batch.settled(*now), settings, position)
    return _asking(position, position.run.notes.pivot.with_last_told())


def _moved(move: Callable[..., Any], settings: Settings, position: Position) -> Position:
    def work(_: Any, settings: Settings, many: Position) -> tuple[Table, Table]:
        runs, seats = move(many.batch_type(settings, many.game), many.run, Seats(None, many.search))
        return runs, seats.states

    like = position.run, position.search
    run, search = for_one_game(work, like, settings, position, chosen=position.batch_type)
    return position._replace(run=run, search=search)


def _solution(settings: Settings, position: Position) -> Solution:
    game, batch_type = position.game, position.batch_type
    run = unpacked(position.run, blank_run(game.n, game.weight.dtype))
    run = run.ended_if(run.due != Stage.DONE, Ending.OUT_OF_STEPS)

    def work(_: Any, settings: Settings, games: Instance, runs: Table) -> Solution:
        return solutions_in(batch_type(settings, games).reviewed(runs))

    found = for_one_game(work, blank_solution(game), settings, game, packed(run))
    return with_derivatives(found, game)


def _candidates(settings: Settings, position: Position) -> Candidates:
    found = positions.candidates_at(settings, position)
    improving = found.improving & (due_in(position.run) != Stage.DONE)
    return dataclasses.replace(found, improving=improving, _measure=None)  # type: ignore[arg-type]


def _measure(state: State, name: str) -> Array:
    return _of_each(_measured, state, Fixed(name))


def _of_each(function: Callable[..., Array], state: State, *fixed: Fixed) -> Array:
    """For a state with any number of leading axes."""
    settings = _for_reading(state)
    with _in_its_precision(state):
        shown = state._position, state._folding
        found: Array = _mapped(function, state._position.game.key.ndim, fixed, settings, shown)
        return found


@jax.jit(static_argnums=(0, 1, 2))
def _mapped(function: Any, axes: int, fixed: Any, settings: Settings, shown: Any) -> Any:
    function = functools.partial(function, settings, *fixed)
    for _ in range(axes):
        function = jax.vmap(function)
    return function(*shown)


def _measured(settings: Settings, name: Fixed, position: Position, _: Any) -> Array:
    return positions.measure(settings, position, name.value)


def _observed(settings: Settings, position: Position) -> tuple[Run, Array, Array]:
    run, zeros = position.taken_up(settings)[1].run, position.zeros(position.game.n)
    found = position.computed(settings, positions.observed, (zeros[0], zeros), _has_corner(run))
    return run, *found


def _has_corner(run: Run) -> Array:
    """If the first strategy is optimal, the simplex never starts."""
    return (run.due != Stage.DONE) | (run.ending != Ending.NONE)


def _objective(settings: Settings, position: Position, _: Any) -> Array:
    run, height, _ = _observed(settings, position)
    return jnp.where(_has_corner(run), height, 0)


def _values(settings: Settings, position: Position, folding: Folding | None) -> Array:
    run, _, values = _observed(settings, position)
    values = jnp.where(run.due == Stage.DONE, run.values, values)
    return folding.values(values) if folding else values


def _strategy(settings: Settings, position: Position, folding: Folding | None) -> Array:
    problem, search = position.taken_up(settings)
    strategy = jnp.where(problem.game.is_vertex, search.strategy, PADDING)
    return folding.strategy(strategy) if folding else strategy


def _basis(settings: Settings, position: Position, folding: Folding | None) -> Array:
    problem, search = position.taken_up(settings)
    edges = jnp.where(_has_corner(search.run), search.corner.basis.edge, search.strategy)
    edges = jnp.sort(jnp.where(problem.game.is_vertex, edges, problem.game.m))
    return jnp.where(problem.game.is_vertex, folding.edges(edges) if folding else edges, PADDING)
