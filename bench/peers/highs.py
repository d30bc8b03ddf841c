"""Algorithm 1 over a general solver of linear programs: HiGHS, through SciPy.

SciPy keeps no basis between calls, so each linear program starts afresh.
"""

import time

import numpy as np
from scipy import optimize, sparse

from jaxdpg import Game

_SHARP = 1e-10  # An offset this small counts as zero; the benchmark's weights lie in [-1, 1].


def solve(game: Game, limit: float) -> tuple[float, np.ndarray]:
    """The seconds taken and the values. Raises `TimeoutError` after `limit` seconds."""
    began = time.perf_counter()
    random = np.random.default_rng(0)
    matrix, constants = _inequations(game)
    strategy = _lowest_edges(game, random.random(len(constants)))
    while (left := limit - (time.perf_counter() - began)) > 0:
        objective = matrix[strategy].sum(axis=0)
        optimum = optimize.linprog(
            objective, -matrix, -constants, bounds=(None, None), options={"time_limit": left}
        )
        if not optimum.success:
            break
        offsets = matrix @ optimum.x - constants
        # Drawing among a vertex's sharp edges supplies the non-local improvements.
        ranks = np.where(offsets < _SHARP, -random.random(len(offsets)), offsets)
        strategy = _lowest_edges(game, ranks)
        if offsets[strategy].max() < _SHARP:
            return time.perf_counter() - began, optimum.x
    if time.perf_counter() - began < limit:
        raise RuntimeError(f"HiGHS failed: {optimum.message}")
    raise TimeoutError


def _inequations(game: Game) -> tuple[sparse.csr_array, np.ndarray]:
    """The offsets of a valuation are `matrix @ valuation - constants`."""
    sign = np.where(game.maximiser, 1.0, -1.0)[game.source]
    edges, shape = np.arange(len(sign)), (len(sign), len(game.maximiser))
    at_source = sparse.csr_array((sign, (edges, game.source)), shape)
    at_target = sparse.csr_array((sign * game.discount, (edges, game.target)), shape)
    return at_source - at_target, sign * game.weight


def _lowest_edges(game: Game, ranks: np.ndarray) -> np.ndarray:
    order = np.lexsort((ranks, game.source))
    return order[np.searchsorted(game.source[order], np.arange(len(game.maximiser)))]
