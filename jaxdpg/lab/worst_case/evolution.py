"""Searches for hard games: keeps the few with the highest counts, and mutates them."""

import contextlib
import dataclasses
import hashlib
import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from jaxdpg.games.batches import as_batch, is_batch, unpadded
from jaxdpg.games.discounted import Game, stack
from jaxdpg.games.families import family_called, random_games, splitmix
from jaxdpg.games.families.sampling import Stream, game_keys, whole_number
from jaxdpg.games.kinds import AnyGame
from jaxdpg.lab.analysis.groups import ROUNDS, counts_in
from jaxdpg.lab.experiment.columns import rounds_counter
from jaxdpg.lab.experiment.locks import exclusively
from jaxdpg.lab.experiment.user_functions import Pinned, name_of, pin
from jaxdpg.lab.worst_case import checkpoint
from jaxdpg.lab.worst_case.checkpoint import Checkpoint
from jaxdpg.lab.worst_case.mutation import mutants, with_fractions
from jaxdpg.options import CHOICES, Options, parse_options
from jaxdpg.solution import Status
from jaxdpg.solving import solve_discounted

_SURVIVORS = 8
_POPULATION, _EXACT_POPULATION = 256, 32
_LARGEST_POPULATION = 2**20
_DEFAULT_SHAPE: dict[str, Any] = {"family": "uniform", "vertices": 16}
_SHAPE = ("family", "vertices", "degree", "discount")
_SETTINGS = ("game", *_SHAPE, "counter", "generations", "population", "out")


@dataclasses.dataclass(frozen=True)
class Hardest:
    """What a search found."""

    game: Game
    count: int
    # A row per generation: the record so far, its own games' mean, and how many were discarded.
    history: pd.DataFrame = dataclasses.field(repr=False)


def search(
    *, generations: int = 100, out: str | os.PathLike[str] | None = None, **settings: Any
) -> Hardest:
    """Evolves games to make a counter high, by default the pivots from each vertex's first edge.

    It starts from `game`, or from a `family` with its `vertices`, `degree` and `discount`. The
    other settings are `counter`, `population`, and the options of `solve`. With `out`, it saves
    each generation in that folder, and goes on from what the folder holds. See docs/lab.md.
    """
    return evolve(plan_search(**settings), generations, out, lambda generations: None)


@dataclasses.dataclass(frozen=True)
class Search:
    ancestors: Game  # The first generation.
    counter: str
    population: int
    options: Options
    settings: dict[str, Any]  # As JSON values.

    def next_generation(self, last: Checkpoint | None) -> Checkpoint:
        games, history = self.ancestors, last.history if last else []
        if last:
            # Keys follow from the generation's number, so a search that resumes loses nothing.
            keys = game_keys(self.population, self.options.seed, len(history) * self.population)
            exact = self.options.precision == "exact"
            games = mutants(last.survivors, splitmix.fold(keys, Stream.MUTATION), exact)
        counts, sound = self.count(games)
        if not (last or sound.any()):
            may_be_exact = self.options.precision != "exact" and self.options.method != "interior"
            raise ValueError(
                "every run of the first generation ended unsolved, or met numerical trouble; "
                "raise the step limit" + ", or use precision exact" * may_be_exact
            )
        # Children come first, so that they win ties and the search can drift.
        rivals = stack([games[sound], last.survivors]) if last else games[sound]
        scores = np.array([*counts[sound], *(last.counts if last else ())])
        best = np.argsort(-scores, kind="stable")[:_SURVIVORS]
        row = {
            "generation": len(history) + 1,
            "record": int(scores.max()),
            "mean": float(counts[sound].mean()) if sound.any() else None,
            "discarded": int(np.count_nonzero(~sound)),
        }
        return Checkpoint(rivals[best], scores[best].tolist(), [*history, row])

    def count(self, games: Game) -> tuple[Any, Any]:
        """Each game's count, and whether to trust it. Or the search would breed rounding errors."""
        solution = solve_discounted(games, self.options, repair=False)
        troubled = solution.redone | (solution.stats.restarts > 0)
        return getattr(solution.stats, self.counter), (
            solution.status == Status.OPTIMAL
        ) & ~troubled


