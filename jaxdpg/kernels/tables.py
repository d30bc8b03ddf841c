"""Keeps the many scalars of a state in two vectors.

Each array that a program takes, returns or gathers has a cost, however small it is.
"""

import itertools
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from jaxdpg.kernels.run import Run, Stage, blank_run, solution_of
from jaxdpg.solution import Solution

Tree = TypeVar("Tree")

_RUN_LEAVES, _RUN_LAYOUT = jax.tree.flatten(blank_run(1, np.float64))
_RUN_KINDS = ["array" if leaf.ndim else leaf.dtype.kind for leaf in _RUN_LEAVES]


class Table(NamedTuple):
    """A pytree of one game, or of many along a leading axis."""

    integers: Any  # [..., i], int32. Booleans too.
    floats: Any  # [..., f], or None if there are none.
    arrays: list[Any]
    notes: Any = None  # A run's. They stand apart, since most stages do without.


class Seats(NamedTuple):
    """The games that a method is working on. A batch has room for only so many states at once."""

    rows: Any  # [seats]: of the batch; or None if each game has the seat of its own number.
    states: Any  # A `Table` of their states, without the runs.


def packed(tree: Any, stack: Any = jnp.stack) -> Table:
    """One game's pytree. The host passes NumPy's `stack`."""
    leaves = jax.tree.leaves(tree)
    floats = [leaf for leaf in leaves if not leaf.ndim and leaf.dtype.kind == "f"]
    integers = [leaf.astype("i4") for leaf in leaves if not leaf.ndim and leaf.dtype.kind != "f"]
    arrays = [leaf for leaf in leaves if leaf.ndim]
    return Table(stack(integers), stack(floats) if floats else None, arrays)


def unpacked(table: Table, like: Tree) -> Tree:
    """`like` has the shapes and types of one game's pytree."""
    arrays, integer, floating = iter(table.arrays), itertools.count(), itertools.count()

    def leaf(example: Any) -> Any:
        if example.ndim:
            return next(arrays)
        if example.dtype.kind == "f":
            return table.floats[..., next(floating)]
        return table.integers[..., next(integer)].astype(example.dtype)

    tree: Tree = jax.tree.map(leaf, like)
    return tree


def with_notes_only_for_the_step(stage: Stage, advance: Callable[..., Any], runs: Table) -> Any:
    """Calls a stage on some runs. Only the step sees their notes, so all rules share the others."""
    if stage == Stage.STEP or runs.notes is None:
        return advance(runs)
    after, *rest = advance(runs._replace(notes=None))
    return after._replace(notes=runs.notes), *rest


def with_due(runs: Table, old: Stage, new: Stage) -> Table:
    """The runs that were due for the old stage are due for the new one."""
    changes = (due_in(runs) == old)[..., None]
    is_due = np.arange(runs.integers.shape[-1]) == 0
    return runs._replace(integers=jnp.where(changes & is_due, np.int32(new), runs.integers))


def due_in(runs: Table) -> Any:
    """Each run's stage, which is its first field."""
    return runs.integers[..., 0]


def solutions_in(runs: Table) -> Solution:
    like = blank_run(1, runs.floats.dtype)
    return solution_of(unpacked(runs, like), np.zeros(len(runs.floats), bool))


def first_run(runs: Table) -> Run:
    """On the host, with Python's own numbers."""
    (integers, floats), arrays = (np.asarray(table)[0].tolist() for table in runs[:2]), runs.arrays
    return _run_of(integers, floats, [np.asarray(array)[0] for array in arrays])


def first_runs(runs: Table, count: int) -> Run:
    """On the host. Their strategies and values are read-only."""
    integers, floats = (np.asarray(table)[:count].T.copy() for table in runs[:2])
    return _run_of(integers, floats, [np.asarray(array)[:count] for array in runs.arrays])


def _run_of(integers: Any, floats: Any, arrays: list[Any]) -> Run:
    """This is several times quicker than `unpacked`."""
    fields = {"i": iter(integers), "f": iter(floats), "array": iter(arrays)}
    run: Run = jax.tree.unflatten(_RUN_LAYOUT, [next(fields[kind]) for kind in _RUN_KINDS])
    return run


def blank_runs(
    stage: Stage, width: int, vertices: int, dtype: Any, used: int = 0, starts: Any = None
) -> Table:
    """On the host. The first `used` are due for the stage, and the others are done."""
    one = packed(blank_run(vertices, dtype), np.stack)
    runs: Table = jax.tree.map(lambda row: np.zeros((width, *row.shape), row.dtype), one)
    due_in(runs)[:] = np.where(np.arange(width) < used, stage, Stage.DONE)
    if starts is not None:
        unpacked(runs, blank_run(vertices, dtype)).strategy[:] = starts
    return runs
