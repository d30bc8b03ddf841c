"""Checks a device: its values and counts against the reference's, and that a second run repeats."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxdpg import reference
from jaxdpg.api import solve, verify
from jaxdpg.benchmark.machine import description, hardware
from jaxdpg.benchmark.paths import COLD_PRIMAL, DEFAULT, Solver
from jaxdpg.benchmark.studies import SOLVERS
from jaxdpg.benchmark.workload import TOLERANCES, Workload
from jaxdpg.games.discounted import Game
from jaxdpg.games.families import random_games
from jaxdpg.games.kinds import DiscountedGame, MeanPayoffGame, ParityGame
from jaxdpg.messages import counted, printable
from jaxdpg.reductions import first_reduction
from jaxdpg.solution import Solution, Status

# So few and so small that every kind without chance shares one program for each solver.
_GAMES, _VERTICES = 8, 14
_FIRST = 24  # These games' reductions take value iteration few steps, which rationals can afford.
_PACKED_GAMES, _PACKED_VERTICES = 2048, 64  # The narrowest batch that lockstep packs.


class Case(NamedTuple):
    kind: str
    games: Sequence[Any]
    solver: Solver


class Finding(NamedTuple):
    """How many of a case's games failed each test."""

    wrong_values: int
    wrong_counts: int
    not_repeated: int

    def __str__(self) -> str:
        faults = ("WRONG VALUES", "WRONG COUNTS", "NOT REPEATED")
        found = [f"{fault} in {counted(n, 'game')}" for fault, n in zip(faults, self, strict=True)]
        return ", ".join(text for text, n in zip(found, self, strict=True) if n) or "right"


def check_device(show: Callable[[str], None] = print) -> bool:
    """Whether the devices that `solve` uses pass. `show` gets each line as it is known."""
    show(f"Checking {printable(description(hardware()))}.\n")
    passed = []
    for case in cases():
        try:
            finding: Finding | str = finding_of(case)
        except (MemoryError, jax.errors.JaxRuntimeError) as error:  # Other cases may yet work.
            finding = "ERROR: " + printable(str(error).partition("\n")[0])
        passed.append(finding == Finding(0, 0, 0))
        name = case.solver.name.removeprefix("jaxdpg ")
        show(f"{case.kind:<13} {name:<21} {finding}")
    if all(passed):
        show(f"\nPASSED: all {len(passed)} cases agree with the reference, and repeat exactly.")
    else:
        show(f"\nFAILED: {passed.count(False)} of {len(passed)} cases. Do not trust this device.")
    return all(passed)


def cases() -> Iterator[Case]:
    plain = list(random_games(_GAMES, _VERTICES, first=_FIRST))
    with_chance = list(random_games(_GAMES, _VERTICES, family="stochastic"))
    # At a reduction's discount, rounding decides some ties of the primal phase one, and so counts.
    steady = [solver for solver in SOLVERS if solver != COLD_PRIMAL]
    for kind, games, solvers in (
        ("discounted", plain, SOLVERS),
        ("mean payoff", list(map(_mean_payoff_game, plain)), steady),
        ("parity", list(map(_parity_game, plain)), steady),
        ("with chance", with_chance, SOLVERS),
    ):
        yield from (Case(kind, games, solver) for solver in solvers)
    in_float32 = COLD_PRIMAL.using(precision="float32")
    yield Case("discounted", plain, in_float32._replace(name=f"{COLD_PRIMAL.name}, float32"))
    yield Case("a wide batch", list(random_games(_PACKED_GAMES, _PACKED_VERTICES)), DEFAULT)


def finding_of(case: Case) -> Finding:
    first, second = (solve(case.games, **case.solver.options) for _ in range(2))
    # The reference is slow. It gets the games that ran longest, which lockstep moves between lanes.
    longest = sorted(range(len(first)), key=lambda at: -first[at].stats.pivots)[: 2 * _GAMES]
    expected = {at: _reference(case.games[at], case.solver) for at in longest}
    # The reference has no float32, whose rounding may lead to other pivots.
    compared = expected if case.solver.precision == "float64" else {}
    return Finding(
        sum(not _is_right(game, first[at], expected.get(at)) for at, game in enumerate(case.games)),
        sum(first[at].stats != theirs.stats for at, theirs in compared.items()),
        sum(_digits(one) != _digits(other) for one, other in zip(first, second, strict=True)),
    )


def _reference(game: Any, solver: Solver) -> Solution:
    """In NumPy: in floats for the methods that allow for rounding, and in rationals otherwise."""
    discounted = game if isinstance(game, DiscountedGame) else first_reduction(game)
    if solver.options.get("method", "objective") in reference.METHODS:
        return reference.solve(discounted, **solver.using(precision="float64").options)
    exact: Solution = solve(discounted, **solver.using(precision="exact").options)
    return exact


def _is_right(game: Any, solution: Solution, expected: Solution | None) -> bool:
    # A repair on the host, or a second attempt, would hide a device's wrong answer.
    if solution.status != Status.OPTIMAL or solution.repaired or solution.redone:
        return False
    if not isinstance(game, DiscountedGame):
        return bool(verify(game, solution))
    if expected is None:
        return not Workload("one game", [game]).count_wrong([solution])
    error, size = np.abs(solution.values - expected.values).max(), np.abs(expected.values).max()
    return bool(error <= TOLERANCES["float64"] * size)


def _digits(solution: Solution) -> list[str]:
    """Every field in full, in a form in which NaN equals itself."""
    return [repr(np.asarray(field).tolist()) for field in vars(solution).values()]


def _mean_payoff_game(game: Game) -> MeanPayoffGame:
    weights = np.round(game.weight * 10**6).astype(int)
    return MeanPayoffGame.from_edges(game.maximiser, game.source, game.target, weights)


def _parity_game(game: Game) -> ParityGame:
    priorities = np.argsort(game.weight[:_VERTICES])
    return ParityGame.from_edges(game.maximiser, game.source, game.target, priorities)
