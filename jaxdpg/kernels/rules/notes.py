"""What a run carries for its rules. It lasts across restarts, and only `Stage.STEP` uses it.

A rule that runs within the step has a `Memory` there. One that runs outside has a `Question`, and
whoever answers that holds the memory. This imports none of the solver.
"""

from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxdpg.kernels.arrays import as_scores, some
from jaxdpg.kernels.rules.handles import OwnRule
from jaxdpg.kernels.rules.pivot import Candidates, ChosenPivot, pivot_rule
from jaxdpg.kernels.settings import OUTSIDE, Settings
from jaxdpg.rules import first_memory, next_memory


class Memory(NamedTuple):
    arrays: list[Any]  # The leaves of a pivot rule's memory, with keys as their data.
    gave_nan: Any  # []: whether a user's rule has returned NaN; None for a built-in rule.

    def seeing(self, scores: Array, counts: Array) -> Self:
        """`counts` marks the scores that are not ignored."""
        if self.gave_nan is None:
            return self
        return self._replace(gave_nan=self.gave_nan | some(counts & jnp.isnan(scores)))


class Made(NamedTuple):
    """A pivot that a rule chose. See `ChosenPivot`."""

    is_new: Any  # Whether there is one that the rule has not been told of.
    leaving: Any
    entering: Any
    pivots: Any
    updates: Any
    feasible: Any


class Question(NamedTuple):
    is_open: Any  # []: the run waits for scores.
    is_answered: Any  # []: they have come, and are not used yet.
    scores: Any  # [n] of a pivot rule, or [m] of a switch rule.
    iterations: Any = None  # []: the steps of value iteration that a switch rule took.
    last: Any = None  # A pivot rule's `Made`.

    def answered(self, scores: Array) -> Self:
        """It stays as it is, unless it is open."""
        return self._replace(
            is_open=jnp.zeros_like(self.is_open),
            is_answered=self.is_open | self.is_answered,
            scores=jnp.where(self.is_open, scores, self.scores),
        )

    def with_last_told(self) -> Self:
        return self._replace(last=self.last._replace(is_new=jnp.zeros_like(self.is_open)))


class Notes(NamedTuple):
    """Each is a `Memory`, a `Question`, or None for a rule that needs neither."""

    pivot: Any
    switch: Any


def first_notes(settings: Settings, vertices: int, edges: int, dtype: Any) -> Notes | None:
    no, zero = np.False_, np.int32(0)
    pivot: Any = Question(
        no, no, np.zeros(vertices, dtype), last=Made(no, zero, zero, zero, zero, no)
    )
    switch: Any = Question(no, no, np.zeros(edges, dtype), iterations=zero)
    if (rule := settings.pivot_rule.value) != OUTSIDE:
        arrays = _stored(first_memory(pivot_rule(rule), edges))
        is_own = isinstance(rule, OwnRule)
        pivot = Memory(arrays, no if is_own else None) if arrays or is_own else None
    if settings.proposing_rule != OUTSIDE:
        switch = Memory([], no) if isinstance(settings.proposing_rule, OwnRule) else None
    return Notes(pivot, switch) if pivot or switch else None


def pivot_scores(
    settings: Settings, candidates: Candidates, memory: Memory | None, edges: int
) -> tuple[Array, Memory | None]:
    rule = pivot_rule(settings.pivot_rule.value)
    returned = rule.score(candidates, _restored(settings, memory, edges))
    demand = "a pivot rule must return one score for each basis edge"
    scores = as_scores(returned, candidates.reduced_cost, demand)
    return scores, memory and memory.seeing(scores, candidates.improving)


def remembering(settings: Settings, memory: Memory, pivot: ChosenPivot) -> Memory:
    before = _restored(settings, memory, len(pivot.random))
    after = next_memory(pivot_rule(settings.pivot_rule.value), before, pivot)
    return memory._replace(arrays=_stored(after))


def _stored(memory: Any) -> list[Array]:
    leaves = [leaf for leaf in jax.tree.leaves(memory) if leaf.size]
    return [jax.random.key_data(leaf) if _is_key(leaf) else leaf for leaf in leaves]


def _restored(settings: Settings, memory: Memory | None, edges: int) -> Any:
    arrays = iter(memory.arrays if memory else ())

    def restored(first: Array) -> Array:
        array = jnp.asarray(next(arrays)) if first.size else first
        if _is_key(first):
            array = jax.random.wrap_key_data(array, impl=jax.random.key_impl(first))
        return array

    return jax.tree.map(restored, first_memory(pivot_rule(settings.pivot_rule.value), edges))


def _is_key(array: Array) -> bool:
    return jnp.issubdtype(array.dtype, jax.dtypes.prng_key)
