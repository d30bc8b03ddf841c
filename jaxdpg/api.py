"""The entry points: `solve`, `solve_exact`, `solve_one`, `stepper`, `trace` and `verify`.

The kernels, the reductions and the rationals are slow to import, and many jobs need none of them.
So a function that does imports them when it is called.
"""

import contextlib
import dataclasses
import operator
import os
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple, cast, overload

import jax
import numpy as np

from jaxdpg.errors import InvalidGameError
from jaxdpg.exact.verdict import Verdict
from jaxdpg.games.batches import is_batch
from jaxdpg.games.discounted import Game
from jaxdpg.games.kinds import AnyGame, DiscountedGame
from jaxdpg.games.validation import is_traced
from jaxdpg.options import Options, parse_options
from jaxdpg.solution import MESSAGES_OF_SOLVE, Solution, Status
from jaxdpg.solving import solve_discounted
from jaxdpg.solving.devices import on_a_supported_device

if TYPE_CHECKING:
    from jaxdpg.kernels.rules.pivot import Candidates
    from jaxdpg.kernels.stepping import State
    from jaxdpg.solving.tracing import Step


@overload
def solve(games: AnyGame, *, progress: bool = False, **options: Any) -> Solution: ...
@overload
def solve(
    games: Iterable[AnyGame], *, progress: bool = False, **options: Any
) -> list[Solution]: ...
def solve(
    games: AnyGame | Iterable[AnyGame], *, progress: bool = False, **options: Any
) -> Solution | list[Solution]:
    """Solves a game or a batch, giving one `Solution`; or any iterable of games, giving a list.

    The games of a list may be of any sizes and kinds. Results are NumPy arrays in float64, whatever
    JAX's x64 flag says. Warns if any game is not `OPTIMAL`. With `progress`, a long call shows
    how far it is, in a terminal or a notebook.

    The options, each with its default first:

    method          "objective" improvement, "strategy" improvement, "value" iteration, "interior".
    start           "warm", which leaves few pivots; "random", "first", or a strategy.
    updates         "at-optimum", or also after "every-pivot".
    phase_one       "primal" or "dual": how the first corner is reached.
    pivot_rule      "dantzig", "bland", "steepest-edge", "greatest-improvement", "random-edge",
                    "zadeh", "cunningham", "devex", "random-facet", a function or a `PivotRule`.
    switch_rule     "all", "best", "random", "combined", "look-ahead", or a function.
    noise           How far a weight may be moved to break ties, as a share of the largest.
    tolerance       The relative error to allow: 1e-9, or more for a discount near 1.
    offset_factors  False; True gives each offset of the objective a random factor.
    seed            0: an integer, or one for each game.
    max_steps       The most pivots and updates, or steps of another method.
    precision       "float64"; "float32", which is checked in float64; or "exact".
    """
    return _solve(games, parse_options(options), progress, exact=False)


@overload
def solve_exact(games: AnyGame, *, progress: bool = False, **options: Any) -> Solution: ...
@overload
def solve_exact(
    games: Iterable[AnyGame], *, progress: bool = False, **options: Any
) -> list[Solution]: ...
def solve_exact(
    games: AnyGame | Iterable[AnyGame], *, progress: bool = False, **options: Any
) -> Solution | list[Solution]:
    """As `solve`, but the values are `Fraction`s and the strategy is proven co-optimal.

    The options govern the run that finds a first strategy, and the stats are that run's. `repaired`
    is true where it had to be changed: under `precision="exact"`, only after a step limit.
    """
    return _solve(games, parse_options(options), progress, exact=True)


def solve_one(game: DiscountedGame, **options: Any) -> Solution:
    """Solves one game, in the precision that JAX gives its weights.

    Safe under `jit`, `vmap`, `shard_map`, `grad` and `jvp`; `seed`, an integer or a JAX key, and
    an array for `start` may be traced too. Nothing is repaired and a failure gives no warning, so
    look at `status`. JAX gives float32 unless its x64 flag is on, and near a discount of 1 that
    leaves some games `UNCERTIFIED`.
    """
    seed = options.pop("seed", 0)
    parsed = _options_in_jax("solve_one", options)
    from jaxdpg.kernels.mapped import solve_in_jax

    with _on_a_device_for(game, "solve_one"):
        return solve_in_jax(game, parsed, seed)


