"""Notices when a search returns to an earlier state, by Brent's method on a hash of the state."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxdpg.kernels.arrays import total
from jaxdpg.kernels.hashes import mix


class Watch(NamedTuple):
    state: Array  # [], uint32: a sum of hashes of the edges in use.
    saved: Array  # The state after the last power of two of turns.
    turns: Array
    returns: Array  # To the saved state.

    @property
    def cycles(self) -> Array:
        # One return could be a collision of hashes.
        return self.returns >= 2


def new_watch() -> Watch:
    return Watch(jnp.uint32(0), jnp.uint32(0), jnp.int32(0), jnp.int32(0))


def watch_basis(watch: Watch, leaving: Array, entering: Array) -> Watch:
    return _observe(watch, _hash(2 * entering + 1) - _hash(2 * leaving + 1))


def watch_strategy(watch: Watch, old: Array, new: Array) -> Watch:
    return _observe(watch, total(_hash(2 * new + 2) - _hash(2 * old + 2)))


def _observe(watch: Watch, change: Array) -> Watch:
    state, turns = watch.state + change, watch.turns + 1
    saves = turns & watch.turns == 0
    returns = jnp.where(saves, 0, watch.returns + ((state == watch.saved) & (change != 0)))
    return Watch(state, jnp.where(saves, state, watch.saved), turns, returns)


def _hash(number: Array) -> Array:
    hashed: Array = mix(number.astype(jnp.uint32))
    return hashed
