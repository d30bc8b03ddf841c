"""Cuts the games of one shape into chunks, and deals them out so that no core stands idle."""

import dataclasses
from collections import Counter, defaultdict
from collections.abc import Callable
from concurrent.futures import Future, as_completed
from typing import Any, TypeAlias

import numpy as np

from jaxdpg.solving.chunks import ChunkSolver
from jaxdpg.solving.devices import Devices
from jaxdpg.solving.shapes import Bucket

Task: TypeAlias = tuple[ChunkSolver, Any]  # With the rows to solve.

# Work is counted in edges handled.
_LEAST_WORK = 2**15  # A smaller chunk costs more to send off than to solve.
_AMPLE_WORK = 2**18  # From here on, sending a chunk off costs little beside it.
_MOST_WORK = 2**24  # On average. The largest chunk then takes about a second, so progress shows.
_MOST_TURNS = 4  # Of each thread, unless its chunks would be too large.
_ENOUGH_LEFT = 1 / 4  # Of a chunk. So many of the hard games take as long as a full one.


def cut(bucket: Bucket, width: int, devices: Devices) -> list[Any]:
    """The rows of each chunk. On a CPU they shrink with each turn, so the cores finish together."""
    rows, threads = bucket.rows, devices.threads
    if devices.lockstep:
        return [rows[at : at + width] for at in range(0, len(rows), width)]
    count = max(_chunks_for(bucket.work, threads), -(-len(rows) // width))
    chunks = []
    for later in reversed(range(count)):
        # This makes each chunk's size proportional to the number of turns that are left.
        share = 2 * (later + 1) - later // threads * threads
        size = min(-(-2 * len(rows) // share), width)
        chunks.append(rows[:size])
        rows = rows[size:]
    return [chunk for chunk in chunks if len(chunk)]


def spread(
    tasks: list[Task], submit: Callable[..., Future[Any]], finish: Callable[..., Any]
) -> None:
    """`finish` takes a task's result, and gives the rows that it has left unsolved.

    Those become a further task once there are enough, or once no more can come.
    """
    running = {submit(*task): task[0] for task in tasks}
    unfinished, last = Counter(running.values()), []
    left: dict[ChunkSolver, list[int]] = defaultdict(list)
    for future in as_completed(running):
        solver = running.pop(future)
        left[solver] += finish(*future.result()).tolist()
        unfinished[solver] -= 1
        are_enough = len(left[solver]) >= _ENOUGH_LEFT * solver.width
        if left[solver] and (are_enough or not unfinished[solver]):
            rows = np.sort(left.pop(solver))
            last.append(submit(dataclasses.replace(solver, may_leave=False), rows))
    for future in as_completed(last):
        finish(*future.result())


def _chunks_for(work: int, threads: int) -> int:
    turns = min(max(1, work // (threads * _AMPLE_WORK)), _MOST_TURNS)
    return max(min(turns * threads, -(-work // _LEAST_WORK)), work // _MOST_WORK)
