"""The folder of compiled programs: where it is, who may write to it, and its size."""

import contextlib
import os
import re
import stat
import sys
from pathlib import Path

import jax

_MOST_BYTES = 2**28  # Room for some hundreds of programs.
_OURS = re.compile(r"[0-9a-f]{64}(\.[0-9a-f]{32})?")  # A program's name, or its draft's.


def program_folder() -> Path | None:
    """None if nothing is to be kept, or if no folder can be had that only this user can write to.

    Loading a program runs its content, so another user must not be able to put one there.
    """
    if is_switched_off() or not jax.config.values["jax_enable_compilation_cache"]:
        return None
    try:
        if chosen := jax_cache_folder():
            ours = [chosen / "programs"]
        else:
            ours = [parent := _user_cache() / "jaxdpg", parent / "programs"]
        return ours[-1] if all(map(_is_private, ours)) else None
    except (OSError, RuntimeError):  # RuntimeError: the user has no home.
        return None


def is_switched_off() -> bool:
    return os.environ.get("JAXDPG_CACHE") == "0"


def jax_cache_folder() -> Path | None:
    """The folder that the user chose for JAX's own cache, if it is on this machine."""
    folder = jax.config.values["jax_compilation_cache_dir"]
    return Path(folder) if folder and "://" not in str(folder) else None


def prune(folder: Path) -> None:
    """Deletes the programs that were used longest ago, until the rest fit the limit."""
    chosen = jax.config.values["jax_compilation_cache_max_size"]
    room, files = _MOST_BYTES if chosen < 0 else chosen, []
    for path in (path for path in folder.iterdir() if _OURS.fullmatch(path.name)):
        with contextlib.suppress(OSError):  # Another process may be pruning too.
            files.append(((status := path.stat()).st_mtime, status.st_size, path))
    for _, size, path in sorted(files, reverse=True):
        if size <= room:
            room -= size
        else:
            with contextlib.suppress(OSError):
                path.unlink()


def _is_private(folder: Path) -> bool:
    """Makes the folder, if need be."""
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    if sys.platform == "win32":
        return True
    status = folder.stat()
    return status.st_uid == os.getuid() and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)


def _user_cache() -> Path:
    chosen = Path(os.environ.get("LOCALAPPDATA" if os.name == "nt" else "XDG_CACHE_HOME", ""))
    if chosen.is_absolute():
        return chosen
    return Path.home() / ("Library/Caches" if sys.platform == "darwin" else ".cache")
