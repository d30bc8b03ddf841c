"""The primal ratio test without a loop. It stops at the same edge as `simplex/ratio_tests.py`."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxdpg.kernels.arrays import indices, take
from jaxdpg.kernels.control import select
from jaxdpg.kernels.simplex.corner import Corner, Passed, Stop
from jaxdpg.kernels.simplex.ratio_tests import falls, nearness_of, stop_at


def ratio_test_in_h(corner: Corner, rates: Array) -> Stop:
    """With no violated edge, the move ends at the nearest one."""
    edges = (nearness_of(corner, rates), indices(len(rates)))
    return stop_at(corner, rates, lax.reduce(edges, _no_edge(rates), _nearer, (0,))[1])


def loop_free_ratio_test(corner: Corner, slot: Array, rates: Array) -> Stop:
    """Two passes decide it if the move ends at the blocking edge, or at the first or last violated
    edge before that. Otherwise the test moves past the first, and goes on in the next step.
    """
    slope, passed, edge = take(corner.reduced_costs, slot), corner.passed, indices(len(rates))
    nearness, violated = nearness_of(corner, rates), corner.offsets < 0
    ahead = violated & (nearness > 0) & _before((passed.nearness, passed.edge), (nearness, edge))
    ahead &= edge != passed.edge  # Its nearness may have been rounded differently this time.
    no_edge = _no_edge(rates)
    blocking, nearest = lax.reduce(
        ((jnp.where(violated, 0, nearness), edge), (jnp.where(ahead, nearness, 0), edge)),
        (no_edge, no_edge),
        lambda a, b: tuple(map(_nearer, a, b)),
        (0,),
    )
    ahead &= _before((nearness, edge), blocking)
    none = (no_edge[0], *no_edge)
    mending, _, last = lax.reduce(
        (rates, nearness, jnp.where(ahead, edge, -1)), none, _joined, (0,)
    )

    def falls_after(rates: Array) -> Array:
        return falls(slope + passed.rates + rates, slope)

    first_rate = take(rates, nearest[1])
    at_blocking = (last < 0) | ((blocking[1] >= 0) & falls_after(mending))
    at_first = ~falls_after(first_rate) | (last == nearest[1])
    decided = at_blocking | at_first | falls_after(mending - take(rates, last))
    entering = jnp.where(at_blocking, blocking[1], jnp.where(at_first, nearest[1], last))
    further = Passed(nearest[1], nearest[0], passed.rates + first_rate)
    passed = select(decided, Passed.none(slope), further)
    return stop_at(corner, rates, entering)._replace(passed=passed, is_decided=decided)


def _no_edge(rates: Array) -> tuple[Any, Any]:
    return np.zeros((), rates.dtype), np.int32(-1)


def _nearer(one: Any, other: Any) -> Any:
    return select(_before(one, other), one, other)


def _joined(one: Any, other: Any) -> Any:
    """Of two sums of rates, each with the nearness and index of its last edge, or -1 for none."""
    rates = jnp.where(one[2] < 0, 0, one[0]) + jnp.where(other[2] < 0, 0, other[0])
    is_later = (one[2] < 0) | ((other[2] >= 0) & _before(one[1:], other[1:]))
    return rates, *select(is_later, other[1:], one[1:])


def _before(one: tuple[Array, Array], other: tuple[Array, Array]) -> Array:
    """Of two pairs of a nearness and an edge, whether the first is met first."""
    return (one[0] > other[0]) | ((one[0] == other[0]) & (one[1] < other[1]))
