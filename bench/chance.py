"""Games with chance, beside QuantEcon and Game Graph Gym."""

import dataclasses
import functools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import jax
import numpy as np
from scipy import sparse

import jaxdpg
from bench import first_solve
from bench.peers import ggg, one_by_one, quantecon
from jaxdpg.benchmark.machine import label_of
from jaxdpg.benchmark.paths import VMAP, counts_of, measure
from jaxdpg.benchmark.plan import USUAL_SIZE
from jaxdpg.benchmark.results import Measurement
from jaxdpg.benchmark.studies import COLD_DUAL, COLD_PRIMAL, DEFAULT
from jaxdpg.benchmark.timing import summarised, timed
from jaxdpg.benchmark.workload import TOLERANCES, Workload
from jaxdpg.games.stochastic.game import DecisionProcess, folding_of

_FEWER_COLD_GAMES = 8
_LARGE_SHARE = 10  # The large game has a tenth of the vertices of the one without chance.


class ChanceWorkload(Workload):
    """A batch of one family's games, whose first vertices are the players'."""

    @property
    def vertices(self) -> int:
        return folding_of(self.games).game.maximiser.shape[1]

    def count_wrong_values(
        self, values: Any, precision: str = "float64", rounding: float = 0
    ) -> int:
        """Looks at the players' vertices only, since Game Graph Gym prints 0 for the others."""
        games, count = folding_of(self.games).game, len(self.games)
        values = np.reshape(values, (count, -1))[:, : self.vertices]
        ahead = np.take_along_axis(values[:, None], games.target, axis=2)
        offers = games.weight + games.discount * (games.probability * ahead).sum(axis=1)
        offers = offers.reshape(*values.shape, -1)
        updated = np.where(games.maximiser, offers.max(axis=2), offers.min(axis=2))
        error = (np.abs(updated - values).max(axis=1) - 2 * rounding) / (1 - games.discount.max())
        return int(np.sum(~(error <= TOLERANCES[precision] * np.abs(values).max(axis=1))))

    def count_wrong(self, answer: Any, precision: str = "float64") -> int:
        is_solved = np.reshape(answer.status == jaxdpg.Status.OPTIMAL, (-1, 1))
        return self.count_wrong_values(np.where(is_solved, answer.values, np.nan), precision)


def chance(plan: Any) -> Iterator[Measurement]:
    """Games with chance: 4 actions of 3 outcomes at each player's vertex"""
    count = max(1, plan.batch_vertices // USUAL_SIZE)
    yield from _one_player(ChanceWorkload("one player", _processes(count, USUAL_SIZE)))
    games = jaxdpg.random_games(-(-count // _FEWER_COLD_GAMES), USUAL_SIZE, family="stochastic")
    yield from _two_players(ChanceWorkload("two players", games), plan.ggg_folder, plan.peer_limit)
    vertices = max(4, plan.large_vertices // _LARGE_SHARE)
    large = ChanceWorkload(f"one player, {vertices:,} vertices", _processes(1, vertices))
    yield from _large(large, label_of(plan.processors[0]))


def _one_player(workload: ChanceWorkload) -> Iterator[Measurement]:
    yield (ours := measure(workload, DEFAULT))
    mapped = jax.jit(jax.vmap(jaxdpg.solve_one))
    with jax.enable_x64(True):
        games = jax.device_put(workload.games)
        row = timed(
            workload,
            DEFAULT.name,
            lambda: jax.device_get(mapped(games)),
            workload.count_wrong,
            counts_of,
        )
    yield dataclasses.replace(row, path=VMAP, device=ours.device)
    rows = [
        _quantecon(workload, method, is_sparse)
        for method in quantecon.METHODS
        for is_sparse in (False, True)
    ]
    fastest = min(rows, key=lambda row: row.seconds_per_game)
    yield from (dataclasses.replace(row, is_reference=row is fastest) for row in rows)


def _two_players(
    workload: ChanceWorkload, ggg_folder: Path | None, limit: float
) -> Iterator[Measurement]:
    yield from (measure(workload, solver) for solver in (DEFAULT, COLD_PRIMAL, COLD_DUAL))
    if ggg_folder:
        solve = functools.partial(ggg.solve, ggg.find_program(ggg_folder, "objective"))
        name = "Game Graph Gym objective"
        row = one_by_one.measure(name, solve, workload, limit=6 * limit, rounding=ggg.ROUNDING)
        yield dataclasses.replace(row, is_reference=not row.failure)


def _large(workload: ChanceWorkload, device: str) -> Iterator[Measurement]:
    """Neither solver can share one game between cores, so the peer's time is not divided here."""
    process = workload.games[0]
    matrix = quantecon.transitions_of(process)
    arguments = [(matrix, process.reward, process.discount[0, 0])]
    (solution,), stopwatch, peak = first_solve.in_new_process(
        arguments, functools.partial(jaxdpg.StochasticGame.from_mdp, action_first=False)
    )
    first = f"{DEFAULT.name}, building and compiling included"
    seconds, wrong = stopwatch.working + stopwatch.compiling, workload.count_wrong(solution)
    yield summarised(workload, first, [seconds], wrong, device=device, peak_bytes=peak)
    yield measure(workload, DEFAULT)
    # Policy iteration factors a sparse matrix, which fills in on a random graph of this size.
    seconds, values = quantecon.solve("mpi", True, process, np.inf)
    wrong = workload.count_wrong_values(values)
    yield summarised(workload, _name("mpi", True), [seconds], wrong, is_reference=True)


def _quantecon(workload: ChanceWorkload, method: str, is_sparse: bool) -> Measurement:
    solve = functools.partial(quantecon.solve, method, is_sparse)
    solve(workload.games[0], np.inf)  # Its compiling would use up the time for further games.
    return one_by_one.measure(_name(method, is_sparse), solve, workload, limit=np.inf)


def _name(method: str, is_sparse: bool) -> str:
    return f"QuantEcon {quantecon.METHODS[method]}, {'sparse' if is_sparse else 'dense'}"


def _processes(count: int, states: int) -> DecisionProcess:
    """The games of the family "mdp", in the form that `from_mdp` gives."""
    games = folding_of(jaxdpg.random_games(count, states, family="mdp")).game
    outcomes, pairs = games.target.shape[1:]
    entries = (table.swapaxes(1, 2).ravel() for table in (games.probability, games.target))
    bounds = np.arange(count * pairs + 1) * outcomes
    matrix = sparse.csr_array((*entries, bounds), (count * pairs, states))
    rewards = games.weight.reshape(count, states, -1)
    return jaxdpg.stack(
        jaxdpg.StochasticGame.from_mdp(
            matrix[game * pairs : (game + 1) * pairs], reward, discount, action_first=False
        )
        for game, (reward, discount) in enumerate(zip(rewards, games.discount[:, 0], strict=True))
    )
