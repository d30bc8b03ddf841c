"""The jobs of daily use, in which starting and compiling outweigh the solving."""

import dataclasses
import functools
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import jaxdpg
from bench import first_solve
from jaxdpg.benchmark.machine import label_of
from jaxdpg.benchmark.paths import measure
from jaxdpg.benchmark.plan import USUAL_SIZE, Plan
from jaxdpg.benchmark.results import Measurement
from jaxdpg.benchmark.studies import DEFAULT, compare, mixed_list
from jaxdpg.benchmark.timing import summarised, timed
from jaxdpg.benchmark.workload import Workload, mixed_sizes

ONE_BATCH = "jaxdpg, one large batch"

_JAX_START = ("-c", "import jax.numpy as j; j.zeros(1)")
_ROUNDS = 5
_FILE_VERTICES = 8
_SINGLE_CALLS = 200
_FIRST_GAMES = (1000, 16)
_FIRST_JOBS = {
    "jaxdpg default": "jaxdpg.solve(games)",
    "jaxdpg cold primal": "jaxdpg.solve(games, start='random')",
    "jaxdpg cold primal, again": "jaxdpg.solve(games, start='random')",
    "jaxdpg jit(vmap)": "jax.jit(jax.vmap(jaxdpg.solve_one))(games)",
}
_COMMANDS = ("jaxdpg solve", "jaxdpg solve, again")
_FIRST_PROGRAM = """
import sys, jax, jaxdpg, numpy
games = jaxdpg.random_games{games}
with jax.enable_x64(True):
    numpy.save(sys.argv[1], {job}.values)
"""


def small(plan: Plan) -> Iterator[Measurement]:
    """Single games and lists"""
    device = label_of(plan.processors[0])
    yield from _single_calls(plan, device)
    yield _first_call(device)
    yield from compare(plan, mixed_list(plan), [DEFAULT])


def first(plan: Plan) -> Iterator[Measurement]:
    """The first result of a new process, with starting and compiling included"""
    device = label_of(plan.processors[0])
    batch = Workload("a new process", jaxdpg.random_games(*_FIRST_GAMES))
    file = Workload("the command, on a small file", jaxdpg.random_games(1, _FILE_VERTICES))
    jobs = {(batch, name): functools.partial(_script, call) for name, call in _FIRST_JOBS.items()}
    jobs |= {(file, name): functools.partial(_command, file.games[0]) for name in _COMMANDS}
    starts, seconds, wrong = [], {job: [] for job in jobs}, dict.fromkeys(jobs, 0)
    for _ in range(_ROUNDS):  # They take turns, so that a busy moment does not fall on one alone.
        with tempfile.TemporaryDirectory() as folder:
            for (workload, name), run in jobs.items():
                starts.append(_run_python(*_JAX_START, cache=None)[0])
                # A job that is run again finds the programs of its first run.
                elapsed, values = run(Path(folder), Path(folder, name.removesuffix(", again")))
                seconds[workload, name].append((elapsed, elapsed / starts[-1]))
                wrong[workload, name] |= workload.count_wrong_values(values)
    for job, turns in seconds.items():
        times, ratios = zip(*turns, strict=True)
        yield summarised(*job, times, wrong[job], device=device, ratio=statistics.median(ratios))
    start = summarised(batch, "JAX's start", starts, 0, device=device, is_reference=True)
    yield dataclasses.replace(start, games=0, ratio=1.0)


def _script(call: str, folder: Path, cache: Path) -> tuple[float, np.ndarray]:
    code = _FIRST_PROGRAM.format(games=_FIRST_GAMES, job=call)
    elapsed, _ = _run_python("-c", code, folder / "values.npy", cache=cache)
    return elapsed, np.load(folder / "values.npy").ravel()


def _command(game: jaxdpg.Game, folder: Path, cache: Path) -> tuple[float, np.ndarray]:
    jaxdpg.write(game, folder / "small.dot")
    elapsed, table = _run_python("-m", "jaxdpg", "solve", folder / "small.dot", cache=cache)
    return elapsed, np.array([float(row.split()[-1]) for row in table[2 : 2 + _FILE_VERTICES]])


def _run_python(*arguments: str | Path, cache: Path | None) -> tuple[float, list[str]]:
    """The seconds that a new interpreter takes, and the lines that it prints."""
    environment = os.environ | {
        "JAX_COMPILATION_CACHE_DIR": str(cache or ""),
        "JAXDPG_CACHE": str(int(bool(cache))),
    }
    began = time.perf_counter()
    done = subprocess.run(
        [sys.executable, *arguments], env=environment, stdout=subprocess.PIPE, check=True
    )
    return time.perf_counter() - began, done.stdout.decode(errors="replace").splitlines()


def _single_calls(plan: Plan, device: str) -> Iterator[Measurement]:
    batch = plan.workload(f"{USUAL_SIZE} vertices")
    singles = Workload(batch.name, list(batch.games[:_SINGLE_CALLS]))
    one_by_one = timed(
        singles,
        "jaxdpg, one call per game",
        lambda: [jaxdpg.solve(game) for game in singles.games],
        singles.count_wrong,
    )
    yield dataclasses.replace(one_by_one, device=device)
    together = measure(batch, DEFAULT._replace(name=ONE_BATCH))
    yield dataclasses.replace(together, is_reference=True)


def _first_call(device: str) -> Measurement:
    workload = Workload("300 games of 8 to 1,024 vertices", mixed_sizes(300, 8, 1024))
    solutions, stopwatch, _ = first_solve.in_new_process(workload.games)
    seconds, wrong = stopwatch.working + stopwatch.compiling, workload.count_wrong(solutions)
    about = {"device": device, "compile_seconds": stopwatch.compiling}
    return summarised(workload, "jaxdpg, first call", [seconds], wrong, **about)
