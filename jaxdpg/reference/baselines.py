"""Strategy improvement and value iteration, to compare objective improvement with.

They make no allowance for rounding, so they are offered only in rationals.
"""

import numpy as np

from jaxdpg.reference.run import Run
from jaxdpg.reference.switch_rules import choose_switches

# Each step of value iteration lengthens the numbers, and it may need 1 / (1 - λ*) steps.
MOST_VALUE_STEPS = 4096


def strategy_improvement(run: Run) -> None:
    """Min switches until she plays a best response. Then Max does, which starts a new round."""
    system = run.system
    run.counts.update(iterations=1, evaluations=1)
    while True:
        values = system.valuation(run.strategy)
        offers, greedy = system.sweep(values)
        if not (improvable := offers != values).any():
            return
        of_min = improvable & (system.owner < 0)
        vertices = of_min if of_min.any() else improvable
        gains = np.abs(offers[vertices] - values[vertices])
        edges = choose_switches(run, greedy[vertices], gains, run.steps)
        run.take_step()
        run.switch(edges)
        run.counts.update(iterations=int(not of_min.any()), evaluations=1)


def value_iteration(run: Run) -> None:
    """Stops as soon as the greedy strategy is co-optimal. A cold start begins at val(σ)."""
    system, start = run.system, run.options.start
    if run.options.max_steps is None:
        run.max_steps = MOST_VALUE_STEPS
    is_warm = isinstance(start, str) and start == "warm"
    values = np.zeros(system.n, system.dtype) if is_warm else system.valuation(run.strategy)
    values, _ = system.sweep(values)  # A sweep finds the greedy strategy of the step before it.
    run.counts["evaluations"] += 1
    while not run.arithmetic.is_solved(run.strategy):
        greedy = run.strategy
        while (greedy == run.strategy).all():
            run.take_step()
            values, greedy = system.sweep(values)
            run.counts["iterations"] += 1
        run.strategy = greedy
        run.counts["evaluations"] += 1
