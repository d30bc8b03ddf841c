"""Solves x = b + P x for the Markov chain that a joint strategy makes of a game with chance.

Most chains mix quickly, and summing their moves is then the quickest way. `sparse.py` solves the
others, and those that a driver would rather factor.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxdpg.kernels import control, sparse, tolerances
from jaxdpg.kernels.arrays import indices, magnitude, take, total
from jaxdpg.kernels.chance import ChanceInequations, expected
from jaxdpg.kernels.control import State, traced_once
from jaxdpg.kernels.driver import Driver
from jaxdpg.kernels.problem import Problem
from jaxdpg.kernels.settings import MOST_IN_A_MATRIX

_TERMS_PER_TURN = 8
_LEAST_PROGRESS = 0.6  # If a turn leaves more of the miss, the chain mixes too slowly.


class Chain(NamedTuple):
    parent: Array  # [k, n]
    probability: Array  # [k, n]
    gain: Array  # [n]: the discount.
    factors: Any  # None if summing is tried first.

    def ahead(self, values: Array) -> Array:
        return self.gain * expected(self.probability, take(values, self.parent))

    @property
    def moves(self) -> sparse.Moves:
        row = jnp.tile(indices(len(self.gain)), len(self.parent))
        entry = self.gain[None] * self.probability
        return sparse.Moves(row, self.parent.ravel(), entry.ravel())


def chain_of(driver: Driver, game: ChanceInequations, strategy: Array) -> Chain:
    chain = Chain(*game.outcomes(strategy), game.chosen(game.discount, strategy), None)
    if game.n > driver.matrices.ALWAYS_FACTORED:
        return chain
    return chain._replace(factors=sparse.factors_of(driver, chain.moves, game.n))


@traced_once
def solve(problem: Problem, chain: Chain, b: Array, enough: Any = 0) -> Array:
    """Iteration ends at a residual that is small `enough`, or `tolerances.tie` times b's size."""
    driver = problem.driver
    if chain.factors is not None:
        x: Array = driver.matrices.solve(chain.factors, b)
        return x
    goal = jnp.maximum(enough, tolerances.tie(b) * magnitude(b))
    x, converged = summed(chain.ahead, b, goal, problem.contraction, _makes_progress)
    return driver.seldom(
        ~converged, lambda: sparse.solve(driver, chain.moves, b, MOST_IN_A_MATRIX), x
    )


class Series(NamedTuple):
    head: Array  # [n]: the sum of the terms before this one.
    term: Array  # [n]
    ratio: Array  # []: by which the terms now shrink.
    miss: Array  # []: how far the next term is from that. Over 1 - ratio, it is the residual.
    earlier: Array  # []: the miss before the last turn.
    terms: Array  # []

    @property
    def sum(self) -> Array:
        return self.head + self.term / (1 - self.ratio)


def summed(
    ahead: Callable[[Array], Array],
    b: Array,
    goal: Any,
    contraction: Array,
    is_patient: Callable[[Series], Array],
) -> tuple[Array, Array]:
    """b + P b + P² b + ..., where `ahead` is P; and whether its residual met the goal.

    Once a play has forgotten where it began, each term is the last times one ratio, and the rest
    is a geometric series. So this is as quick as the chain mixes, however near 1 the discount is.
    """

    def add_term(terms: State) -> State:
        return terms[0] + terms[1], ahead(terms[1])

    def turn(now: Series) -> Series:
        head, term = control.repeat(_TERMS_PER_TURN, add_term, (now.head, now.term))
        following = ahead(term)
        ratio = jnp.fmin(total(jnp.abs(following)) / total(jnp.abs(term)), contraction)
        miss = magnitude(following - ratio * term)
        return Series(head, term, ratio, miss, now.miss, now.terms + _TERMS_PER_TURN)

    def is_done(now: Series) -> Array:
        return now.miss <= (1 - now.ratio) * jnp.maximum(goal, tolerances.rounding(now.sum))

    unmet, zeros = jnp.array(np.finfo(b.dtype).max), jnp.zeros_like(b)
    first = Series(zeros, b, jnp.zeros_like(unmet), unmet, unmet + jnp.inf, jnp.int32(0))
    last = lax.while_loop(lambda now: ~is_done(now) & is_patient(now), turn, first)
    return last.sum, is_done(last)


def _makes_progress(series: Series) -> Array:
    return series.miss < _LEAST_PROGRESS * series.earlier