class Stepper(NamedTuple):
    """Pure functions of one game, for `jit`, `vmap` and `scan`."""

    init: Callable[..., "State"]
    candidates: Callable[["State"], "Candidates"]
    step: Callable[..., "State"]
    solution: Callable[["State"], Solution]


def stepper(**options: Any) -> Stepper:
    """Objective improvement a pivot at a time, with the options and the pivots of `solve_one`.

    It gives the functions `init(game, seed=0)`, `candidates(state)`, `step(state, scores=None)`
    and `solution(state)`. A state is a pytree with the fields `done`, `values`, `strategy`, `basis`
    and `objective`. The default start leaves few pivots, so pass `start="random"` or `"first"`.
    """
    default_seed = options.pop("seed", 0)
    parsed = _options_in_jax("stepper", options)
    if parsed.method != "objective":
        raise ValueError(
            f"a stepper steps from pivot to pivot, and method {parsed.method} has none"
        )
    from jaxdpg.kernels import stepping

    def init(game: DiscountedGame, seed: Any = default_seed) -> "State":
        """The state just before the first pivot that a pivot rule would choose."""
        with _on_a_device_for(game, "a stepper"):
            return stepping.init(parsed, game, seed)

    def step(state: "State", scores: Any = None) -> "State":
        """The state after the next pivot, just before the one after it. A finished one stays.

        `scores`, one for each candidate, take the rule's place, and its memory stays as it is.
        """
        return stepping.step(parsed, state, scores)

    return Stepper(init, stepping.candidates, step, stepping.solution)


def trace(game: DiscountedGame, **options: Any) -> "list[Step]":
    """The steps that `solve` takes with these options, by the same function.

    The kinds are "start", "phase-one-pivot", "phase-two-pivot", "local", "non-local", "restart"
    and "end"; those of the interior method are "start", "newton" and "end". The end holds the
    values of the last strategy in the unperturbed game. With `precision="exact"`, the numbers
    are `Fraction`s. A step has its `kind`; the edges `entering`, `leaving` and `switched`; and
    the `objective`, `values`, `strategy` and `basis` after it.
    """
    parsed = parse_options(options)
    if parsed.method not in ("objective", "interior") or parsed.precision == "float32":
        raise ValueError(
            "trace follows objective improvement or the interior method, in float64 or exactly"
        )
    if not isinstance(game, DiscountedGame) or is_batch(game):
        raise InvalidGameError("trace takes one discounted game, such as batch[0]")
    if is_traced(*jax.tree.leaves(game)):
        raise TypeError("trace cannot run under jit, vmap or grad; use jaxdpg.stepper there")
    if np.ndim(parsed.seed):
        raise ValueError("trace takes one seed")
    from jaxdpg.solving import exact_tracing, tracing

    steps_of = exact_tracing.steps_of if parsed.precision == "exact" else tracing.steps_of
    return steps_of(game, parsed)


def verify(game: AnyGame, solution: Any) -> Verdict:
    """Proves in rationals, with no use of the solver, that a solution is within its error bound.

    Takes a `Solution`, or the parsed object of one line of `jaxdpg solve --json`. The verdict is
    true if the claim is proven; if not, it says why. Raises `ValueError` for a malformed claim.
    """
    from jaxdpg.exact.proof import verify_discounted
    from jaxdpg.reductions.dispatch import problem_of

    if not isinstance(game, DiscountedGame):
        return problem_of(game).verify(solution)
    if not is_batch(game):
        return verify_discounted(game, solution)
    if not isinstance(solution, Solution) or np.shape(solution.error_bound) != (len(game),):
        raise ValueError(f"a batch of {len(game)} games needs the Solution of such a batch")
    members: Iterable[Any] = game
    for index, one in enumerate(members):
        claim, n = jax.tree.map(operator.itemgetter(index), solution), len(one.names)
        claim = dataclasses.replace(claim, values=claim.values[:n], strategy=claim.strategy[:n])
        if not (verdict := verify_discounted(one, claim)):
            return dataclasses.replace(verdict, reason=f"game {index}: {verdict.reason}")
    return Verdict(True, "every game is within its error bound")


