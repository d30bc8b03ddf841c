"""Runs studies, and writes their table, JSON and plot."""

import contextlib
import datetime
import errno
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path

from jaxdpg.benchmark import machine, plot, tables
from jaxdpg.benchmark.plan import Plan
from jaxdpg.benchmark.results import LEFT_OUT, Measurement, Results
from jaxdpg.benchmark.studies import STUDIES, Study, usual_studies
from jaxdpg.formats.atomic import replacing
from jaxdpg.messages import shown
from jaxdpg.runtime.program_folder import program_folder
from jaxdpg.runtime.progress import progress_bar


@contextlib.contextmanager
def _compiling_afresh() -> Iterator[None]:
    """So that compile times are true, unless the user has asked JAX to keep programs."""
    if is_ours := "JAXDPG_CACHE" not in os.environ and not machine.has_compilation_cache():
        os.environ["JAXDPG_CACHE"] = "0"
    try:
        yield
    finally:
        if is_ours:
            del os.environ["JAXDPG_CACHE"]


@_compiling_afresh()
def run(
    plan: Plan,
    only: Iterable[str] | None = None,
    out: str | os.PathLike[str] | None = None,
    show: Callable[[str], None] = lambda _: None,
    studies: Mapping[str, Study] = STUDIES,
    on_row: Callable[[Measurement], None] = lambda _: None,
) -> Results:
    """Runs `only` these studies, or the usual ones. `show` gets each table as it is finished.

    Each row goes to the folder `out` and to `on_row` at once. The plot follows each study.
    """
    names = list(dict.fromkeys(only or usual_studies(plan)))
    if unknown := [name for name in names if name not in studies]:
        raise ValueError(f"there is no study {shown(unknown[0])}; there are {', '.join(studies)}")
    folder = None if out is None else _writable(Path(out))
    results = Results(
        date=datetime.date.today().isoformat(),
        hardware=machine.hardware(),
        versions=machine.versions(),
        compilation_cache=machine.has_compilation_cache() or program_folder() is not None,
        peer_limit_seconds=plan.peer_limit,
        titles={name: studies[name].__doc__ or name for name in names},
        unfinished=list(names),
    )
    show(tables.heading(results))
    for name in names:
        if plan.seconds_left <= 0:
            break
        rows: list[Measurement] = []
        try:
            with progress_bar(f"Timing the {name} study", None) as advance:
                for row in studies[name](plan):
                    results.studies[name] = rows = [*rows, row]
                    if folder:
                        save(results, folder, with_plot=False)
                    on_row(row)
                    advance(1)
                    if row.failure == LEFT_OUT and plan.seconds_left <= 0:
                        break
            if all(row.failure != LEFT_OUT for row in rows):
                results.unfinished.remove(name)
        finally:
            if folder and results.studies:
                save(results, folder)
            if rows:
                show(tables.section(results, name))
    if results.unfinished:
        show(tables.ending(results))
    return results


def save(results: Results, folder: Path, with_plot: bool = True) -> None:
    _write(folder / "results.json", results.as_json().encode())
    present(results, folder, with_plot)


def present(results: Results, folder: Path, with_plot: bool = True) -> None:
    """Writes the tables and the plot."""
    _write(_writable(folder) / "results.md", tables.document(results).encode())
    if with_plot and (picture := plot.picture_of(results)):
        _write(folder / f"speed.{picture.format}", picture.content)


def _write(path: Path, content: bytes) -> None:
    with replacing(path) as file:
        file.write(content)


def _writable(folder: Path) -> Path:
    """Fails now, and not after minutes of measuring."""
    folder.mkdir(parents=True, exist_ok=True)
    if not os.access(folder, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(folder))
    return folder
