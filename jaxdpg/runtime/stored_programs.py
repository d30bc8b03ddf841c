"""Keeps compiled programs on disk under a description, so that loading one traces nothing.

JAX's own cache finds a program by its code, and producing that takes as long as JAX's own start.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import platform
import time
import uuid
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import jax
import jaxlib.version
from jax.experimental import serialize_executable

from jaxdpg import __version__
from jaxdpg.runtime.program_folder import jax_cache_folder, program_folder, prune
from jaxdpg.runtime.stopwatch import counted_as_compiling
from jaxdpg.runtime.system import from_proc

_PACKAGE = Path(__file__).parents[1]
_SOURCES = ("kernels/**/*.py", "solving/*.py", "games/stochastic/*.py", "*.py")
_CHECKSUM_BYTES = 32
_IMPORTED_AT = time.time()


def path_of(description: Any, devices: Sequence[Any]) -> Path | None:
    """Where a program belongs, or None if programs are not kept."""
    if not (folder := program_folder()) or _has_changed_since_import():
        return None
    circumstances = (
        description,
        _installation(),
        [(device.id, device.device_kind, device.client.platform_version) for device in devices],
        sorted(item for item in jax.config.values.items() if "cache" not in item[0]),
        os.environ.get("XLA_FLAGS"),
    )
    return folder / hashlib.sha256(repr(circumstances).encode()).hexdigest()


@counted_as_compiling()
def load(path: Path, devices: Sequence[Any]) -> Any:
    """The stored program, or None. A damaged or unreadable file counts as none."""
    try:
        content = path.read_bytes()
        checksum, content = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        if checksum != hashlib.sha256(content).digest():
            return None
        code, inputs, outputs = pickle.loads(content)  # Only this user can have written it.
        program = serialize_executable.deserialize_and_load(
            code, inputs, outputs, backend=devices[0].client, execution_devices=devices
        )
    except (OSError, RuntimeError):
        return None
    with contextlib.suppress(OSError):
        os.utime(path)  # Pruning spares what was used last.
    return program


@counted_as_compiling()
def store(path: Path, program: Any) -> None:
    """Does nothing if the folder cannot be written to. No reader sees half a file."""
    draft = path.with_name(f"{path.name}.{uuid.uuid4().hex}")
    with contextlib.suppress(OSError, RuntimeError, ValueError):
        try:
            content = pickle.dumps(serialize_executable.serialize(program))
            draft.write_bytes(hashlib.sha256(content).digest() + content)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
        prune(path.parent)


@contextlib.contextmanager
def fresh_name() -> Iterator[str]:
    """A name for a function to be compiled, under which JAX's own cache has nothing.

    A program that was loaded from that cache loses its machine code when it is serialised again.
    """
    name = f"jaxdpg_{uuid.uuid4().hex}"
    yield name
    if folder := jax_cache_folder():
        with contextlib.suppress(OSError):
            for copy in folder.glob(f"jit_{name}-*"):  # JAX could never find it again.
                copy.unlink()


def _sources() -> list[Path]:
    return sorted(path for pattern in _SOURCES for path in _PACKAGE.glob(pattern))


def _has_changed_since_import() -> bool:
    """After an upgrade, the code that is running is not the code on disk."""
    try:
        return any(_IMPORTED_AT < path.stat().st_mtime <= time.time() for path in _sources())
    except OSError:
        return True


@functools.cache
def _installation() -> tuple[str, ...]:
    """What a program depends on: the solver's source, the compiler and the processor."""
    source = hashlib.sha256()
    for path in _sources():
        source.update(path.read_bytes())
    return (
        __version__,
        source.hexdigest(),
        jax.__version__,
        jaxlib.version.__version__,
        platform.python_version(),
        from_proc("cpuinfo", "flags", "Features") or platform.node(),
    )
