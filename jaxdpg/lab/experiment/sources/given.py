"""Games that a sweep is given in memory."""

import dataclasses
import hashlib
import itertools
import weakref
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, cast

from jaxdpg.games.kinds import AnyGame, DiscountedGame, is_batch_of_games
from jaxdpg.lab.experiment.sources.batch import Batch, cut_into_batches
from jaxdpg.lab.experiment.sources.own_games import as_graph, own_batch
from jaxdpg.lab.experiment.user_functions import checksum_of


@dataclasses.dataclass(frozen=True, eq=False)
class Given:
    """Each game of a batch or a list in memory, `runs` times in a row."""

    members: Any  # A batch or a list, in which games with chance are graphs.
    runs: int
    perturbation: float
    seed: int

    def __post_init__(self) -> None:
        _IN_MEMORY.add(self)

    @property
    def games(self) -> int:
        return self.runs * len(self.members)

    @property
    def key(self) -> tuple[Any, ...]:
        return None, self.perturbation

    def batches(self, size: int | None) -> Iterator[range]:
        runs = (range(at, at + self.runs) for at in range(0, self.games, self.runs))
        return cut_into_batches(
            zip((len(game.source) for game in self.members), runs, strict=True), size
        )

    def make(self, indices: Sequence[int]) -> Batch:
        found = []
        for index in indices:
            game = self.members[member := index // self.runs]
            found.append((index, game, {"member": member, "checksum": checksum_of(game)}))
        return own_batch(found, "memory", self.perturbation, self.seed)

    def checksum(self, games: int) -> str:
        """A hash of the first so many games."""
        digest = hashlib.sha256()
        for game in itertools.islice(self.members, games):
            digest.update(checksum_of(game).encode())
        return digest.hexdigest()[:16]


_IN_MEMORY: weakref.WeakSet[Given] = weakref.WeakSet()  # Where `remake` looks for a row's game.


def members_of(games: Any) -> DiscountedGame | list[AnyGame]:
    """A batch as it is, and a game or an iterable of games and batches as a list of games."""
    members: Any = as_graph(games) if is_batch_of_games(games) else []
    if not is_batch_of_games(games):
        for one in [games] if isinstance(games, AnyGame) else games:
            if not isinstance(one, AnyGame):
                hint = "; pass names of files as files=" * isinstance(one, str | Path)
                raise TypeError(f"expected games, but got {type(one).__name__}{hint}")
            members += map(as_graph, one if is_batch_of_games(one) else [one])
    if not members:
        raise ValueError("there are no games to sweep")
    return cast("DiscountedGame | list[AnyGame]", members)


def game_in_memory(member: int, checksum: str) -> Any:
    for source in _IN_MEMORY:
        if member < len(source.members) and checksum_of(source.members[member]) == checksum:
            return source.members[member]
    raise ValueError(
        f"this row's game is number {member} of those that you passed, which a folder does not "
        "hold; repeat the call of lab.sweep first, which solves nothing twice, and keep its results"
    )
