"""The terminal, as every command uses it: results on standard output, the rest on standard error.

Nothing printed here is read as markup, since names and messages come from other people's files.
"""

import contextlib
import sys
import threading
from collections.abc import Iterable, Iterator, Sequence

from rich import box
from rich.console import Console
from rich.progress import (
    BarColumn,
    MofNCompleteColumn,
    Progress,
    TextColumn,
    TimeElapsedColumn,
    TimeRemainingColumn,
)
from rich.table import Table

FAILED = 1  # The exit code where a game is unsolved or a check fails.
BAD_INPUT = 2

_PATIENCE_SECONDS = 0.5  # Work that ends sooner shows no progress bar.
_UNLIMITED_WIDTH = 1_000_000  # Rich would crop numbers to make a table fit.


class _PlainConsole(Console):
    def __init__(self, *, stderr: bool) -> None:
        super().__init__(stderr=stderr, markup=False, emoji=False, highlight=False)

    def on_broken_pipe(self) -> None:
        raise BrokenPipeError


def say(line: str = "") -> None:
    print(_printable(line))


def complain(line: str) -> None:
    print(_printable(line), file=sys.stderr)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def describe(error: BaseException) -> str:
    """An error in one line, without Python's decorations."""
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    if isinstance(error, MemoryError):
        return "there is not enough memory"
    return str(error)


def show_table(headings: Sequence[str], rows: Iterable[Sequence[str]], *, left: int = 1) -> None:
    """Prints a table whose first `left` columns are aligned left, and the others right."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for column, heading in enumerate(headings):
        table.add_column(_printable(heading), justify="left" if column < left else "right")
    for row in rows:
        table.add_row(*map(_printable, row))
    console = _PlainConsole(stderr=False)
    console.width = _UNLIMITED_WIDTH
    console.print(table)


class Advance:
    """Call it with the number of items just finished."""

    def __init__(self, bar: Progress) -> None:
        self._bar, (self._task,) = bar, bar.tasks

    def __call__(self, count: int) -> None:
        self._bar.advance(self._task.id, count)

    def expect(self, more: int) -> None:
        self._bar.update(self._task.id, total=(self._task.total or 0) + more)


@contextlib.contextmanager
def progress_bar(description: str, total: int | None, *, wanted: bool = True) -> Iterator[Advance]:
    """Shows a bar on standard error, if that is a terminal and the work turns out to be long."""
    console = _PlainConsole(stderr=True)
    bar = Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        TimeRemainingColumn(),
        console=console,
        transient=True,
        refresh_per_second=4,
        redirect_stdout=False,
    )
    bar.add_task(_printable(description), total=total)
    shown = wanted and console.is_interactive
    delayed_start = threading.Timer(_PATIENCE_SECONDS, bar.start)
    if shown:
        delayed_start.start()
    try:
        yield Advance(bar)
    finally:
        if shown:
            delayed_start.cancel()
            delayed_start.join()
            bar.stop()


def _printable(text: str) -> str:
    if text.isprintable():
        return text
    from jaxdpg.formats.names import printable  # Its package loads JAX, which is seldom wanted.

    return printable(text)
