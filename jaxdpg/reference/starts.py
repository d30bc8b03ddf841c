"""ChooseInitialStrategies: Line 2 of Algorithm 1. docs/algorithm.md describes the warm start."""

import numpy as np

from jaxdpg.games.validation import as_start
from jaxdpg.options import Purpose
from jaxdpg.reference.run import Run
from jaxdpg.reference.system import Array

_FIRST_STEPS = 8
_ROUND_STEPS = 4
_STEPS_PER_VIOLATION = 8  # About what the simplex spends on mending one.


def choose_initial_strategies(run: Run) -> Array:
    system, start = run.system, run.options.start
    if not isinstance(start, str):  # In a batch, it is padded.
        given = np.asarray(start)
        return as_start(given[: system.n] if given.ndim else given, system.source, (system.n,))
    if start == "first":
        return system.least(system.edges)
    if start == "random":
        return system.least(-run.draw(Purpose.START, 0, system.edges))
    return _warm_start(run) if run.options.is_warm else system.greedy(system.weight)


def _warm_start(run: Run) -> Array:
    """Rounds of value iteration, each of which ends by evaluating its greedy strategy."""
    system = run.system
    values: Array = np.zeros(system.n, system.dtype)
    steps, planned, fewest, per_matrix = _FIRST_STEPS, _ROUND_STEPS, system.n + 1, 0.0
    if system.has_chance:  # The simplex would first have to invert a matrix.
        steps, planned = 2 * steps, 2 * planned
        per_matrix = min(system.n**3 / (16 * system.m), 1024 / system.slack, 2**24)
    while True:
        for _ in range(steps):
            values, strategy = system.sweep(values)
        values = system.valuation(strategy)
        run.counts.update(iterations=steps, evaluations=1)
        violations = run.arithmetic.violations(strategy)
        steps = planned = planned if violations < fewest else 2 * planned
        fewest = min(fewest, violations)
        affordable = max(_STEPS_PER_VIOLATION * violations, per_matrix)
        if not violations or steps > affordable or run.arithmetic.is_solved(strategy):
            return strategy
