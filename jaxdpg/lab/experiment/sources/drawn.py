"""Games that a sweep draws from a family."""

import dataclasses
import inspect
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from jaxdpg.games.families import family_called, splitmix
from jaxdpg.games.families.sampling import Stream, keys_at
from jaxdpg.games.kinds import AnyGame, DiscountedGame, is_batch_of_games
from jaxdpg.lab.experiment.sources.batch import Batch, batch_size
from jaxdpg.lab.experiment.sources.own_games import as_graph
from jaxdpg.lab.experiment.sources.perturbation import Perturbation
from jaxdpg.lab.experiment.user_functions import Pinned, checksum_of, name_of
from jaxdpg.messages import shown

_SEEDS = 2**31  # Every random number generator takes a seed below this.
_FAMILY_PARAMETERS = ("vertices", "degree", "discount", "seed")


@dataclasses.dataclass(frozen=True)
class Drawn:
    """The first `games` games of a family, which is one of ours or a user's function."""

    family: str | Pinned
    vertices: int
    degree: int | None  # A hard family has neither a degree
    discount: float | None  # nor a discount that a float could hold.
    seed: int
    games: int
    perturbation: Perturbation
    outcomes: int | None = None  # Only a family with chance has them.

    @property
    def key(self) -> tuple[Any, ...]:
        return name_of(self.family), *self._parameters, *self.perturbation.key

    @property
    def _parameters(self) -> tuple[Any, ...]:
        chance = () if self.outcomes is None else (self.outcomes,)
        return self.vertices, self.degree, self.discount, *chance

    def batches(self, size: int | None) -> Iterator[range]:
        size = size or batch_size(
            self.vertices * (self.degree or self.vertices) * (self.outcomes or 1)
        )
        return (range(at, min(at + size, self.games)) for at in range(0, self.games, size))

    def make(self, indices: Sequence[int]) -> Batch:
        columns = vars(self) | {"family": name_of(self.family)} | self.perturbation.columns
        if isinstance(self.family, str):
            make = family_called(self.family).make
            batch = make(keys_at(self.seed, indices), *self._parameters)
            batch = self.perturbation.applied(batch, self.seed, indices)
            return Batch(batch, columns | {"edges": batch.source.shape[1]})
        seeds = consecutive_seeds(self.seed, Stream.USERS_FAMILY, indices).tolist()
        games = []
        for index, seed in zip(indices, seeds, strict=True):
            games += self.perturbation.runs_of(self._call(self.family, seed), self.seed, [index])
        edges = [len(game.source) for game in games]
        return Batch(games, columns | {"edges": edges, "checksum": self.family.fingerprint})

    def check(self) -> None:
        """Raises if the family has no game of this size, or a user's does not follow its seed."""
        if isinstance(self.family, str):
            self.make([0])
            return
        name = shown(name_of(self.family))
        try:
            inspect.signature(self.family.function).bind(**dict.fromkeys(_FAMILY_PARAMETERS))
        except TypeError as error:
            wanted = ", ".join(_FAMILY_PARAMETERS)
            raise TypeError(f"the family {name} must take the keywords {wanted}: {error}") from None
        if len(set(map(checksum_of, self.make([0, 0]).games))) > 1:
            raise ValueError(
                f"the family {name} gave two games for one seed; draw its random numbers from "
                "numpy.random.default_rng(seed)"
            )

    def _call(self, family: Pinned, seed: int) -> Any:
        game = family(vertices=self.vertices, degree=self.degree, discount=self.discount, seed=seed)
        if is_batch_of_games(game) or not isinstance(game, AnyGame):
            found = "a batch" if isinstance(game, DiscountedGame) else type(game).__name__
            raise TypeError(f"the family {shown(name_of(family))} must give one game, not {found}")
        return as_graph(game)


def consecutive_seeds(seed: int, stream: Stream, indices: Sequence[int]) -> Any:
    """A seed for each game. They cannot collide, as hashed ones would among a million games."""
    return (splitmix.below(splitmix.fold(seed, stream), _SEEDS) + np.asarray(indices)) % _SEEDS
