"""Runs a sweep: solves the rows that its folder does not hold yet."""

import contextlib
from collections.abc import Callable, Generator, Iterator
from pathlib import Path

import pyarrow as pa

from jaxdpg.lab.experiment.folder import claim
from jaxdpg.lab.experiment.growth import Holdings
from jaxdpg.lab.experiment.plan import Plan, Task
from jaxdpg.lab.experiment.releases import refuse_stale_rows
from jaxdpg.lab.experiment.worker import solve_task


def fill_folder(
    path: Path, plan: Plan, scheduler: str | None, progress: Callable[[int], None]
) -> None:
    """Solves here, or on the Dask cluster at `scheduler`. `progress` gets counts of rows."""
    if scheduler is not None:
        # Imported first, so that a missing extra is reported before the folder is touched.
        from jaxdpg.lab.experiment.cluster import solve_on_cluster

    def solve(
        tasks: Iterator[Task], progress: Callable[[int], None] = lambda rows: None
    ) -> Generator[tuple[Task, pa.Table]]:
        if scheduler is None:
            yield from ((task, solve_task(plan, task, progress)) for task in tasks)
        else:
            yield from solve_on_cluster(scheduler, plan, tasks, progress)

    with claim(path, plan) as folder:
        holdings = Holdings(folder)
        holdings.refuse_conflicts(plan)
        if grows := holdings.rows < plan.rows:
            refuse_stale_rows(folder, plan, solve)
        folder = folder.following(plan, grows=grows)
        if holdings.rows:
            progress(holdings.rows)
        with contextlib.closing(solve(holdings.missing(plan), progress)) as finished:
            for task, rows in finished:
                folder.add(task, rows)
