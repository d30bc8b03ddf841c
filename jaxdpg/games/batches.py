"""What all games with discounts share: arrays with an optional batch axis, padding and labels."""

import abc
import itertools
import operator
from collections.abc import Iterator, Sequence
from typing import Any, ClassVar, Self, TypeVar

import jax
import numpy as np

from jaxdpg.games.labels import NO_TICKET, KeepAlive, Labels, redeem
from jaxdpg.games.validation import is_traced

PADDING = -1  # The source and target of a padded edge, and the strategy at a padded vertex.


class ArrayGame:
    """One game or a batch, as a pytree. A subclass is a dataclass of its arrays and these two."""

    _FILLERS: ClassVar[dict[str, Any]]  # Each array, with the value that pads it.

    _ticket: Any  # [...]: finds each game's labels again after a JAX transformation.
    _labels: Sequence[Labels | None]  # One for each game, or empty if no game has any.

    @abc.abstractmethod
    def _batch_shape(self) -> tuple[int, ...]:
        """() or (games,)."""

    @abc.abstractmethod
    def _unpadded(self) -> Self:
        """For one game."""

    @abc.abstractmethod
    def _vertices(self) -> int:
        """How many vertices one game's solution has."""

    @property
    def names(self) -> Any:
        """The vertices' names, v0, v1, ... if none were given. A batch has one tuple per game."""
        if is_batch(self):
            return tuple(game.names for game in self)
        return labels_of(self).names or tuple(f"v{v}" for v in range(self._vertices()))

    def __len__(self) -> int:
        if not is_batch(self):
            raise TypeError("one game has no length; only a batch has")
        return self._batch_shape()[0]

    def __bool__(self) -> bool:
        return not is_batch(self) or len(self) > 0

    def __iter__(self) -> Iterator[Self]:
        return (self[index] for index in range(len(self)))

    def __getitem__(self, index: Any) -> Self:
        """One game without its padding; or, for a slice, mask or array of indices, a batch."""
        games = len(self)
        if isinstance(index, slice) or np.ndim(index):
            labels = [self._labels[row] for row in np.arange(games)[index]] if self._labels else []
            return self._assembled([array[index] for array in arrays_of(self)], labels)
        row = operator.index(index)
        if not -games <= row < games:
            raise IndexError(f"there is no game {row} in a batch of {games}")
        labels = [self._labels[row]] if self._labels else []
        return self._assembled([array[row] for array in arrays_of(self)], labels)._unpadded()

    def __reduce__(self) -> tuple[Any, ...]:
        return self._assembled, (arrays_of(self), self._labels)

    @classmethod
    def _assembled(cls, arrays: Sequence[Any], labels: Sequence[Labels | None] = ()) -> Self:
        """From arrays that are known to be valid, in the order of `_FILLERS`."""
        labels = labels if any(labels) else ()
        game = cls._made(arrays, None, labels)
        ticket = np.full(game._batch_shape(), NO_TICKET, np.int32)
        object.__setattr__(game, "_ticket", ticket)
        if labels:
            ticket.flat[:] = [one.ticket if one else NO_TICKET for one in labels]
        return game

    @classmethod
    def _made(cls, arrays: Sequence[Any], ticket: Any, labels: Sequence[Labels | None]) -> Self:
        game = object.__new__(cls)
        fields = zip((*cls._FILLERS, "_ticket", "_labels"), (*arrays, ticket, labels), strict=True)
        for name, value in fields:  # Filling `vars(game)` would make the fields slower to read.
            object.__setattr__(game, name, value)
        return game

    def tree_flatten(self) -> tuple[tuple[Any, ...], KeepAlive]:
        return (*arrays_of(self), self._ticket), KeepAlive(self._labels)

    @classmethod
    def tree_unflatten(cls, _: KeepAlive, leaves: Sequence[Any]) -> Self:
        *arrays, ticket = leaves
        labels: Sequence[Labels | None] = ()
        # JAX also builds trees of tracers, cotangents and placeholders.
        if isinstance(ticket, np.ndarray | np.generic | jax.Array) and not is_traced(ticket):
            tickets = np.ravel(np.asarray(ticket))
            if tickets.dtype.kind == "i" and tickets.any():
                labels = [redeem(number) for number in tickets.tolist()]
        return cls._made(arrays, ticket, labels)


Kind = TypeVar("Kind", bound=ArrayGame)


def arrays_of(game: ArrayGame) -> tuple[Any, ...]:
    return tuple(getattr(game, field) for field in game._FILLERS)


def is_batch(game: ArrayGame) -> bool:
    return len(game._batch_shape()) == 1


def as_batch(game: Kind) -> Kind:
    if is_batch(game):
        return game
    return game._assembled([array[None] for array in arrays_of(game)], game._labels)


def unpadded(game: Kind) -> Kind:
    return game._unpadded()


_NO_LABELS = Labels(None, None, None)


def labels_of(game: ArrayGame) -> Labels:
    """The labels of one game, as they were given."""
    return (game._labels and game._labels[0]) or _NO_LABELS


def stacked(parts: Sequence[Kind]) -> Kind:
    """Pads games and batches of one class into one batch."""
    counts = [len(part) if is_batch(part) else 1 for part in parts]
    ends = list(itertools.accumulate(counts))
    arrays = []
    for field, filler in parts[0]._FILLERS.items():
        blocks = [np.asarray(getattr(part, field)) for part in parts]
        shapes = [block.shape[is_batch(part) :] for block, part in zip(blocks, parts, strict=True)]
        dtype = np.result_type(*{block.dtype for block in blocks})
        padded = np.full((ends[-1], *map(max, zip(*shapes, strict=True))), filler, dtype)
        for block, shape, count, end in zip(blocks, shapes, counts, ends, strict=True):
            padded[end - count : end, *map(slice, shape)] = block
        padded.flags.writeable = False
        arrays.append(padded)
    labels = (part._labels or [None] * count for part, count in zip(parts, counts, strict=True))
    return parts[0]._assembled(arrays, list(itertools.chain(*labels)))