def solve_all(
    games: Iterable[AnyGame],
    options: Options,
    progress: Callable[[int], None] | None = None,
    exact: bool = False,
) -> list[Solution]:
    """One solution for each game, in order, with no warning.

    `progress` is told how many games have just finished.
    """
    from jaxdpg.exact.finishing import made_exact
    from jaxdpg.reductions.batching import solve_by_reduction
    from jaxdpg.reductions.dispatch import problem_of
    from jaxdpg.reductions.per_game_options import options_at, per_game
    from jaxdpg.reductions.reducible import Problem

    report = progress or (lambda _: None)
    is_plain_list = isinstance(games, list) and set(map(type, games)) == {Game}
    if is_plain_list and not exact and not per_game(options):
        return list(solve_discounted(cast(list[Game], games), options, report))
    positions: list[int] = []
    problems: dict[int, Problem[Any]] = {}

    def sift() -> Iterator[DiscountedGame]:
        for position, game in enumerate(games):
            if isinstance(game, DiscountedGame):
                positions.append(position)
                yield game
            else:
                problems[position] = problem_of(game)

    # Discounted games stream through the solver, unless they are needed a second time.
    discounted: Iterable[DiscountedGame] = sift()
    settings = options
    if exact or per_game(options):
        discounted = list(discounted)
        settings = options_at(options, positions, len(positions) + len(problems))
    solutions: list[Solution] = solve_discounted(
        discounted, settings, None if exact else report, repair=not exact
    )
    if exact:
        for index, game in enumerate(discounted):
            solutions[index] = made_exact(game, solutions[index])
            report(len(game) if is_batch(game) else 1)

    settings = options_at(options, list(problems), len(positions) + len(problems))
    solutions += solve_by_reduction(list(problems.values()), settings, report, exact)
    return [solutions[index] for index in np.argsort([*positions, *problems]).tolist()]


def _options_in_jax(function: str, options: dict[str, Any]) -> Options:
    if "precision" in options:
        raise TypeError(f"{function} has no option precision; it follows the game's weights")
    return parse_options(options)


def _on_a_device_for(game: Any, function: str) -> Any:
    if not isinstance(game, DiscountedGame):
        raise TypeError(f"expected a jaxdpg.Game, but got {type(game).__name__}")
    if is_batch(game):
        raise InvalidGameError(f"{function} takes one game; for a batch, use jax.vmap or solve")
    # Inside a transformation, the platform is the caller's choice.
    return (
        contextlib.nullcontext() if is_traced(*jax.tree.leaves(game)) else on_a_supported_device()
    )


def _solve(games: Any, options: Options, progress: bool, exact: bool) -> Solution | list[Solution]:
    if isinstance(games, str | bytes | os.PathLike):
        raise TypeError("expected games, but got a file's name; jaxdpg.read gives its game")
    with _progress_of(games) if progress else contextlib.nullcontext() as advance:
        if isinstance(games, DiscountedGame):
            solutions = [solve_discounted(games, options, advance, repair=not exact)]
            if exact:
                from jaxdpg.exact.finishing import made_exact

                solutions = [made_exact(games, solutions[0])]
        elif np.iterable(games):
            solutions = solve_all(games, options, advance, exact)
        else:
            start = options.start if isinstance(options.start, str) else [options.start]
            solutions = solve_all(
                [games], dataclasses.replace(options, start=start), advance, exact
            )
    _warn_of_failures(solutions)
    return solutions[0] if isinstance(games, AnyGame) else solutions


def _progress_of(games: Any) -> contextlib.AbstractContextManager[Callable[[int], None]]:
    from jaxdpg.runtime.progress import progress_bar

    parts, total = [games] if isinstance(games, AnyGame) else games, None
    if isinstance(parts, Collection):
        total = sum(
            len(part) if isinstance(part, DiscountedGame) and is_batch(part) else 1
            for part in parts
        )
    return progress_bar("Solving", total, anywhere=True)


def _warn_of_failures(solutions: list[Solution]) -> None:
    optimal = Status.OPTIMAL  # Looking it up takes longer than the rest of the loop.
    doubtful = [one.status for one in solutions if one.status is not optimal]
    if doubtful and (statuses := np.hstack(doubtful)).any():
        failed = statuses[statuses != Status.OPTIMAL]
        games = sum(np.size(one.status) for one in solutions)
        counts = zip(*np.unique(failed, return_counts=True), strict=True)
        causes = ". ".join(
            f"{n:,} with {Status(s).name}: {MESSAGES_OF_SOLVE[s]}" for s, n in counts
        )
        warnings.warn(
            f"Not solved: {len(failed):,} of {games:,} games. {causes}.",
            RuntimeWarning,
            stacklevel=4,  # The line that called solve.
        )
