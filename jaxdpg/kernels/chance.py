"""The inequations of a game with chance, whose every edge has k outcomes."""

import dataclasses
from collections.abc import Callable
from types import ModuleType
from typing import Any

import chex
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxdpg.games.stochastic.edges import SUM_TOLERANCE
from jaxdpg.games.stochastic.indexing import sum_of_outcomes
from jaxdpg.kernels import tolerances
from jaxdpg.kernels.arrays import Pick, all_of, every, indices, narrowed, take
from jaxdpg.kernels.control import traced_once
from jaxdpg.kernels.inequations import Inequations, inequations
from jaxdpg.kernels.settings import Instance


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class ChanceInequations(Inequations):
    """sign * (val[source] - weight - discount * Σ probability * val[target]) >= 0.

    `target` is [k, m] here.
    """

    probability: Array  # [k, m]: each edge's sum to 1.
    drift: Array  # []: so many roundings went into a probability before the solver got it.

    has_chance = True

    @property
    def roundings(self) -> Array:
        """Dividing by the sum and adding the outcomes each take a pairwise sum."""
        return 2 * len(self.target).bit_length() + 5 + self.drift

    @property
    def tolerated(self) -> Array:
        return tolerances.with_chance(self.drift)

    def ahead(self, values: Array) -> Array:
        return expected(self.probability, take(values, self.narrow_target))

    def offers(self, values: Array, pick: Pick = all_of) -> Array:
        return pick(self.sign * (self.weight + self.discount * self.ahead(values)))

    @traced_once
    def best_offers(self, values: Array, is_needed: Any = True) -> Array:
        return jnp.where(self.is_vertex, self.best(self.offers(values), is_needed), 0)

    def greedy(self, values: Array) -> Array:
        return self.best_edges(self.offers(values))

    def entries(self, shares: Array) -> tuple[Array, Array, Array]:
        entry = (self.discount * shares)[None] * self.probability
        return jnp.tile(self.source, len(entry)), self.target.ravel(), entry.ravel()

    def outcomes(self, edges: Array) -> tuple[Array, Array]:
        """The targets and probabilities of one edge or several, with a first axis of length k."""
        places = edges[None] + self.m * indices(len(self.target)).reshape(-1, *[1] * edges.ndim)
        return take(self.target.ravel(), places), take(self.probability.ravel(), places)


def expected(probability: Array, outcomes: Array) -> Array:
    mean: Array = sum_of_outcomes(probability * outcomes)
    return mean


def expected_excess(
    weight: Array, discount: Array, probability: Array, there: Array, here: Array
) -> Array:
    """weight + discount * the expected `there` - here, with little rounding near a discount of 1.

    Only differences of values are weighted, so it does no harm that rounded probabilities miss 1.
    """
    return (weight + discount * expected(probability, there - here[None])) - (1 - discount) * here


def chance_inequations(
    instance: Instance, graphs: ModuleType, stored_signs: Callable[[Array, Array], Array]
) -> ChanceInequations:
    """H, from the arrays of one `FoldedGame` and, if it is not 0, its drift."""
    maximiser, source, target, weight, discount, probability, *drift = instance.arrays
    chex.assert_shape([target, probability], (len(target), len(source)))
    loops = dataclasses.replace(instance, arrays=(maximiser, source, source, weight, discount))
    plain = inequations(loops, graphs, stored_signs)
    is_edge, sums = source >= 0, sum_of_outcomes(probability)
    is_sound = (probability >= 0) & (target >= 0) & (target < plain.vertices)
    sums_to_one = jnp.abs(sums - 1) <= SUM_TOLERANCE + 16 * tolerances.eps(sums)
    valid = every((is_sound | (probability == 0)).ravel()) & every(sums_to_one | ~is_edge)
    valid = plain.valid if instance.is_valid else valid
    counts = valid & is_sound & (probability > 0) & is_edge[None]
    target = jnp.where(counts, target, plain.source[None])
    fields: dict[str, Any] = vars(plain) | {
        "valid": plain.valid & valid,
        "target": target,
        "narrow_target": narrowed(target, plain.n),
        "columns": (),
        "probability": jnp.where(counts, probability / sums[None], 0),
        "drift": jnp.asarray(drift[0] if drift else np.int32(0), weight.dtype),
    }
    return ChanceInequations(**fields)
