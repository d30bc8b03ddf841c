"""Solves a sweep's batches on a Dask cluster. Workers send their rows back and write nothing."""

import contextlib
import functools
import itertools
import pickle
import time
import warnings
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError
from dataclasses import replace
from typing import Any

import pyarrow as pa

from jaxdpg import __version__
from jaxdpg.errors import needs_extra
from jaxdpg.lab.experiment.plan import Plan, Task
from jaxdpg.lab.experiment.sources.given import Given
from jaxdpg.lab.experiment.user_functions import fingerprint, name_of
from jaxdpg.messages import shown

with needs_extra("cluster"):
    import cloudpickle
    import distributed

dask: Any = distributed  # Most of it has no annotations.

_TASKS_PER_THREAD = 2  # One running and one waiting keeps a worker busy, and our memory flat.
_LOOK_FOR_WORKERS_SECONDS = 5
_PATIENCE_SECONDS = 15  # With no finished batch for this long, we look for the cause.
_SILENCE_SECONDS = 60  # A worker reports to the scheduler every few seconds.
_LONG_BATCH_SECONDS = 600
_RESTART = "give the workers the same code as this process, and restart them"
_MEMORY_ADVICE = "start the workers with --memory-limit 0, or use a smaller batch"


def solve_on_cluster(
    scheduler: str, plan: Plan, tasks: Iterator[Task], progress: Callable[[int], None]
) -> Generator[tuple[Task, pa.Table]]:
    """Yields batches as they finish. Dask gives a dead worker's tasks to the others."""
    # The plan travels with every task, so it leaves games in memory to the tasks that need them.
    sources = [replace(s, members=[]) if isinstance(s, Given) else s for s in plan.sources]
    pickled_plan = cloudpickle.dumps(replace(plan, sources=sources))
    solve = _for_workers_of(__version__)

    def pickled(task: Task) -> bytes:
        if isinstance(source := plan.sources[task.source], Given):
            task = task._replace(batch=source.make(task.indices))
        return pickle.dumps(task)

    running: dict[Any, Task] = {}
    with _connected(scheduler) as client:
        watch = _StallWatch(client)
        while True:
            room = _TASKS_PER_THREAD * max(1, sum(client.nthreads().values())) - len(running)
            for task in itertools.islice(tasks, max(0, room)):
                running[client.submit(solve, pickled_plan, pickled(task), pure=False)] = task
            if not running:
                return
            with contextlib.suppress(TimeoutError):
                dask.wait(list(running), _LOOK_FOR_WORKERS_SECONDS, "FIRST_COMPLETED")
            finished = [future for future in running if future.done()]
            watch.look(progressed=bool(finished))
            for future in finished:
                yield running.pop(future), (rows := future.result())
                progress(len(rows))


class _StallWatch:
    """Warns when no batch finishes, once for each cause in turn."""

    def __init__(self, client: Any) -> None:
        self._client, self._since = client, time.monotonic()
        self._told: str | None = None
        self._noticed: dict[tuple[str, float], float] = {}  # When we first saw each latest report.

    def look(self, *, progressed: bool) -> None:
        if progressed:
            self._since, self._told = time.monotonic(), None
        elif (waited := time.monotonic() - self._since) >= _PATIENCE_SECONDS:
            # Not `scheduler_info`, which lists only the first few workers.
            workers = self._client.sync(self._client.scheduler.identity)["workers"]
            cause = _cause_of_stall(len(workers), self._heard(workers), waited)
            if cause and cause != self._told:
                warnings.warn(f"the sweep is waiting: {cause}", stacklevel=1)
            self._told = cause

    def _heard(self, workers: Mapping[str, Any]) -> list[Any]:
        """Those that still report. `last_seen` is by another clock, so only its changes count."""
        now = time.monotonic()
        reports = [(address, one["last_seen"]) for address, one in workers.items()]
        self._noticed = {report: self._noticed.get(report, now) for report in reports}
        return [workers[one[0]] for one in reports if now - self._noticed[one] < _SILENCE_SECONDS]


def _cause_of_stall(workers: int, heard: Sequence[Mapping[str, Any]], waited: float) -> str | None:
    if not workers:
        return "the scheduler has no workers; start some, or see their logs for why they left"
    if not heard:
        return "no worker answers the scheduler; check their machines and the network"
    paused = [one for one in heard if one["status"] == "paused"]
    if paused and not any(one["metrics"]["task_counts"].get("executing") for one in heard):
        limit = min(one["memory_limit"] or 0 for one in paused) / 2**30
        return (
            f"Dask has paused {len(paused)} of {workers} workers for being near their memory "
            f"limit of {limit:.2g} GiB; {_MEMORY_ADVICE}"
        )
    if waited >= _LONG_BATCH_SECONDS:
        return (
            f"the workers are busy, but no batch has finished in {_LONG_BATCH_SECONDS // 60} "
            "minutes; a smaller batch would be saved sooner"
        )
    return None


@contextlib.contextmanager
def _connected(scheduler: str) -> Iterator[Any]:
    try:
        with dask.Client(scheduler, set_as_default=False) as client, client.as_current():
            yield client
    except dask.KilledWorker as error:
        raise ConnectionError(
            f"one batch has killed several workers, perhaps for lack of memory; {_MEMORY_ADVICE}"
        ) from error
    except (CancelledError, dask.comm.CommClosedError, dask.client.ClosedClientError) as error:
        raise ConnectionError(f"the connection to the scheduler {scheduler} was lost") from error


def _for_workers_of(version: str) -> Callable[[bytes, bytes], pa.Table]:
    """What a worker runs. A nested function travels as code, so any jaxdpg, or none, can run it."""

    def solve_batch(pickled_plan: bytes, pickled_task: bytes) -> pa.Table:
        import importlib.util

        installed = importlib.util.find_spec("jaxdpg") and importlib.import_module("jaxdpg")
        if (theirs := getattr(installed, "__version__", None)) != version:
            found = f"jaxdpg {theirs}" if theirs else "no jaxdpg"
            raise ValueError(f"a worker has {found}, but this is {version}; {_RESTART}")
        plan = importlib.import_module("jaxdpg.lab.experiment.cluster").received_plan(pickled_plan)
        worker = importlib.import_module("jaxdpg.lab.experiment.worker")
        return worker.solve_task(plan, pickle.loads(pickled_task))

    return solve_batch


@functools.lru_cache(maxsize=4)  # Each unpickled copy of a user's rule would be compiled again.
def received_plan(pickled_plan: bytes) -> Plan:
    """The plan on a worker. A module's function travels by name, so the worker's may be stale."""
    try:
        plan: Plan = pickle.loads(pickled_plan)
    except (ImportError, AttributeError) as error:
        raise ValueError(f"a worker cannot load the sweep ({error}); {_RESTART}") from error
    for pinned in plan.functions:
        if fingerprint(pinned.function) != pinned.fingerprint:
            raise ValueError(
                f"a worker has another version of {shown(name_of(pinned))}; {_RESTART}"
            )
    return plan
