"""Solves the wanted rows of one batch. This is all that a cluster's worker runs."""

import dataclasses
import functools
import json
import platform
from collections.abc import Callable
from importlib import metadata
from typing import Any

import numpy as np
import pyarrow as pa

from jaxdpg import __version__
from jaxdpg.api import solve_all
from jaxdpg.games.families.sampling import Stream
from jaxdpg.games.kinds import DiscountedGame
from jaxdpg.lab.experiment.columns import COUNTERS, FLAGS, SCHEMA
from jaxdpg.lab.experiment.plan import Plan, Task
from jaxdpg.lab.experiment.sources.drawn import consecutive_seeds
from jaxdpg.lab.experiment.timing import TIMES_KEY, timing_of
from jaxdpg.runtime.stopwatch import timed_warm
from jaxdpg.solving import solve_discounted
from jaxdpg.solving.devices import local_devices

VERSIONS_KEY = b"jaxdpg.versions"


def solve_task(plan: Plan, task: Task, progress: Callable[[int], None] | None = None) -> pa.Table:
    source, made, tables, timings = plan.sources[task.source], task.indices, [], []
    batch = task.batch or source.make(made)
    for place, indices in task.wanted.items():
        options, columns = plan.configurations[place]
        everything = len(indices) == len(made)
        games, described = batch if everything else batch.at(np.searchsorted(made, indices))
        seeds = consecutive_seeds(source.seed, Stream.SOLVER, indices)
        seeded = dataclasses.replace(options, seed=seeds)
        solver: Any = solve_discounted if isinstance(games, DiscountedGame) else solve_all
        solve = functools.partial(solver, games, seeded)
        solved, seconds = timed_warm(functools.partial(solve, progress), repeat=solve)
        numbers = {"index": np.asarray(indices), "solver_seed": seeds}
        tables.append(_table(described | numbers | columns | _outcome(solved), len(indices)))
        timings.append(timing_of(tables[-1], seconds)._asdict())
    about = {VERSIONS_KEY: json.dumps(versions()), TIMES_KEY: json.dumps(timings)}
    return pa.concat_tables(tables).replace_schema_metadata(about)


def versions() -> dict[str, str]:
    packages = {name: metadata.version(name) for name in ("jax", "jaxlib", "numpy")}
    python, device = platform.python_version(), local_devices().members[0].device_kind
    return {"jaxdpg": __version__, **packages, "python": python, "device": device}


def _outcome(solution: Any) -> dict[str, Any]:
    if isinstance(solution, list):
        each = list(map(_outcome, solution))
        return {name: np.array([one[name] for one in each]) for name in each[0]}
    flags = {name: getattr(solution, name) for name in FLAGS}
    return flags | {name: getattr(solution.stats, name) for name in COUNTERS}


def _table(columns: dict[str, Any], rows: int) -> pa.Table:
    def column(field: pa.Field) -> pa.Array:
        value = columns.get(field.name)
        if isinstance(value, list | np.ndarray):
            return pa.array(value, field.type)
        return pa.repeat(pa.scalar(value, field.type), rows)

    return pa.Table.from_arrays([column(field) for field in SCHEMA], schema=SCHEMA)
