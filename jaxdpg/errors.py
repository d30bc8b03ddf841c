"""How jaxdpg reports bad input, a failed write and a missing extra, and its exit codes."""

import contextlib
import importlib.metadata
import os
import re
from collections.abc import Iterator
from pathlib import Path

FAILED = 1  # The exit code if a game is unsolved or a check fails.
BAD_INPUT = 2
STANDARD_OUTPUT = "standard output"


class InvalidGameError(ValueError):
    """The input is not a game. The message names the cause and where it lies."""


@contextlib.contextmanager
def naming(name: str | os.PathLike[str], instead_of: Path | None = None) -> Iterator[None]:
    """Names the file in a system error that names none, as a write's does, or names a draft."""
    try:
        yield
    except OSError as error:
        if error.errno and error.filename in (None, instead_of and str(instead_of)):
            error.filename = os.fspath(name)
        raise


@contextlib.contextmanager
def advising(folder: Path, advice: str) -> Iterator[None]:
    """Adds a note to a system error about a file in this folder."""
    try:
        yield
    except OSError as error:
        if isinstance(error.filename, str) and Path(error.filename).parent == folder:
            error.add_note(advice)
        raise


def resumable(folder: Path, work: str) -> contextlib.AbstractContextManager[None]:
    return advising(
        folder, f"the saved work is kept; remove the cause and run the same {work} again to go on"
    )


@contextlib.contextmanager
def needs_extra(extra: str) -> Iterator[None]:
    """Turns a missing package into a message that names the extra which holds it."""
    try:
        yield
    except ModuleNotFoundError as error:
        package = (error.name or "").partition(".")[0]
        # The project is in no package index, so `pip install jaxdpg[lab]` would not find it.
        wanted = " ".join(f'"{requirement}"' for requirement in _requirements_of(extra))
        remedy = f"run: pip install {wanted}" if wanted else "install it beside jaxdpg"
        raise ModuleNotFoundError(
            f"this needs {package}, from the extra jaxdpg[{extra}]; {remedy}", name=error.name
        ) from error


def _requirements_of(extra: str) -> list[str]:
    """What the installed jaxdpg lists for an extra. Nothing, if it runs from a bare source tree."""
    try:
        listed = importlib.metadata.requires("jaxdpg") or []
    except importlib.metadata.PackageNotFoundError:
        return []
    marker = re.compile(rf"""extra *== *['"]{extra}['"]""")
    return [line.partition(";")[0].strip() for line in listed if marker.search(line)]
