"""Opens a path for reading or writing bytes. It may be a file, a pipe or "-", and be compressed."""

import bz2
import contextlib
import gzip
import io
import itertools
import os
import re
import sys
import warnings
import zlib
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import IO, Any, TypeAlias

from jaxdpg.errors import STANDARD_OUTPUT, InvalidGameError, naming
from jaxdpg.formats import atomic, limits
from jaxdpg.messages import printable

FilePath: TypeAlias = str | os.PathLike[str]

_CHUNK = 2**20
_LINES_AT_ONCE = 4096
# Compressed input is recognised by its first bytes, and output by its name.
_DECOMPRESSORS: dict[str, tuple[bytes, Callable[[IO[bytes]], Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh[1-9]", bz2.open),
}
_COMPRESSORS: dict[str, Callable[[IO[bytes]], Any]] = {
    ".gz": lambda file: gzip.GzipFile("", "wb", 6, file, mtime=0),  # Equal games give equal bytes.
    ".bz2": lambda file: bz2.BZ2File(file, "wb"),
}


def is_standard_stream(path: FilePath) -> bool:
    return os.fspath(path) == "-"


def is_same_file(one: str, other: str) -> bool:
    try:
        return os.path.samestat(_status(one), _status(other))
    except (OSError, ValueError):
        return False


def refuse_reading_input_twice(paths: Iterable[str]) -> None:
    if sum(map(is_standard_stream, paths)) > 1:
        raise ValueError("standard input can be read only once")


def refuse_overwriting(out: str, inputs: Iterable[str]) -> None:
    if not is_standard_stream(out) and Path(out).is_file():
        for file in inputs:
            if is_same_file(out, file):
                raise ValueError(f"{out} is also an input; choose another name for the output")


@contextlib.contextmanager
def blaming(path: FilePath) -> Iterator[None]:
    """Puts the file's name before the message of any `InvalidGameError`."""
    try:
        yield
    except InvalidGameError as error:
        raise InvalidGameError(_located(path, str(error))) from None


def warn(path: FilePath, message: str) -> None:
    warnings.warn(_located(path, message), stacklevel=2)


@contextlib.contextmanager
def opened(path: FilePath) -> Iterator[IO[bytes]]:
    """The bytes of a file or of standard input, decompressed and seekable."""
    try:
        if is_standard_stream(path):
            yield _unpacked(_drained(sys.stdin.buffer if sys.stdin else io.BytesIO()))
        else:
            with Path(path).open("rb") as file:
                yield _unpacked(file if Path(path).is_file() else _drained(file))
    except OSError as error:
        cause = (error.strerror or str(error)).lower()
        raise InvalidGameError(f"the file cannot be read: {cause}") from None


def peek(path: Path, size: int) -> bytes:
    """The first bytes of a file after decompression, or none if it cannot be read."""
    try:
        with path.open("rb") as file:
            compression = _compression(file)
            stream = _DECOMPRESSORS[compression][1](file) if compression else file
            return bytes(stream.read(size))
    except (OSError, EOFError, zlib.error):
        return b""


def size_of(stream: IO[bytes]) -> int:
    size = stream.seek(0, io.SEEK_END)
    stream.seek(0)
    return size


def first_bytes(stream: IO[bytes]) -> bytes:
    head = stream.read(8)
    stream.seek(0)
    return head


@contextlib.contextmanager
def created(path: FilePath) -> Iterator[Any]:
    """Opens an output, compressed if its name asks. Refuses one too large to be read back."""
    if is_standard_stream(path):
        with naming(STANDARD_OUTPUT):
            sys.stdout.flush()
            yield sys.stdout.buffer
            sys.stdout.buffer.flush()
        return
    with atomic.replacing(path) as file:
        if Path(path).suffix.lower() not in _COMPRESSORS:
            yield file
            return
        yield (plain := io.BytesIO())  # Buffered, since writing an .npz needs to seek.
        with compressing(path, packed := io.BytesIO()) as stream:
            stream.write(plain.getvalue())
        limits.check_unpacked_size(size_of(plain), packed.tell(), limits.MAX_TEXT_BYTES)
        file.write(packed.getvalue())


def write_lines(lines: Iterator[str], path: FilePath) -> None:
    size = 0
    with created(path) as file:
        while chunk := "".join(itertools.islice(lines, _LINES_AT_ONCE)):
            size += file.write(chunk.encode())
            limits.check_size(size, limits.MAX_TEXT_BYTES)


def compressing(path: FilePath, file: IO[bytes]) -> Any:
    """Wraps an open file to compress as the path's suffix asks. The file is left open."""
    return _COMPRESSORS.get(Path(path).suffix.lower(), contextlib.nullcontext)(file)


def _status(file: str) -> os.stat_result:
    return os.fstat(sys.stdin.fileno()) if is_standard_stream(file) else Path(file).stat()


def _located(path: FilePath, message: str) -> str:
    name = "standard input" if is_standard_stream(path) else os.fspath(path)
    return printable(f"{name}{',' if message.startswith('line ') else ':'} {message}")


def _compression(stream: IO[bytes]) -> str | None:
    head = first_bytes(stream)
    return next(
        (name for name, (magic, _) in _DECOMPRESSORS.items() if re.match(magic, head)), None
    )


def _unpacked(stream: IO[bytes]) -> IO[bytes]:
    compression = _compression(stream)
    if not compression:
        return stream
    limits.check_size(size_of(stream), limits.MAX_TEXT_BYTES)
    try:
        with _DECOMPRESSORS[compression][1](stream) as unpacking:
            return _drained(unpacking, packed=stream)
    except (OSError, EOFError, zlib.error):
        raise InvalidGameError(f"the {compression} data is damaged or cut short") from None


def _drained(stream: IO[bytes], packed: IO[bytes] | None = None) -> IO[bytes]:
    """Reads a stream into memory, within the limits. `packed` is its compressed source, if any."""
    memory = io.BytesIO()
    while memory.write(stream.read(_CHUNK)):
        if packed is None:
            limits.check_size(memory.tell(), limits.MAX_TEXT_BYTES)
        else:
            limits.check_unpacked_size(memory.tell(), packed.tell(), limits.MAX_TEXT_BYTES)
    memory.seek(0)
    return memory
