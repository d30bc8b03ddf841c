"""A sweep on disk: a record of its settings, and Parquet files that hold its rows.

A part, which is one such file, appears whole or not at all and is never changed. Readers of Parquet
folders skip names that start with "_" or ".", which all our other files do.
"""

import contextlib
import dataclasses
import hashlib
import itertools
import json
import re
import time
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from jaxdpg.formats.atomic import replacing
from jaxdpg.lab.experiment import migration
from jaxdpg.lab.experiment.columns import FORMAT_VERSION
from jaxdpg.lab.experiment.locks import exclusively
from jaxdpg.lab.experiment.plan import Plan, Task
from jaxdpg.lab.experiment.timing import TIMES_KEY, Timing
from jaxdpg.lab.experiment.worker import VERSIONS_KEY, versions

_RECORD = "_sweep.json"
_PART = re.compile(r"part-(\d+)-(\d+)(?:-\w+)?\.parquet")
_HIDDEN = ("_", ".")
_UNFINISHED = ".????????????????.part"  # What `replacing` leaves behind if it is killed.
_ABANDONED_SECONDS = 24 * 3600  # No write takes this long, however far the clocks are apart.


class Part(NamedTuple):
    """One file of rows. All are of one source, and none has an index below `start`."""

    source: int
    start: int
    path: Path

    def read(self, columns: Sequence[str] | None = None) -> pa.Table:
        try:
            with pq.ParquetFile(self.path, page_checksum_verification=True) as file:
                rows = file.read(columns)
        except (pa.ArrowInvalid, OSError) as error:
            if isinstance(error, OSError) and error.errno:
                raise
            raise ValueError(f"{self.path} is damaged; delete it and sweep again") from error
        return rows if columns is not None else migration.rows_of_today(rows)

    def versions(self) -> dict[str, str]:
        """The software and device that solved these rows."""
        return dict(json.loads(self.read([]).schema.metadata[VERSIONS_KEY]))

    def timings(self) -> list[Timing]:
        """One for each configuration here, or none if an earlier release solved these rows."""
        stored = json.loads(self.read([]).schema.metadata.get(TIMES_KEY, "[]"))
        return [Timing(**one) for one in stored]


@dataclasses.dataclass(frozen=True)
class Folder:
    """A sweep's folder, as it was when it was opened."""

    path: Path
    format_version: int
    rows: int  # How many the finished sweep has.
    settings: dict[str, Any]
    # Each source's key, in the grid's order, by the number in its parts' names. A source keeps its
    # number when the grid grows.
    sources: dict[int, tuple[Any, ...]]
    versions: dict[str, str]
    # Whether it has perturbed rows from before format 3 that have not been solved again since.
    unchecked: bool = False
    parts: Sequence[Part] = ()
    locked: bool = False

    def following(self, plan: Plan, *, grows: bool) -> "Folder":
        """Records the plan's settings, which must cover the rows that are here.

        A folder that `grows` must have passed `refuse_stale_rows`.
        """
        is_current = self.format_version == FORMAT_VERSION and not self.unchecked
        if migration.are_same_settings(self.settings, plan.settings) and (is_current or not grows):
            return self
        numbers = {key: number for number, key in self.sources.items()}
        unused = itertools.count(max(self.sources, default=-1) + 1)
        keys = [source.key for source in plan.sources]
        sources = {numbers[key] if key in numbers else next(unused): key for key in keys}
        record = {"format_version": FORMAT_VERSION, "rows": plan.rows, "settings": plan.settings}
        record |= {"sources": sources, "versions": self.versions}
        record |= {"unchecked": self.unchecked and not grows}
        _write(self.path / _RECORD, f"{json.dumps(record, indent=2)}\n".encode())
        return dataclasses.replace(self, **record)  # type: ignore[arg-type]

    def add(self, task: Task, rows: pa.Table) -> None:
        """Saves a task's rows. Two runs of one command give them the same name."""
        if _read_record(self.path).settings != self.settings:
            raise ValueError(f"another sweep, with other settings, has taken over {self.path}")
        name = f"part-{list(self.sources)[task.source]:05}-{task.start:012}"
        if not task.whole:
            wanted = repr({place: list(indices) for place, indices in task.wanted.items()})
            name += "-" + hashlib.sha256(f"{self.settings}{wanted}".encode()).hexdigest()[:16]
        content = pa.BufferOutputStream()
        pq.write_table(rows, content, compression="zstd", write_page_checksum=True)
        _write(self.path / f"{name}.parquet", content.getvalue())


