"""Tries the improving pivots at a corner, for a pivot rule that asks what each would do."""

from typing import NamedTuple, Self

import jax.numpy as jnp
from jax import Array

from jaxdpg.kernels.arrays import first, indices, put, take, total
from jaxdpg.kernels.inequations import Inequations
from jaxdpg.kernels.simplex.corner import Corner, release
from jaxdpg.kernels.simplex.ratio_tests import primal_ratio_test


class Trials(NamedTuple):
    steps: Array  # []: the search had taken so many, which tells this corner from the last.
    tried: Array  # []: the slots below this one.
    step_length: Array  # [n]
    improvement: Array  # [n]

    @classmethod
    def none(cls, corner: Corner) -> Self:
        zeros = jnp.zeros_like(corner.reduced_costs)
        return cls(jnp.int32(0), jnp.int32(0), zeros, zeros)

    def next_slot(self, corner: Corner, steps: Array) -> Array:
        """It is n if all have been tried."""
        tried = jnp.where(steps == self.steps, self.tried, 0)
        return first(corner.improving & (indices(len(self.step_length)) >= tried))

    def with_next(
        self, game: Inequations, corner: Corner, steps: Array, measures: set[str]
    ) -> Self:
        slot, offsets = self.next_slot(corner, steps), corner.offsets
        rates = release(game, corner.basis, slot).rates
        step = primal_ratio_test(corner, slot, rates).step
        mended = total(jnp.where(offsets < 0, jnp.minimum(step * rates, -offsets), 0))
        fall = jnp.where(corner.feasible, -take(corner.reduced_costs, slot) * step, mended)
        found = {
            name: put(getattr(self, name), slot, jnp.where(jnp.isfinite(step), measure, 0))
            for name, measure in (("step_length", step), ("improvement", fall))
            if name in measures
        }
        return self._replace(steps=steps, tried=slot + 1, **found)
