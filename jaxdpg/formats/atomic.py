"""Writes a file whole or not at all."""

import contextlib
import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from jaxdpg.errors import naming

_OPEN_STREAMS = ("/dev/stdout", "/dev/stderr", "/dev/fd/")


@contextlib.contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Yields a binary file that takes the place of `path` if the block ends without an error.

    A link is followed, and a file that was there passes on its permissions. A device or a pipe
    cannot be replaced, so it is written to directly.
    """
    path = Path(path)
    if str(path).startswith(_OPEN_STREAMS) or (path.exists() and not path.is_file()):
        with naming(path), path.open("ab") as stream:
            yield stream
        return
    if path.exists() and not os.access(path, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(path))
    final = Path(os.path.realpath(path))
    # The name is hidden, so that a program listing the folder skips the unfinished file.
    partial = final.with_name(f".{secrets.token_hex(8)}.part")
    try:
        with naming(path, instead_of=partial):
            with partial.open("xb") as file:
                if final.exists():
                    shutil.copymode(final, partial)
                yield file
                file.flush()
                os.fsync(file.fileno())
            partial.replace(final)
    except BaseException:
        with contextlib.suppress(OSError):
            partial.unlink()
        raise
