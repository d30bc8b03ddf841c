"""Sends games to the kernels, to SciPy or to rationals, and gathers their solutions."""

import contextlib
import dataclasses
import itertools
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from typing import Any, TypeAlias

import jax
import numpy as np

from jaxdpg.games.batches import arrays_of, is_batch
from jaxdpg.games.discounted import Game, only_games
from jaxdpg.games.kinds import DiscountedGame
from jaxdpg.games.validation import is_traced
from jaxdpg.kernels.settings import is_raw_key, key_of, refuse_large_matrix
from jaxdpg.options import Options
from jaxdpg.solution import Solution, Status, blank_solution, unstacked
from jaxdpg.solving.chance import folded, folded_start, own_starts, stacked_solutions, unfolded
from jaxdpg.solving.chunks import LEFT, Chunk, ChunkSolver, asks_only_for_the_start, assign
from jaxdpg.solving.dealing import Task, cut, spread
from jaxdpg.solving.devices import Devices, cores, local_devices
from jaxdpg.solving.float_limits import needs_repair, repair
from jaxdpg.solving.on_host.choice import is_for_the_host
from jaxdpg.solving.one_game import solved_by_its_start
from jaxdpg.solving.own_rules import with_rules_checked
from jaxdpg.solving.shapes import (
    Bucket,
    Shape,
    buckets,
    outcomes_of,
    shapes_of,
    shapes_of_singles,
)

Progress: TypeAlias = Callable[[int], None]
Store: TypeAlias = Callable[[Any, Solution], None]  # Takes rows, and the solutions of their games.

_WINDOW_EDGES = 2**23  # An iterator is read this far ahead.


def solve_discounted(
    games: DiscountedGame | Iterable[DiscountedGame],
    options: Options,
    progress: Progress | None = None,
    repair: bool = True,
) -> Any:
    """A `Solution` for a game or a batch, and a list of them for anything else.

    `progress` is told how many games have just finished. Without `repair`, a game that floating
    point cannot decide keeps its status and its last strategy.
    """
    devices, report = local_devices(), progress or (lambda _: None)
    if isinstance(games, DiscountedGame):
        _refuse_traced(games)
        if solution := solved_by_its_start(devices, games, options):
            report(1)
            return solution
    _warn_of_a_raw_key(options.seed)
    scheduler = _Scheduler(devices, options, report, repair)
    keys, starts = key_of(np.asarray(options.seed)), options.start
    if isinstance(games, DiscountedGame):
        if is_batch(games):
            return scheduler.batch(games, keys, starts)
        return scheduler.several([games], keys, starts if isinstance(starts, str) else [starts])[0]
    if isinstance(games, list) or keys.ndim or not isinstance(starts, str):
        return scheduler.several(games if isinstance(games, list) else list(games), keys, starts)
    windows = _windows(only_games(games))
    return [solution for window in windows for solution in scheduler.several(window, keys, starts)]


