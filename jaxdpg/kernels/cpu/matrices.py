"""Dense matrices on a core, for games with chance: the factors of I - P, and a basis's inverse."""

import dataclasses
from collections.abc import Callable
from typing import Any, ClassVar, Self

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxdpg.kernels import control
from jaxdpg.kernels.arrays import count, first, indices, put, take
from jaxdpg.kernels.control import State
from jaxdpg.kernels.cpu.xla import computed_once
from jaxdpg.kernels.inequations import Inequations
from jaxdpg.kernels.simplex.dense import Dense

ALWAYS_FACTORED = 0  # Iterating takes a core a third of the time, even for 64 rows.

_rates = computed_once(Dense.rates)


def factor(flows: Array) -> Array:
    """I - flows = (D - L)(I - U), with L, D and U in one matrix. It skips the many zeros of L."""
    n, place = len(flows), indices(len(flows))

    def next_entry(row: Array, after: Array | int) -> tuple[Array, Array, Array]:
        at = first((row != 0) & (place > after))
        return row, at, take(row, at)

    def eliminate_row(i: Array, factors: Array) -> Array:
        def absorb(state: State) -> State:
            row, j, flow = state
            return next_entry(row + flow * jnp.where(place > j, take(factors, j), 0), j)

        row = lax.while_loop(lambda s: s[1] < i, absorb, next_entry(take(factors, i), -1))[0]
        pivot = 1 - take(row, i)
        return put(factors, i, jnp.where(place == i, pivot, jnp.where(place > i, row / pivot, row)))

    return control.for_loop(n, eliminate_row, flows)


def solve(factors: Array, b: Array) -> Array:
    """The x with x = b + flows.T @ x."""
    n, place = len(b), indices(len(b))

    def forwards(j: Array, x: Array) -> Array:
        return x + take(x, j) * jnp.where(place > j, take(factors, j), 0)

    def backwards(turn: Array, x: Array) -> Array:
        row = take(factors, j := n - 1 - turn)
        value = take(x, j) / take(row, j)
        return jnp.where(place == j, value, x + value * jnp.where(place < j, row, 0))

    return control.for_loop(n, backwards, control.for_loop(n, forwards, b))


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class DenseOnACore(Dense):
    updates_prices: ClassVar[bool] = True

    # Otherwise XLA would read these from the old matrix while it writes the new one, and copy it.
    row = computed_once(Dense.row)
    _column = computed_once(Dense._column)

    def rates(self, game: Inequations, slot: Array, column: Array, speed: Array) -> Array:
        # Even unused, the matrix would count as read.
        without: Any = None
        rates: Array = _rates(dataclasses.replace(self, inverse=without), game, slot, column, speed)
        return rates

    def rows(
        self, game: Inequations, edge: Array, factor: Array, edges: Callable[[], Array]
    ) -> Array:
        def add_next(_: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
            other = first(edges() & (indices(game.m) > state[1]))
            return state[0] + self.row(game, other), other

        start = (factor * self.row(game, edge), jnp.int32(-1))
        total: Array = control.for_loop(count(edges()), add_next, start)[0]
        return total

    def exchange(
        self, game: Inequations, slot: Array, entering: Array, column: Array, prices: Array
    ) -> tuple[Self, Array, Array]:
        # This test only makes the new matrix wait for the prices, which come from the old one.
        # Then XLA needs no copy.
        column = jnp.where(jnp.isnan(take(prices, slot)), jnp.nan, column)
        return super().exchange(game, slot, entering, column, prices)

    @staticmethod
    def _combination(weights: Array, rows: Array) -> Array:
        return control.for_loop(
            len(rows),
            lambda i, sums: sums + take(weights, i) * take(rows, i),
            jnp.zeros_like(rows[0]),
        )
