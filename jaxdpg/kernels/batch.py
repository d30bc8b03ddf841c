"""Solves a batch inside one program, by either driver. `solving/` has the same loop on the host."""

from collections.abc import Callable
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxdpg.kernels.methods import METHODS
from jaxdpg.kernels.run import Stage, blank_run, first_stage, solution_of
from jaxdpg.kernels.settings import MOST_IN_A_MATRIX, Fixed, Instance, Settings
from jaxdpg.kernels.tables import Seats, Table, due_in, packed, unpacked
from jaxdpg.solution import Solution

Advance: TypeAlias = Callable[..., tuple[Table, Any]]  # A driver's `advance`.


def solve_batch(
    advance: Advance,
    settings: Settings,
    games: Instance,
    starts: Array,
    reviews_apart: bool = False,
) -> Solution:
    """`starts` is read only if strategies were given.

    Each stage stands once in the program, unless it `reviews_apart`: then a search that has ended
    is certified in its seat, by rounds of its own that have no warm start.
    """
    method, like = settings.method.value, blank_run(games.n, games.weight.dtype)
    first = like._replace(due=np.int32(first_stage(method)))  # type: ignore[arg-type]
    runs = jax.vmap(lambda start: packed(first._replace(strategy=start)))(starts)

    def certified(runs: Table) -> Table:
        return advance(Stage.CERTIFY, settings.for_stage(Stage.CERTIFY), games, runs, None, None)[0]

    def by_method(runs: Table) -> Table:
        seats: Any = None
        for stage in (Stage.START, *METHODS[method].steps):
            runs, seats = advance(stage, settings.for_stage(stage), games, runs, seats, None)
        if reviews_apart:
            given = settings.for_stage(Stage.CERTIFY)._replace(start=Fixed("given"))
            runs, _ = advance(Stage.CERTIFY, given, games, runs, Seats(seats.rows, None), None)
        return runs

    def attempt(runs: Table) -> Table:
        runs = certified(runs)
        after: Table = lax.cond(_is_unfinished(runs), by_method, lambda runs: runs, runs)
        return after

    if method != "objective":
        runs = lax.while_loop(_is_unfinished, by_method, runs)
    elif games.has_chance and settings.asks("start", "warm") and games.n > MOST_IN_A_MATRIX:
        runs = certified(runs)
    elif reviews_apart:
        runs = lax.while_loop(_is_unfinished, by_method, certified(runs))
    else:
        runs = lax.while_loop(_is_unfinished, attempt, runs)
    return solution_of(unpacked(runs, like), jnp.zeros(len(starts), bool))


def _is_unfinished(runs: Table) -> Array:
    return jnp.any(due_in(runs) != Stage.DONE)
