"""The built-in pivot rules that have a memory, for floats and rationals alike."""

from collections import Counter
from typing import Any

from jaxdpg.options import PivotRule

ZADEH = PivotRule(
    init=lambda edges: Counter(),
    score=lambda candidates, releases: [-releases[edge] for edge in candidates.edge],
    update=lambda releases, pivot: releases + Counter([pivot.leaving]),
)

CUNNINGHAM = PivotRule(
    init=lambda edges: -1,
    score=lambda candidates, last: 1 * (candidates.edge > last),
    update=lambda last, pivot: pivot.leaving,
)

_HEAVIEST = 3_000_000


def _reweighted(weights: dict[int, Any], pivot: Any) -> dict[int, Any]:
    """Only weights above 1 are kept."""
    row, weights = pivot.row(), dict(weights)
    released = weights.pop(pivot.leaving, 1)
    for edge in row.nonzero()[0]:
        if (grown := row[edge] ** 2 * released) > weights.get(edge, 1):
            weights[edge] = grown
    return {} if weights.get(pivot.entering, 1) > _HEAVIEST else weights


def _steepness(candidates: Any, weights: dict[int, Any]) -> list[Any]:
    costs = zip(candidates.edge, candidates.reduced_cost, strict=True)
    return [cost**2 / weights.get(edge, 1) for edge, cost in costs]


DEVEX = PivotRule(init=lambda edges: {}, score=_steepness, update=_reweighted)


# The memory of Random Facet is its linear program, and the edges that its open calls keep sharp,
# from the outermost in. It may list edges outside the basis, which do not matter.
def _kept_sharp(known: Any, memory: Any, edges: Any) -> list[int]:
    """The recursion goes down to the last edge, and each new call picks that of the lowest draw."""
    kept: list[int] = memory[1] if memory[0] == (known.updates, known.feasible) else []
    free = set(edges).difference(kept)
    return kept + [
        edge for _, edge in sorted(zip(known.random, edges, strict=True)) if edge in free
    ]


def _depths(candidates: Any, memory: Any) -> list[int]:
    depth = {edge: at for at, edge in enumerate(_kept_sharp(candidates, memory, candidates.edge))}
    return [depth[edge] for edge in candidates.edge]


def _recursed(memory: Any, pivot: Any) -> Any:
    kept = _kept_sharp(pivot, memory, range(len(pivot.random)))
    outer = [edge for edge in kept[: kept.index(pivot.leaving)] if edge != pivot.entering]
    return (pivot.updates, pivot.feasible), outer


RANDOM_FACET = PivotRule(init=lambda edges: (None, []), score=_depths, update=_recursed)
