"""Games that a sweep is given in memory."""

import dataclasses
import hashlib
import itertools
import weakref
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, cast

from jaxdpg.exact.rationals import rationals
from jaxdpg.games.batches import labels_of
from jaxdpg.games.discounted import given_discounts, given_probabilities, given_weights
from jaxdpg.games.kinds import AnyGame, DiscountedGame, is_batch_of_games
from jaxdpg.lab.experiment.sources.batch import Batch, cut_into_batches
from jaxdpg.lab.experiment.sources.own_games import Runs, as_graph, own_batch, runs_by_member
from jaxdpg.lab.experiment.sources.perturbation import Perturbation
from jaxdpg.lab.experiment.user_functions import checksum_of


@dataclasses.dataclass(frozen=True, eq=False)
class Given:
    """Each game of a batch or a list in memory, `runs` times in a row."""

    members: Any  # A batch or a list, in which games with chance are graphs.
    runs: int
    perturbation: Perturbation
    seed: int

    def __post_init__(self) -> None:
        _IN_MEMORY.add(self)

    @property
    def games(self) -> int:
        return self.runs * len(self.members)

    @property
    def key(self) -> tuple[Any, ...]:
        return None, *self.perturbation.key

    def batches(self, size: int | None) -> Iterator[range]:
        runs = (range(at, at + self.runs) for at in range(0, self.games, self.runs))
        return cut_into_batches(
            zip((len(game.source) for game in self.members), runs, strict=True), size
        )

    def make(self, indices: Sequence[int]) -> Batch:
        found = []
        for member, runs in runs_by_member(indices, self.runs):
            game = self.members[member]
            hashes = {name: checksum(game) for name, checksum in _CHECKSUMS.items()}
            found.append(Runs(game, runs, {"member": member} | hashes))
        return own_batch(found, "memory", self.perturbation, self.seed)

    def record(self, games: int) -> dict[str, Any]:
        """What a folder keeps of the first so many games, to know them again."""
        digests = {name: hashlib.sha256() for name in _CHECKSUMS}
        for game in itertools.islice(self.members, games):
            for name, checksum in _CHECKSUMS.items():
                digests[name].update(checksum(game).encode())
        return {"games": games} | {name: one.hexdigest()[:16] for name, one in digests.items()}


def _exact_checksum(game: AnyGame) -> str:
    """A hash of the numbers that no float equals, which `checksum_of` sees only rounded."""
    digest = hashlib.sha256()
    readers = {"weight": given_weights, "discount": given_discounts}
    for field, given in (readers | {"probability": given_probabilities}).items():
        if isinstance(game, DiscountedGame) and getattr(labels_of(game), field) is not None:
            pairs = zip(rationals(given(game)), getattr(game, field).tolist(), strict=False)
            exact = [f"{field} {at} {one};" for at, (one, near) in enumerate(pairs) if one != near]
            digest.update("".join(exact).encode())
    return digest.hexdigest()[:16]


# Folders before format 3 have only the first. It pairs their rows with new ones, so it stays.
_CHECKSUMS: dict[str, Callable[[Any], str]] = {
    "checksum": checksum_of,
    "exact_checksum": _exact_checksum,
}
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


def game_in_memory(row: Mapping[str, Any]) -> Any:
    member, known = int(row["member"]), [n for n in _CHECKSUMS if isinstance(row.get(n), str)]
    for game in (one.members[member] for one in _IN_MEMORY if member < len(one.members)):
        if all(_CHECKSUMS[name](game) == row[name] for name in known):
            return game
    raise ValueError(
        f"this row's game is number {member} of those that you passed, which a folder does not "
        "hold; repeat the call of lab.sweep first, which solves nothing twice, and keep its results"
    )
