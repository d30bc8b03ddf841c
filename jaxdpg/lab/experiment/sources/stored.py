"""Games that a sweep reads from files."""

import dataclasses
import functools
import hashlib
import itertools
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from jaxdpg import formats
from jaxdpg.errors import InvalidGameError
from jaxdpg.formats.files import load
from jaxdpg.formats.reading import Request
from jaxdpg.games.discounted import Game
from jaxdpg.games.kinds import AnyGame, DiscountedGame
from jaxdpg.lab.experiment.sources.batch import Batch, cut_into_batches
from jaxdpg.lab.experiment.sources.own_games import Runs, own_batch, runs_by_member
from jaxdpg.lab.experiment.sources.perturbation import Perturbation


@dataclasses.dataclass(frozen=True)
class GameFile:
    path: str
    checksum: str
    members: int  # How many games it holds.
    edges: int  # Of its first game, which sets the size of its batches.
    discounted: bool
    takes_discount: bool = False  # Whether some edge gets the discount that the sweep gives.


@dataclasses.dataclass(frozen=True)
class Stored:
    """Each game of some files, `runs` times in a row."""

    files: Sequence[GameFile]
    runs: int
    discount: float | None
    perturbation: Perturbation
    mean_payoff: bool
    seed: int

    @property
    def games(self) -> int:
        return self.runs * sum(file.members for file in self.files)

    @property
    def key(self) -> tuple[Any, ...]:
        return self.discount, *self.perturbation.key

    def batches(self, size: int | None) -> Iterator[range]:
        return cut_into_batches(((file.edges, held) for file, held in self._numbered()), size)

    def make(self, indices: Sequence[int]) -> Batch:
        found = []
        for file, held in self._numbered():
            wanted = indices[bisect_left(indices, held.start) : bisect_left(indices, held.stop)]
            if not wanted:
                continue
            members = read_unchanged(file.path, file.checksum, self.discount, self.mean_payoff)
            discount = self.discount if file.takes_discount else None
            for member, runs in runs_by_member(wanted, self.runs, held.start):
                columns = {"file": file.path, "member": member, "checksum": file.checksum}
                found.append(Runs(members[member], runs, columns | {"discount": discount}))
        return own_batch(found, "file", self.perturbation, self.seed)

    def _numbered(self) -> Iterator[tuple[GameFile, range]]:
        ends = itertools.accumulate((file.members * self.runs for file in self.files), initial=0)
        return zip(self.files, itertools.starmap(range, itertools.pairwise(ends)), strict=True)


def survey(paths: Sequence[Any], discount: float | None, mean_payoff: bool) -> list[GameFile]:
    """Reads each game file once, so that a bad one is refused before any work is done."""
    if any(isinstance(path, AnyGame) for path in paths):
        raise TypeError("files takes names of files; pass games in memory as games=")
    found = []
    for path in map(Path, paths):
        inside = formats.game_files(path) if path.is_dir() else [path]
        if not inside:
            raise ValueError(f"{path} holds no game files")
        for file in inside:
            reading = load(file, Request(discount, mean_payoff))
            members = reading.games
            edges, discounted = members[0].source.size, isinstance(members[0], DiscountedGame)
            takes_discount = discounted and reading.plain_kind is not Game
            facts = _checksum(file), len(members), edges, discounted, takes_discount
            found.append(GameFile(str(file.absolute()), *facts))
    return list(dict.fromkeys(found))


def read_unchanged(path: str, checksum: str, discount: float | None, mean_payoff: bool) -> Any:
    status = Path(path).stat()
    return _read_once(path, checksum, discount, mean_payoff, (status.st_size, status.st_mtime_ns))


@functools.lru_cache(maxsize=1)  # One archive may feed thousands of batches.
def _read_once(
    path: str, checksum: str, discount: float | None, mean_payoff: bool, _stamp: Any
) -> Any:
    if _checksum(Path(path)) != checksum:
        raise InvalidGameError(f"{path} has changed since the sweep began")
    return load(path, Request(discount, mean_payoff)).games


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]
