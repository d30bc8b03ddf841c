"""Finds the game files in a folder, and writes many games into one."""

import errno
import os
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path

from jaxdpg.errors import InvalidGameError, naming
from jaxdpg.formats.files import is_game_file, names_a_format, save
from jaxdpg.formats.streams import FilePath, blaming, is_standard_stream, warn
from jaxdpg.games.kinds import AnyGame


def game_files(folder: FilePath) -> list[Path]:
    """The game files in a folder and below it, sorted. Hidden files and folders are passed over."""

    def refuse(error: OSError) -> None:
        with blaming(error.filename):
            raise InvalidGameError(f"the folder cannot be read: {str(error.strerror).lower()}")

    found: list[Path] = []
    for parent, folders, names in os.walk(folder, onerror=refuse):
        folders[:] = [name for name in folders if not name.startswith(".")]
        found += [Path(parent, name) for name in names if not name.startswith((".", "~$"))]
    return sorted(filter(is_game_file, found))


def names_a_file(out: str) -> bool:
    """Whether an output's name stands for one file, and not for a folder."""
    return is_standard_stream(out) or (names_a_format(out) and not Path(out).is_dir())


def write_folder(
    games: Iterable[AnyGame], count: int, folder: Path, progress: Callable[[int], None]
) -> None:
    """Writes one DOT file per game, named to sort in order. They appear once all are written."""
    if folder.exists() and not folder.is_dir():
        raise NotADirectoryError(errno.ENOTDIR, "this is neither a folder nor an .npz", str(folder))
    folder.mkdir(parents=True, exist_ok=True)
    if game_files(folder):
        raise ValueError(f"{folder} already holds games; choose a new folder, or empty it")
    if not os.access(folder, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(folder))
    digits = len(str(count - 1))
    caveats: set[str] = set()
    with tempfile.TemporaryDirectory(prefix=".", dir=folder) as hidden:
        for index, game in enumerate(games):
            draft = Path(hidden, f"game-{index:0{digits}}.dot")
            with naming(folder / draft.name, instead_of=draft):
                caveats.update(save(game, draft))
            progress(1)
        for file in list(Path(hidden).iterdir()):
            file.rename(folder / file.name)
    for caveat in sorted(caveats):
        warn(folder, caveat)