def plan_search(
    *,
    game: AnyGame | list[AnyGame] | None = None,
    counter: str = "pivots",
    population: int | None = None,
    seed: int = 0,
    **given: Any,
) -> Search:
    """Checks the arguments of `search`, all of them before any work is done."""
    given = {name: pin(v) if callable(v) else v for name, v in given.items() if v is not None}
    shape = {name: given.pop(name) for name in _SHAPE if name in given}
    options = parse_options(
        {"start": "first", "seed": whole_number(seed, "seed", 0, 2**63 - 1)} | given,
        others=_SETTINGS,
    )
    if not isinstance(options.start, str):
        raise ValueError(f"in a search, start must be one of {', '.join(CHOICES['start'])}")
    if not counts_in(options.method, counter):
        raise ValueError(f"method {options.method} counts no {counter}; use the counter {ROUNDS}")
    if counter == ROUNDS:
        counter = rounds_counter(options.method)
    if population is None:
        population = _EXACT_POPULATION if options.precision == "exact" else _POPULATION
    population = whole_number(population, "population", 1, _LARGEST_POPULATION)
    ancestors, origin = _ancestors(game, shape, population, options)
    settings = origin | {"counter": counter, "population": population}
    settings |= {name: _as_json(value) for name, value in vars(options).items()}
    return Search(ancestors, counter, population, options, settings)


def evolve(
    plan: Search,
    generations: int,
    out: str | os.PathLike[str] | None,
    progress: Callable[[int], None],
) -> Hardest:
    """As `search`, for a plan that is already made. `progress` gets counts of generations."""
    generations = whole_number(generations, "generations", 1)
    folder = None if out is None else Path(out)
    with exclusively(folder, "search") if folder else contextlib.nullcontext():
        last = checkpoint.restore(folder, plan.settings) if folder else None
        if last and plan.count(last.survivors)[0].tolist() != last.counts:
            raise ValueError(
                f"the games in {folder} now give other counts, so another version of jaxdpg must "
                "have found them; use that version, or choose another folder"
            )
        if folder and last:
            checkpoint.save(folder, plan.settings, last)  # A kill may have left an older game.
            progress(min(len(last.history), generations))
        while not last or len(last.history) < generations:
            last = plan.next_generation(last)
            if folder:
                checkpoint.save(folder, plan.settings, last)
            progress(1)
    return Hardest(last.survivors[0], last.counts[0], pd.DataFrame(last.history))


def _ancestors(
    game: Any, shape: dict[str, Any], population: int, options: Options
) -> tuple[Game, dict[str, Any]]:
    """The first generation, and the settings that say where it came from."""
    if game is None:
        shape = _DEFAULT_SHAPE | shape
        if family_called(shape["family"]).has_chance:
            raise ValueError("a search changes games without chance only; choose another family")
        is_hard = family_called(shape["family"]).lower_bound
        if is_hard and options.precision != "exact":
            raise ValueError(f"a search from the {shape['family']} family needs precision exact")
        games = random_games(1 if is_hard else population, seed=options.seed, **shape)
    elif shape:
        raise ValueError(f"a game of your own has its own {' and '.join(shape)}")
    elif not isinstance(game, Game) or is_batch(game):
        raise ValueError("a search starts from one discounted game, or from a family")
    else:
        games = as_batch(unpadded(game))
    if (games.source < 0).any():
        raise ValueError("the games of a search must have equally many edges; give one degree")
    first = json.dumps(checkpoint.as_json(games[0])).encode()
    size = {"vertices": games.maximiser.shape[1], "edges": games.source.shape[1]}
    origin = {"family": shape.get("family"), **size}
    origin["first game"] = hashlib.sha256(first).hexdigest()[:16]
    return with_fractions(games) if options.precision == "exact" else games, origin


def _as_json(option: Any) -> Any:
    if isinstance(option, Pinned):
        return f"{name_of(option)} {option.fingerprint}"
    return option if isinstance(option, str | bool | int | None) else float(option)
