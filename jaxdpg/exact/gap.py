"""Noise that makes a game sharp and provably keeps its solution (Section 5.4 of the paper)."""

import math
import operator
import random
from fractions import Fraction

from gmpy2 import mpq

from jaxdpg.exact.rationals import Rational, as_fraction, as_fractions, common_denominator
from jaxdpg.exact.valuation import RationalGame
from jaxdpg.games.batches import labels_of
from jaxdpg.games.discounted import Game

_SHARPNESS_BITS = 64  # A perturbed game fails to be sharp with probability below 2**-64.


def contraction(game: Game) -> Fraction:
    """λ*, the largest discount of one game."""
    return as_fraction(max(RationalGame.of(game).discount))


def gap_lower_bound(game: Game) -> Fraction:
    """A positive number that is at most the gap of one game.

    Under the valuation of any joint strategy that is not co-optimal, some edge has an offset of
    minus this number or less. exact/README.md has the proof.
    """
    return as_fraction(_gap_lower_bound(RationalGame.of(game)))


def perturb(game: Game, seed: int = 0) -> Game:
    """The game with noise on its weights, too little to make a wrong strategy co-optimal.

    Each weight moves by less than (1 - λ*) / 3 times `gap_lower_bound`, and the result is sharp
    with probability above 1 - 2**-64. Floats rarely resolve such noise, so use `solve_exact`.
    """
    exact = RationalGame.of(game)
    radius = (1 - max(exact.discount)) / 3 * _gap_lower_bound(exact)
    # A game is not sharp if n + 1 edges are sharp at once. For each of the fewer than 2**m such
    # sets, at most one of the 2**bits draws of a weight does that.
    bits = len(exact.weight) + _SHARPNESS_BITS
    draws, step = random.Random(operator.index(seed)), radius / 2**bits
    weights = [w + step * (2 * draws.getrandbits(bits) + 1) - radius for w in exact.weight]
    return Game.from_edges(
        exact.maximiser,
        exact.source,
        exact.target,
        as_fractions(weights),
        as_fractions(exact.discount),
        labels_of(game).names,
    )


def _gap_lower_bound(game: RationalGame) -> Rational:
    # The paper's `common` cannot be used here: it is not a common denominator of the values, as it
    # lacks each cycle's factor 1 - ∏λ.
    largest = [max(game.discount[edge].denominator for edge in edges) for edges in game.outgoing]
    return mpq(1, common_denominator(game.weight) * max(largest) * math.prod(largest))
