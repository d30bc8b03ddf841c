"""The interior method: Newton steps on each vertex's clearance, 1 / sqrt(Σ 1 / offset²)."""

import numpy as np

from jaxdpg.reference.floats.system import FloatSystem
from jaxdpg.reference.run import Run
from jaxdpg.reference.system import Array


def solve(run: Run) -> None:
    system = run.system
    assert isinstance(system, FloatSystem)  # The options refuse this method in rationals.
    point, inside = _first_point(system), True
    run.counts["evaluations"] += 1
    while inside and not run.arithmetic.is_final(run.strategy, restarts=0):
        run.take_step()
        offsets = system.offsets(point)
        direction = _newton_direction(system, offsets)
        rates = system.offsets(direction, weight=0)
        moved = point + 0.99 / max((-rates / offsets).max(), 0.99) * direction
        inside, point = (system.offsets(moved) > 0).all() and (moved != point).any(), moved
        strategy = system.least(offsets + rates)
        run.counts.update(iterations=1, evaluations=int((strategy != run.strategy).any()))
        run.strategy = strategy


def _first_point(system: FloatSystem) -> Array:
    forever = system.sign * system.weight / (1 - system.discount)
    size = max(forever.max(), system.largest_preferred_weight())
    return system.owner * 2 * (size or 1)


def _newton_direction(system: FloatSystem, offsets: Array) -> Array:
    """Towards the point where every clearance is a quarter of their present geometric mean."""
    rows, inverse = system.matrix(), np.zeros(system.n)
    np.hypot.at(inverse, system.source, 1 / offsets)
    clearance = 1 / inverse
    jacobian = np.zeros((system.n, system.n))
    slopes = (clearance[system.source] / offsets) ** 3
    np.add.at(jacobian, system.source, slopes[:, None] * rows)
    aim = np.exp(np.log(clearance).mean()) / 4
    try:
        return np.linalg.solve(jacobian, aim - clearance)
    except np.linalg.LinAlgError:
        return np.zeros(system.n)