@dataclasses.dataclass
class _Scheduler:
    devices: Devices
    options: Options
    progress: Progress
    repair: bool
    interrupted: threading.Event = dataclasses.field(default_factory=threading.Event)

    def batch(self, given: DiscountedGame, keys: Any, starts: Any) -> Solution:
        if is_for_the_host(given, self.options):
            jobs = zip(
                given, _one_per_game(keys, len(given)), own_starts(given, starts), strict=True
            )
            return stacked_solutions(given, self._on_host(list(jobs)))
        games = folded(given)
        starts = None if isinstance(starts, str) else folded_start(given, starts)
        whole = Chunk(
            given if self.options.precision == "exact" else games,
            _one_per_game(keys, len(games)),
            starts,
        )
        solution = blank_solution(*games.maximiser.shape)
        shapes = shapes_of(games) if len(games) else {}
        self._solve(whole, shapes, lambda rows, part: assign(solution, rows, part))
        return unfolded(given, solution, self.options, self.repair)

    def several(self, games: list[DiscountedGame], keys: Any, starts: Any) -> list[Solution]:
        keys = _one_per_game(keys, len(games))
        if (given := not isinstance(starts, str)) and len(starts) != len(games):
            raise ValueError(f"there are {len(games)} games but {len(starts)} starts")
        _refuse_traced(*games[:1])  # Testing them all would take as long as solving them.

        def start_of(place: int) -> Any:
            return starts[place] if given else starts

        solutions: list[Any] = [None] * len(games)
        if set(map(type, games)) == {Game}:
            solutions = self._in_kernels(games, games, keys, starts)
        else:
            singles = [at for at, game in enumerate(only_games(games)) if not is_batch(game)]
            large = [at for at in singles if is_for_the_host(games[at], self.options)]
            found = self._on_host([(games[at], keys[at], start_of(at)) for at in large])
            rest = sorted(set(singles) - set(large))
            small, own = [games[at] for at in rest], list(map(start_of, rest)) if given else starts
            found += self._in_kernels(small, list(map(folded, small)), keys[rest], own)
            for place, solution in zip(large + rest, found, strict=True):
                solutions[place] = solution
        for place in [place for place, solution in enumerate(solutions) if solution is None]:
            solutions[place] = self.batch(games[place], keys[place], start_of(place))
        return solutions

    def _on_host(self, jobs: list[tuple[Any, Any, Any]]) -> list[Solution]:
        """Each job is a game with its key and its start. SciPy lets threads work side by side."""
        if not jobs:
            return []
        from jaxdpg.solving.on_host.methods import solved

        def solve_game(game: Any, key: Any, start: Any) -> Solution:
            found = solved(game, key, start, self.options, self.repair, self.interrupted)
            return found or quietly._in_kernels([game], [folded(game)], key[None], start)[0]

        quietly = dataclasses.replace(self, progress=lambda _: None)
        if len(jobs) == 1:  # In this thread, Ctrl-C reaches it.
            solution = solve_game(*jobs[0])
            self.progress(1)
            return [solution]
        with self._threads(cores()) as pool:
            futures = [pool.submit(solve_game, *job) for job in jobs]
            for future in as_completed(futures):
                future.result()
                self.progress(1)
        return [future.result() for future in futures]

    def _in_kernels(
        self, games: list[Any], seen: list[Any], keys: Any, starts: Any
    ) -> list[Solution]:
        """`seen` has the games folded. A batch among them gets None."""
        solutions: list[Any] = [None] * len(games)
        given = not isinstance(starts, str)
        checked = list(map(folded_start, games, starts)) if given else None
        # Games of one shape are made neighbours, so that they are padded and unpadded together.
        places = sorted(shapes_of_singles(seen).items(), key=lambda item: item[0][:2])
        order = np.concatenate([np.zeros(0, int), *(found for _, found in places)])
        ends = itertools.accumulate(len(found) for _, found in places)
        shapes = {
            shape: np.arange(end - len(found), end)
            for (shape, found), end in zip(places, ends, strict=True)
        }

        def store(rows: Any, part: Solution) -> None:
            for place, solution in zip(order[rows].tolist(), unstacked(part), strict=True):
                if seen is not games:
                    solution = unfolded(games[place], solution, self.options, self.repair)
                solutions[place] = solution

        whole = Chunk(games if self.options.precision == "exact" else seen, keys, checked)
        self._solve(whole.picked(order), shapes, store)
        return solutions

    def _solve(self, whole: Chunk, shapes: dict[Shape, Any], store: Store) -> None:
        """Games with chance come folded, except for rationals, which need their exact numbers."""
        solve = self._in_rationals if self.options.precision == "exact" else self._in_floats
        solve(whole, shapes, store)

    def _in_rationals(self, whole: Chunk, shapes: dict[Shape, Any], store: Store) -> None:
        """One game after another, in the caller's thread, where Ctrl-C reaches it."""
        from jaxdpg.solving.in_rationals import solve_in_rationals

        for row in sorted(itertools.chain(*shapes.values())):
            start = None if whole.starts is None else whole.starts[row]
            solution = solve_in_rationals(whole.games[row], self.options, whole.keys[row], start)
            store(np.array([row]), solution)
            self.progress(1)

    def _in_floats(self, whole: Chunk, shapes: dict[Shape, Any], store: Store) -> None:
        """Only the chunks being solved are padded, so memory does not grow with the games."""
        options = self.options

        def solve_rows(solver: ChunkSolver, rows: Any) -> tuple[Any, Solution, Any]:
            part = solver(whole.rows(rows, solver.width))
            if asks_only_for_the_start(options):
                part.status[part.status == Status.UNCERTIFIED] = Status.STEP_LIMIT
            # Storing in the caller's thread would contend with this one for the interpreter.
            if not len(due := np.flatnonzero(needs_repair(part.status)) if self.repair else ()):
                store(rows, part)
            return rows, part, due

        def finish(rows: Any, part: Solution, due: Any) -> Any:
            """In the caller's thread, where Ctrl-C reaches a repair. Gives the rows still left."""
            for at in due:
                # A folded game has lost its exact numbers, so `unfolded` repairs it.
                if not outcomes_of(game := whole.games[rows[at]]):
                    repair(game, part, at, options.tolerance)
            if len(due):
                store(rows, part)
            left = rows[part.status == LEFT]
            self.progress(len(rows) - len(left))
            return left

        cold = options.method == "objective" and not options.is_warm
        queues = [self._tasks(bucket) for bucket in buckets(shapes, cold)]
        # Taking shapes in turn lets them compile side by side.
        tasks = list(filter(None, itertools.chain(*itertools.zip_longest(*queues))))
        if len(tasks) == 1 and tasks[0][0].bucket.is_small:  # A thread would take longer to start.
            finish(*solve_rows(*tasks[0]))
        elif tasks:
            # Padding a list is work for Python, so one more thread keeps the cores busy meanwhile.
            with self._threads(self.devices.threads + isinstance(whole.games, list)) as pool:
                spread(tasks, lambda *task: pool.submit(solve_rows, *task), finish)

    @contextlib.contextmanager
    def _threads(self, count: int) -> Iterator[ThreadPoolExecutor]:
        """After an error or Ctrl-C, they are told to stop, and nobody waits for them."""
        pool = ThreadPoolExecutor(count)
        try:
            yield pool
        except BaseException:
            self.interrupted.set()
            raise
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

    def _tasks(self, bucket: Bucket) -> list[Task]:
        devices = self.devices
        if bucket.shape.outcomes:
            at_once = min(len(bucket.rows), devices.threads)
            refuse_large_matrix(self.options, bucket.shape.vertices, at_once)
        width = devices.width(bucket)
        options = with_rules_checked(self.options, devices, bucket)
        solver = ChunkSolver(devices, bucket, width, options, self.interrupted)
        chunks = cut(bucket, width, devices)
        may_leave = options.is_warm and options.precision == "float64" and not devices.lockstep
        # What the last chunks left would be solved while all other cores are idle.
        leaving = dataclasses.replace(solver, may_leave=True) if may_leave else solver
        early = len(chunks) - devices.threads
        return [(leaving if at < early else solver, one) for at, one in enumerate(chunks)]


def _refuse_traced(*games: Any) -> None:
    if any(isinstance(one, DiscountedGame) and is_traced(*arrays_of(one)) for one in games):
        raise TypeError("solve cannot run under jit, vmap or grad; use solve_one there")


def _windows(games: Iterator[DiscountedGame]) -> Iterator[list[DiscountedGame]]:
    window, edges = [], 0
    for game in games:
        window.append(game)
        edges += max(array.size for array in arrays_of(game))
        if edges >= _WINDOW_EDGES:
            yield window
            window, edges = [], 0
    yield window


def _warn_of_a_raw_key(seed: Any) -> None:
    if isinstance(seed, jax.Array) and is_raw_key(seed):
        warnings.warn(
            "seed looks like a key of jax.random.PRNGKey, but solve reads it as two seeds, one "
            "for each game; pass an integer, or a list of seeds",
            stacklevel=1,
        )


def _one_per_game(keys: Any, games: int) -> Any:
    if keys.shape not in ((), (games,)):
        raise ValueError(
            f"seed must be one integer or one for each of the {games} games, not a JAX key "
            f"or any other array of shape {keys.shape}"
        )
    return np.full(games, keys)
