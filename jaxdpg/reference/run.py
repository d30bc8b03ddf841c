"""What every method keeps: its joint strategy, its counts and its random draws."""

import operator
from collections import Counter
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from jaxdpg.options import Options, Purpose
from jaxdpg.reference.arithmetic import Arithmetic
from jaxdpg.reference.system import Array

# It is told of each step of objective improvement: the counter that grew, and the `Search`.
Watcher: TypeAlias = Callable[[str, Any], None]

_WORD = 2**32 - 1
_GOLDEN = 0x9E3779B9


class OutOfSteps(Exception):
    pass


class Run:
    strategy: Array  # σ: an edge for each vertex.

    def __init__(self, arithmetic: Arithmetic, options: Options, watch: Watcher) -> None:
        self.arithmetic, self.system = arithmetic, arithmetic.system
        self.options, self.watch = options, watch
        self.counts: Counter[str] = Counter()  # By the names in `Stats`.
        self.steps, self.is_out_of_steps = 0, False
        limit = options.max_steps
        self.max_steps = arithmetic.default_max_steps if limit is None else limit
        seed = operator.index(options.seed)
        self._key = _mix(seed >> 32) ^ (seed & _WORD)

    def take_step(self) -> None:
        if self.steps + 1 > self.max_steps:
            raise OutOfSteps
        self.steps += 1
        self.arithmetic.announce_step(self.steps)

    def switch(self, edges: Array) -> None:
        self.strategy[self.system.source[edges]] = edges

    def draw(self, purpose: Purpose, turn: int, indices: Array) -> Array:
        """A number in [0, 1) for each index: the same hash as the JAX solver draws."""
        stream = _mix(_mix(self._key + _GOLDEN * purpose) + turn)
        words = _mix(_mix(stream + _GOLDEN * indices.astype(np.uint64)) ^ self._key)
        return self.system.numbers(words >> 8) / 2**24


def _mix(word: Any) -> Any:
    """Scrambles the low 32 bits of an integer, or of each one in an array."""
    word = word & _WORD
    word = (word ^ word >> 16) * 0x85EBCA6B & _WORD
    word = (word ^ word >> 13) * 0xC2B2AE35 & _WORD
    return word ^ word >> 16