def open_folder(path: Path) -> Folder:
    # Parts are listed first, so that the record knows their sources even if the sweep is growing.
    names = filter(None, (_PART.fullmatch(file.name) for file in path.glob("part-*")))
    parts = sorted(Part(int(name[1]), int(name[2]), path.absolute() / name[0]) for name in names)
    folder = _read_record(path)
    if strangers := [part for part in parts if part.source not in folder.sources]:
        raise ValueError(f"{strangers[0].path} is not part of this sweep; move it out")
    return dataclasses.replace(folder, parts=parts)


@contextlib.contextmanager
def claim(path: Path, plan: Plan) -> Iterator[Folder]:
    """Locks a sweep's folder for one run. An empty or missing folder becomes the plan's."""
    with exclusively(path, "sweep") as locked:
        # One listing, since a run that we cannot lock out may be adding files.
        present = set(path.iterdir())
        unfinished = {file for file in present if file.match(_UNFINISHED)}
        if not (path / _RECORD).exists():
            if present - unfinished:
                raise ValueError(f"{path} is not empty and holds no sweep; choose another folder")
            Folder(path, FORMAT_VERSION, 0, {}, {}, versions()).following(plan, grows=True)
        yield dataclasses.replace(open_folder(path), locked=locked)
        for file in unfinished:
            with contextlib.suppress(FileNotFoundError):
                if locked or time.time() - file.stat().st_mtime > _ABANDONED_SECONDS:
                    file.unlink()


def harmless_name(path: Path) -> Path:
    """Where to save an output. In a sweep's folder, its name must start with "_" to be skipped."""
    real = path.resolve()
    for folder in real.parents:
        if not (folder / _RECORD).is_file():
            continue
        steps = real.relative_to(folder).parts
        if _PART.fullmatch(real.name) or _RECORD in (real.name, f"_{real.name}"):
            raise ValueError(f"{path} is part of the sweep; choose another name")
        if not any(step.startswith(_HIDDEN) for step in steps):
            renamed = (real if path.is_symlink() else path).with_name(f"_{real.name}")
            warnings.warn(
                f"{path.name} is saved as {renamed.name}, since pandas.read_parquet would "
                "otherwise fail on the sweep's folder",
                stacklevel=3,
            )
            return renamed
    return path


def _read_record(path: Path) -> Folder:
    if not (file := path / _RECORD).is_file():
        reason = f"it has no {_RECORD}" if path.is_dir() else "there is no such folder"
        raise ValueError(f"{path} is not a sweep: {reason}")
    try:
        record = json.loads(file.read_bytes())
        if (version := record["format_version"]) <= FORMAT_VERSION:
            record = migration.record_of_today(record)
            settings, listed = dict(record["settings"]), dict(record["sources"])
            sources = {int(number): tuple(key) for number, key in listed.items()}
            rows, begun_with = int(record["rows"]), dict(record["versions"])
            return Folder(path, version, rows, settings, sources, begun_with, record["unchecked"])
    except (ValueError, KeyError, TypeError):
        raise ValueError(f"{file} is damaged") from None
    raise ValueError(
        f"{path} has format version {version}, but this jaxdpg reads only up to "
        f"{FORMAT_VERSION}; upgrade it"
    )


def _write(path: Path, content: bytes) -> None:
    # Where a lock holds on one node only, a run that starts on another takes our unfinished file
    # for a leftover and deletes it. That run does so only once, so a second try succeeds.
    with contextlib.suppress(FileNotFoundError):
        with replacing(path) as file:
            file.write(content)
        return
    with replacing(path) as file:
        file.write(content)
