"""From a path to bytes, and from bytes to text, however they were saved."""

import bz2
import contextlib
import gzip
import io
import os
import re
import sys
import warnings
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any, TypeAlias

from jaxdpg.errors import InvalidGameError
from jaxdpg.formats import limits
from jaxdpg.formats.names import printable

FilePath: TypeAlias = str | os.PathLike[str]

HEAD_SIZE = 2**16  # A format is told from this much of a file.

_CHUNK = 2**20
_COMPRESSIONS: dict[str, tuple[bytes, Callable[[IO[bytes]], Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh[1-9]", bz2.open),
}
_NOT_TEXT = {
    b"\xfd7zXZ": "compressed with xz; use gzip or bzip2",
    b"\x28\xb5\x2f\xfd": "compressed with zstd; use gzip or bzip2",
    b"\x1f\x8b": "compressed twice; decompress it once",
    b"\xd0\xcf\x11\xe0": "a workbook; save it as CSV",
}
# Each by its byte-order mark, or by the zeros around a first letter that is ASCII.
_WIDE_ENCODINGS = {
    "UTF-32-LE": rb"\xff\xfe\0\0|[^\0]\0\0\0",
    "UTF-32-BE": rb"\0\0\xfe\xff|\0\0\0[^\0]",
    "UTF-16-LE": rb"\xff\xfe|[^\0]\0",
    "UTF-16-BE": rb"\xfe\xff|\0[^\0]",
}
# What "surrogateescape" makes of each byte that is not UTF-8, and its letter in Windows-1252.
_WESTERN = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}
# In Western text, accented letters stand beside plain ones, and symbols outside words.
_NOT_WESTERN = re.compile(
    r"[\udc80-\udcff]{3}|(?<![A-Za-z])[\udcc0-\udcff](?![A-Za-z])"
    r"|[A-Za-z][\udca2-\udcbf][A-Za-z]|[\udc81\udc83\udc8d\udc8f\udc90\udc9d]"
)


def read_text(path: FilePath) -> str:
    """The text of any file, with the care and the errors of `read`."""
    with blaming(path), opened(path) as stream:
        return text_of(stream, path)


@contextlib.contextmanager
def blaming(path: FilePath) -> Iterator[None]:
    """Puts the file's name before the message of any refusal."""
    try:
        yield
    except InvalidGameError as error:
        raise InvalidGameError(_located(path, str(error))) from None


def is_standard_stream(path: FilePath) -> bool:
    return os.fspath(path) == "-"


def warn(path: FilePath, message: str) -> None:
    warnings.warn(_located(path, message), stacklevel=2)


def line_at(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1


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


def size_of(stream: IO[bytes]) -> int:
    size = stream.seek(0, io.SEEK_END)
    stream.seek(0)
    return size


def first_bytes(stream: IO[bytes]) -> bytes:
    head = stream.read(8)
    stream.seek(0)
    return head


def text_of(stream: IO[bytes], path: FilePath) -> str:
    limits.check_size(size_of(stream), limits.MAX_TEXT_BYTES)
    for magic, what in _NOT_TEXT.items():
        if first_bytes(stream).startswith(magic):
            raise InvalidGameError(f"the file is {what}")
    encoding = _encoding(first_bytes(stream))
    errors = "surrogateescape" if encoding == "UTF-8" else "strict"
    try:
        text = _tidied(stream.read().decode(encoding, errors))
    except UnicodeDecodeError:
        raise InvalidGameError(f"the file starts as {encoding} text, but is damaged") from None
    if (zero := text.find("\0")) >= 0:
        raise InvalidGameError(f"line {line_at(text, zero)}: a NUL byte, which is not text")
    if text.isascii() or not re.search(r"[\udc80-\udcff]", text):
        return text
    if doubt := _NOT_WESTERN.search(text):
        warn(
            path,
            f"line {line_at(text, doubt.start())}: the text is not UTF-8, and its code page is "
            "ambiguous; it is read as Windows-1252, which may misspell names, so save it as UTF-8",
        )
    return text.translate(_WESTERN)


def head_of(path: Path) -> str:
    """Roughly how a file's text starts, at little cost; nothing if it cannot be read."""
    try:
        with path.open("rb") as file:
            compression = _compression(file)
            head = (_COMPRESSIONS[compression][1](file) if compression else file).read(HEAD_SIZE)
    except (OSError, EOFError, zlib.error):
        return ""
    return _tidied(head.decode(_encoding(head), "replace"))


def _located(path: FilePath, message: str) -> str:
    name = "standard input" if is_standard_stream(path) else os.fspath(path)
    return printable(f"{name}{',' if message.startswith('line ') else ':'} {message}")


def _encoding(head: bytes) -> str:
    return next((name for name, start in _WIDE_ENCODINGS.items() if re.match(start, head)), "UTF-8")


def _tidied(text: str) -> str:
    # DOS ends a file with Ctrl-Z.
    text = text.lstrip("\ufeff").removesuffix("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _compression(stream: IO[bytes]) -> str | None:
    head = first_bytes(stream)
    return next((name for name, (magic, _) in _COMPRESSIONS.items() if re.match(magic, head)), None)


def _unpacked(stream: IO[bytes]) -> IO[bytes]:
    compression = _compression(stream)
    if not compression:
        return stream
    limits.check_size(size_of(stream), limits.MAX_TEXT_BYTES)
    try:
        with _COMPRESSIONS[compression][1](stream) as unpacking:
            return _drained(unpacking, packed=stream)
    except (OSError, EOFError, zlib.error):
        raise InvalidGameError(f"the {compression} data is damaged or cut short") from None


def _drained(stream: IO[bytes], packed: IO[bytes] | None = None) -> IO[bytes]:
    memory = io.BytesIO()
    while memory.write(stream.read(_CHUNK)):
        if packed is None:
            limits.check_size(memory.tell(), limits.MAX_TEXT_BYTES)
        else:
            limits.check_unpacked_size(memory.tell(), packed.tell(), limits.MAX_TEXT_BYTES)
    memory.seek(0)
    return memory
