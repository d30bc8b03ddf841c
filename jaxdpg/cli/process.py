"""Settings of the whole process: its standard streams, Ctrl-C and the garbage collector."""

import atexit
import gc
import io
import os
import signal
import sys
import threading
from pathlib import Path
from typing import Any, TextIO

from jaxdpg.errors import STANDARD_OUTPUT, naming

_GRACE_SECONDS = 1.0  # Time to clean up before the interrupt is repeated.


def prepare_streams() -> None:
    # Python gives None for a closed stream, and print() would then mix errors into the results.
    sys.stdout = sys.stdout or Path(os.devnull).open("w")  # noqa: SIM115
    sys.stderr = sys.stderr or Path(os.devnull).open("w")  # noqa: SIM115
    stream = sys.__stdout__
    if stream and stream is sys.stdout and isinstance(stream.buffer, io.RawIOBase):
        # Under `python -u`, a write that a full disk cuts short would raise no error.
        buffered = io.BufferedWriter(stream.buffer)
        sys.stdout = io.TextIOWrapper(buffered, stream.encoding, line_buffering=True)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


class NamedOutput:
    """Standard output, with errors that name it, whoever prints."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with naming(STANDARD_OUTPUT):
            return self._stream.write(text)

    def flush(self) -> None:
        with naming(STANDARD_OUTPUT):
            self._stream.flush()


def collect_garbage_seldom() -> None:
    """Importing JAX makes a million lasting objects. Searching them is a sixth of a short run."""
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)  # The last collections would only free what the exit frees anyway.


def flush_output() -> None:
    try:
        sys.stdout.flush()
    except OSError:
        # Python would flush again at exit and print a second error, so discard the rest.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise


def repeat_interrupts() -> None:
    """Repeats a Ctrl-C until the process has ended.

    One Ctrl-C can get lost: JAX runs a callback at each garbage collection, and Python ignores an
    exception raised inside such a callback.
    """

    def interrupt(*_: object) -> None:
        again = threading.Timer(_GRACE_SECONDS, os.kill, (os.getpid(), signal.SIGINT))
        again.daemon = True
        again.start()
        raise KeyboardInterrupt

    def report_dropped(dropped: Any) -> None:
        if dropped.exc_type is not KeyboardInterrupt:
            sys.__unraisablehook__(dropped)

    # A shell starts background jobs with Ctrl-C ignored. Leave that as it is.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, interrupt)
        sys.unraisablehook = report_dropped
