"""The random change of a game's weights in a smoothed analysis. Nothing else of it changes."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from gmpy2 import mpq
from scipy import special

from jaxdpg.exact.rationals import as_fraction, nearest_float, rationals
from jaxdpg.games.batches import arrays_of, as_batch, is_batch, labels_of, unpadded
from jaxdpg.games.coefficients import Number, weight_as_float
from jaxdpg.games.discounted import given_weights
from jaxdpg.games.families import splitmix
from jaxdpg.games.families.sampling import Stream, keys_at
from jaxdpg.games.kinds import DiscountedGame
from jaxdpg.games.labels import Labels
from jaxdpg.games.stochastic.edges import CHANCE
from jaxdpg.games.stochastic.game import ChanceGraph
from jaxdpg.games.stochastic.indexing import pick
from jaxdpg.games.validation import frozen
from jaxdpg.lab.experiment.columns import IGNORED, PERTURBATION_AXES

# A float stays one while rounding its sum is at most this share of the perturbation.
_NEGLIGIBLE = 1e-6
_LEAST_CHANCE = 2.0**-54  # In place of a draw of 0, whose normal quantile is infinite.
_TINY = float(np.finfo(np.float64).tiny)  # A smaller product has lost digits.


def _uniform(keys: Any, edges: int, size: float) -> Any:
    return splitmix.several_uniform(keys, edges, -size, size)


def _gaussian(keys: Any, edges: int, size: float) -> Any:
    return size * special.ndtri(splitmix.several_uniform(keys, edges, 0, 1).clip(_LEAST_CHANCE))


def _largest(weight: Any) -> Any:
    largest = np.abs(weight).max(axis=-1, keepdims=True)
    return np.where(largest, largest, 1)


# The first of each is the default, and the only one that folders before format 3 had.
LAWS = {"uniform": _uniform, "gaussian": _gaussian}
SCALES: dict[str, Callable[[Any], Any]] = {"largest": _largest, "each": np.abs}


@dataclasses.dataclass(frozen=True)
class Perturbation:
    size: float
    law: str
    scale: str

    @classmethod
    def of(cls, size: float = 0.0, law: str = "uniform", scale: str = "largest") -> Self:
        """All perturbations of size 0 are one, which has no law and no scale."""
        return cls(float(size), law, scale) if size else cls(0.0, IGNORED, IGNORED)

    @classmethod
    def in_row(cls, row: Mapping[str, Any]) -> Self:
        """A row that pandas read from a folder before format 3 has no law and no scale."""
        return cls.of(*(row[axis] for axis in PERTURBATION_AXES if not pd.isna(row.get(axis))))

    @property
    def key(self) -> tuple[float, str, str]:
        return self.size, self.law, self.scale

    @property
    def columns(self) -> dict[str, Any]:
        return dict(zip(PERTURBATION_AXES, self.key, strict=True))

    def runs_of(self, game: Any, seed: int, indices: Sequence[int]) -> list[Any]:
        """One game, as each of these runs sees it."""
        return list(self.applied(game, seed, indices)) if self.size else [game] * len(indices)

    def applied(self, games: Any, seed: int, indices: Sequence[int]) -> Any:
        """A batch for these runs, from one game or from an unpadded batch with a game for each."""
        if not self.size:
            return games
        if not isinstance(games, DiscountedGame):
            raise ValueError(
                f"only discounted games can be perturbed, not a {type(games).__name__}"
            )
        batch: Any = games if is_batch(games) else as_batch(unpadded(games))
        old = np.asarray(batch.weight, np.float64)
        keys = splitmix.fold(keys_at(seed, indices), Stream.WEIGHT)
        with np.errstate(all="ignore"):
            scale = SCALES[self.scale](old) * _has_weight(batch)
            noise = LAWS[self.law](keys, old.shape[-1], self.size)
            weight = old + noise * scale
            is_coarse = (np.spacing(np.abs(old)) >= _NEGLIGIBLE * self.size * scale) & (scale > 0)
        if not np.isfinite(weight).all():
            raise ValueError(f"the perturbation {self.size} makes a weight too large for float64")

        # Rationals are slow, so games that have only floats keep these sums if they can.
        labels: list[Labels | None] = [None] * len(indices)
        for row in range(len(batch)) if batch._labels else np.flatnonzero(is_coarse.any(axis=-1)):
            runs = [row] if is_batch(games) else range(len(indices))
            sums = _ExactSums(batch[row], scale[row], is_coarse[row])
            for run in runs:
                labels[run] = sums.labels(noise[run], weight[run])
        arrays = dict(zip(batch._FILLERS, arrays_of(batch), strict=True)) | {"weight": weight}
        shaped = [frozen(one, (len(indices), one.shape[-1])) for one in arrays.values()]
        return batch._assembled(shaped, labels)


def _has_weight(batch: Any) -> Any:
    if isinstance(batch, ChanceGraph):
        return np.asarray(pick(batch.player, batch.source)) != CHANCE
    return np.ones(batch.source.shape, bool)


class _ExactSums:
    """Adds noise in rationals to one game's exact weights, and to floats that would swallow it."""

    def __init__(self, game: Any, scale: Any, is_coarse: Any) -> None:
        self._labels, given = labels_of(game), given_weights(game)
        is_exact = np.array([not isinstance(one, float) for one in given])
        self._edges = np.flatnonzero((is_exact | is_coarse) & (scale > 0)).tolist()
        self._weights = rationals(given[edge] for edge in self._edges)
        self._scales = scale[self._edges].tolist()

    def labels(self, noise: Any, floats: Any) -> Labels:
        """The labels of one run. Its `floats` are set to those nearest to the sums."""
        numbers: list[Number] = floats.tolist()
        terms = self._edges, self._weights, self._scales, noise[self._edges].tolist()
        for edge, weight, scale, draw in zip(*terms, strict=True):
            shift = scale * draw
            total = weight + (mpq(shift) if abs(shift) >= _TINY else mpq(scale) * mpq(draw))
            numbers[edge] = as_fraction(total)
            floats[edge] = nearest_float(total) or weight_as_float(numbers[edge])
        old = self._labels
        return Labels(old.names, numbers, old.discount, old.probability)
