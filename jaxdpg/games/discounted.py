"""A discounted payoff game, or a padded batch of them."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from typing import Any, Self

import jax
import numpy as np

from jaxdpg.errors import InvalidGameError
from jaxdpg.games import coefficients, validation
from jaxdpg.games.batches import (
    PADDING,
    ArrayGame,
    Kind,
    arrays_of,
    is_batch,
    labels_of,
    stacked,
    unpadded,
)
from jaxdpg.games.coefficients import Number
from jaxdpg.games.labels import Labels, labelled
from jaxdpg.games.validation import frozen

# Each array of a game, with the value that pads it.
FILLERS = {"maximiser": False, "source": PADDING, "target": PADDING, "weight": 0, "discount": 0}


@jax.tree_util.register_pytree_node_class
@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Game(ArrayGame):
    """One game of n vertices and m edges, or a batch of them along a leading axis.

    Make one with `Game.from_edges`, `random_games`, `stack` or `read`. In a batch, smaller games
    are padded at the end: with vertices that have no edge, and with edges whose source is -1.
    """

    _FILLERS = FILLERS

    maximiser: Any  # [..., n]
    source: Any  # [..., m]
    target: Any  # [..., m]
    weight: Any  # [..., m]
    discount: Any  # [..., m]
    _ticket: Any
    _labels: Sequence[Labels | None]

    @staticmethod
    def from_edges(
        maximiser: Any, source: Any, target: Any, weight: Any, discount: Any, names: Any = None
    ) -> Game:
        """Builds a game from one flag per vertex and its edges, in any order.

        Any argument may have a leading batch axis. `discount` may be one number, or one for each
        game in the shape [games, 1]. Integers, `Fraction`s and text such as "0.1" or "1/3" stay
        exact. Weights and discounts may be tracers. Raises `InvalidGameError` for anything that is
        not a game.
        """
        flags = validation.as_flags(maximiser)
        vertices = flags.shape[-1] if flags.ndim else 1
        if vertices == 0:
            raise InvalidGameError("the game has no vertices")
        weights, discounts = validation.as_weights(weight), validation.as_discounts(discount)
        per_edge = {
            "source": validation.as_vertices(source, "source", vertices),
            "target": validation.as_vertices(target, "target", vertices),
            "weight": weights.floats,
        }
        batch = validation.batch_with_discounts({"maximiser": flags}, per_edge, discounts.floats)
        shape = (*batch, weights.floats.shape[-1])
        sources = frozen(per_edge["source"], shape, np.int32)
        named = validation.as_names(names, batch, vertices)
        validation.refuse_dead_ends(sources, vertices, named)
        arrays = (
            frozen(flags, (*batch, vertices)),
            sources,
            frozen(per_edge["target"], shape, np.int32),
            frozen(weights.floats, shape),
            frozen(discounts.floats, shape),
        )
        return assemble(arrays, labelled(named, shape, weights.exact, discounts.exact))

    def __repr__(self) -> str:
        if not hasattr(self.source, "shape") or not hasattr(self.maximiser, "shape"):
            return f"Game{arrays_of(self)}"
        size = f"{self.maximiser.shape[-1]} vertices and {self.source.shape[-1]} edges"
        return f"<{len(self)} games of up to {size}>" if is_batch(self) else f"<game of {size}>"

    def _batch_shape(self) -> tuple[int, ...]:
        shape: tuple[int, ...] = getattr(self.source, "shape", ())
        return shape[:-1]

    def _unpadded(self) -> Self:
        vertices, edges = sizes(self)
        owners, *per_edge = arrays_of(self)
        arrays = [owners[:vertices], *(array[..., :edges] for array in per_edge)]
        return self._assembled(arrays, self._labels)

    def _vertices(self) -> int:
        return int(sizes(self)[0])


def stack(games: Iterable[Kind]) -> Kind:
    """Pads games of any sizes into one batch. A batch among them adds all of its games."""
    parts = list(only_games(games))
    if not parts:
        raise InvalidGameError("there are no games to stack")
    if len(kinds := {type(part).__name__ for part in parts}) > 1:
        raise TypeError(
            f"a batch cannot mix {' and '.join(sorted(kinds))}; solve takes a list of any games"
        )
    return stacked(parts)


def only_games(games: Iterable[Kind]) -> Iterator[Kind]:
    for game in games:
        if not isinstance(game, ArrayGame):
            raise TypeError(f"expected a jaxdpg.Game, but got {type(game).__name__}")
        yield game


def assemble(arrays: Sequence[Any], labels: Sequence[Labels | None] = ()) -> Game:
    """A game from arrays that are known to be valid, in the order of `FILLERS`."""
    return Game._assembled(arrays, labels)


def sizes(game: Any) -> tuple[Any, Any]:
    """The numbers of vertices and of edges, padding left out; arrays of them for a batch."""
    source = np.asarray(game.source)
    # Every true vertex is the source of an edge.
    return source.max(axis=-1) + 1, np.count_nonzero(source != PADDING, axis=-1)


def given_weights(game: Any) -> Sequence[Number]:
    """One game's weights: exact where they were given so, and floats otherwise."""
    return _as_given(labels_of(game).weight, unpadded(game).weight, coefficients.weight_as_float)


def given_discounts(game: Any) -> Sequence[Number]:
    """One game's discounts: exact where they were given so, and floats otherwise."""
    floats = unpadded(game).discount
    return _as_given(labels_of(game).discount, floats, coefficients.discount_as_float)


def given_probabilities(game: Any) -> Sequence[Number]:
    """The same for a game with chance vertices. They are not yet divided by their sums."""
    floats = unpadded(game).probability
    return _as_given(labels_of(game).probability, floats, coefficients.probability_as_float)


def exact_weights(game: Game) -> list[Fraction]:
    return _each_once(coefficients.exact, given_weights(game))


def _each_once(convert: Callable[[Number], Any], numbers: Sequence[Number]) -> list[Any]:
    # A file's default weight may be a long number that a million edges share.
    converted = {number: convert(number) for number in set(numbers)}
    return [converted[number] for number in numbers]


def _as_given(
    exact: Sequence[Number] | None, array: Any, as_float: Callable[[Number], float]
) -> Sequence[Number]:
    floats: list[float] = np.asarray(array, np.float64).tolist()
    if exact is None or len(exact) != len(floats):
        return floats
    # An exact number holds only while its float is unchanged, and a tree map may change that.
    nearest = _each_once(as_float, exact)
    return [e if n == f else f for e, n, f in zip(exact, nearest, floats, strict=True)]
