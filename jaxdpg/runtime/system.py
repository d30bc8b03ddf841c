"""What the operating system says about this machine."""

import contextlib
import functools
import platform
from pathlib import Path


def from_proc(file: str, *keys: str) -> str | None:
    """The first entry of one of these keys in a file of Linux's /proc, if there is one."""
    with contextlib.suppress(OSError), Path("/proc", file).open() as lines:
        for key, _, value in (line.partition(":") for line in lines):
            if key.strip() in keys:
                return value.strip()
    return None


@functools.cache
def processor_name() -> str:
    return from_proc("cpuinfo", "model name") or platform.machine()
