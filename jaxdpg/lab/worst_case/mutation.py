"""Small random changes to games, which keep their size, their discounts and each edge's source."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from jaxdpg.games import coefficients
from jaxdpg.games.batches import labels_of
from jaxdpg.games.coefficients import Number
from jaxdpg.games.discounted import Game, given_discounts, given_weights
from jaxdpg.games.families import splitmix

# The mean number of changes per game.
_WEIGHTS, _TARGETS, _OWNERS = 4, 0.5, 0.1
_LARGEST = float(np.finfo(np.float64).max)


def mutants(parents: Game, keys: Any, exact: bool) -> Game:
    """A child of a random parent for each key. With `exact`, its new weights are fractions.

    In any case, the numbers that do not change stay as exact as they were.
    """
    streams = iter(splitmix.split(keys, 9).T)

    def uniform(count: int, low: float = 0, high: float = 1) -> Any:
        return splitmix.several_uniform(next(streams), count, low, high)

    games = parents[chosen := uniform(1, 0, len(parents))[:, 0].astype(int)]
    vertices, edges = games.maximiser.shape[1], games.source.shape[1]
    # A weight moves on its own scale or on another edge's, since they may differ by many digits.
    other = np.take_along_axis(games.weight, uniform(edges, 0, edges).astype(int), axis=1)
    scale = np.abs(np.where(uniform(edges) < 0.5, games.weight, other))
    nudge = uniform(edges, -2, 2) * 10 ** uniform(1, -2, 0)
    with np.errstate(over="ignore"):
        nudged = np.clip(games.weight + nudge * np.where(scale, scale, 1), -_LARGEST, _LARGEST)
    weight, discount = games.weight, games.discount
    if any(labels_of(one).weight is not None for one in parents):
        weight = np.array(list(map(given_weights, parents)), object)[chosen]
    if any(labels_of(one).discount is not None for one in parents):
        discount = np.array(list(map(given_discounts, parents)), object)[chosen]
    if exact:
        nudged = np.frompyfunc(Fraction, 1, 1)(nudged)
    redirected = uniform(edges, 0, vertices).astype(int)
    return Game.from_edges(
        maximiser=games.maximiser ^ (uniform(vertices) < _OWNERS / vertices),
        source=games.source,
        target=np.where(uniform(edges) < _TARGETS / edges, redirected, games.target),
        weight=np.where(uniform(edges) < _WEIGHTS / edges, nudged, weight),
        discount=discount,
        names=labels_of(parents[0]).names,
    )


def with_fractions(games: Game) -> Game:
    """A file gives a float's shortest decimal. Only a fraction is read back as the same number."""
    weight, discount = _each(given_weights, games), _each(given_discounts, games)
    names = labels_of(games[0]).names
    return Game.from_edges(games.maximiser, games.source, games.target, weight, discount, names)


def _each(given: Callable[[Game], Sequence[Number]], games: Game) -> Any:
    return np.array([[coefficients.exact(one) for one in given(game)] for game in games], object)
