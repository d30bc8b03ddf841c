"""Compresses an output file if its name asks for that."""

import bz2
import contextlib
import gzip
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from jaxdpg.formats.decoding import FilePath

_COMPRESSORS: dict[str, Callable[[IO[bytes]], Any]] = {
    ".gz": lambda file: gzip.GzipFile("", "wb", 6, file, mtime=0),  # Equal games give equal bytes.
    ".bz2": lambda file: bz2.BZ2File(file, "wb"),
}


def is_compressed(path: FilePath) -> bool:
    return Path(path).suffix.lower() in _COMPRESSORS


def compressing(path: FilePath, file: IO[bytes]) -> Any:
    """A context whose stream writes to the open file, and leaves it open."""
    return _COMPRESSORS.get(Path(path).suffix.lower(), contextlib.nullcontext)(file)
