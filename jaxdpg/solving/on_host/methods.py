"""The warm start, strategy improvement and value iteration, as `kernels/methods/` has them."""

import collections
import dataclasses
import threading
from concurrent.futures import CancelledError
from typing import Any

import numpy as np

from jaxdpg.games.stochastic.game import StochasticGame
from jaxdpg.games.stochastic.sparse import sizes_of, sparse_game_of
from jaxdpg.kernels import hashes, schedule, tolerances
from jaxdpg.options import Options, Purpose
from jaxdpg.solution import Solution, Stats, as_one_row, unstacked
from jaxdpg.solving import float_limits
from jaxdpg.solving.chance import finished
from jaxdpg.solving.on_host.certificate import Certificate, Judge
from jaxdpg.solving.on_host.choice import fits_the_kernels
from jaxdpg.solving.on_host.distributions import Array
from jaxdpg.solving.on_host.evaluation import EPS
from jaxdpg.solving.on_host.inequations import Inequations


@dataclasses.dataclass
class _Run:
    game: Inequations
    judge: Judge
    options: Options
    key: Any
    interrupted: threading.Event
    counts: collections.Counter[str] = dataclasses.field(default_factory=collections.Counter)
    steps: int = 0
    is_out_of_steps: bool = False

    def warm_start(self, has_simplex: bool) -> Certificate | None:
        """Without a simplex to hand over to, it goes on until more steps could change no float."""
        game, values, fewest = self.game, np.zeros(self.game.n), self.game.n + 1
        steps = schedule.LONGER_WITH_CHANCE * schedule.FIRST_STEPS
        planned = schedule.LONGER_WITH_CHANCE * schedule.ROUND_STEPS
        most = schedule.steps_per_matrix(
            game.n if has_simplex else np.inf, game.m, game.contraction, np
        )
        while True:
            for _ in range(steps - 1):
                self._heed_interrupts()
                values = game.iterate(values)
            self.counts.update(iterations=steps)
            found = self._certified(game.best_edges(game.offers(values)))
            if found.meets(self.judge.strict_tolerance):
                self.counts.update(linear_programs=1)  # f_σ is 0 at σ's own basis.
                return found
            steps = planned = planned if found.violations < fewest else 2 * planned
            values, fewest = found.values, min(fewest, found.violations)
            pays = steps <= max(schedule.STEPS_PER_VIOLATION * found.violations, most)
            if not (found.violations and pays and np.isfinite(found.size)):
                return None if has_simplex else found

    def strategy_improvement(self, start: Array) -> Certificate:
        """Min switches until she plays a best response. Then Max switches, for a new round."""
        game, found, seen = self.game, self._certified(start), set[int]()
        self.counts.update(iterations=1)
        while self._goes_on(found) and (state := hash(found.strategy.tobytes())) not in seen:
            seen.add(state)  # Rounding can undo a switch.
            better = game.best_edges(found.offers)
            gain = found.offers[better] - found.offers[found.strategy]
            improves = (
                gain > 4 * EPS * found.size if found.wrong is None else found.wrong & (gain > 0)
            )
            new_round = not (improves & (game.owner < 0)).any()
            improves = self._chosen(improves & ((game.owner > 0) == new_round), gain)
            self.counts.update(iterations=int(new_round))
            found = self._certified(np.where(improves, better, found.strategy))
        return found

    def value_iteration(self, start: Array) -> Certificate:
        game, found, stalls = self.game, self._certified(start), False
        is_warm = isinstance(self.options.start, str) and self.options.start == "warm"
        values = np.zeros(game.n) if is_warm else found.values
        offers = game.offers(values)
        while not stalls and self._goes_on(found):
            last, values = values, game.owner * game.best(offers)
            offers, stalls = (
                game.offers(values),
                (values == last).all() or not np.isfinite(values).all(),
            )
            self.counts.update(iterations=1)
            if ((greedy := game.best_edges(offers)) != found.strategy).any():
                found = self._certified(greedy)
        return found

    def cold_start(self, name: str) -> Array:
        game = self.game
        if name == "random":
            return game.best_edges(self._draw(Purpose.START, 0, game.m))
        return game.best_edges(game.signed_weight * (name == "warm"))

    def _goes_on(self, found: Certificate) -> bool:
        """Takes a step, if one is due and allowed."""
        if found.meets(self.judge.tolerance) or not found.violations:
            return False
        self._heed_interrupts()
        most = self.options.max_steps
        most = 100_000 + 20 * self.game.m * self.game.n**0.5 if most is None else most
        self.steps, self.is_out_of_steps = self.steps + 1, self.steps >= most
        return not self.is_out_of_steps

    def _chosen(self, improves: Array, gain: Array) -> Array:
        if self.options.switch_rule not in ("best", "random"):
            return improves
        is_best = self.options.switch_rule == "best"
        score = gain if is_best else self._draw(Purpose.SWITCH, self.steps - 1, self.game.n)
        tied = improves & (
            score >= score.max(where=improves, initial=0) * (1 - tolerances.tie(gain))
        )
        return tied & (tied.cumsum() == 1)

    def _draw(self, purpose: Purpose, turn: int, count: int) -> Array:
        return hashes.uniform(self.key, purpose, turn, np.arange(count), np.float64)

    def _heed_interrupts(self) -> None:
        if self.interrupted.is_set():
            raise CancelledError

    def _certified(self, strategy: Array) -> Certificate:
        self._heed_interrupts()
        self.counts.update(evaluations=1)
        return self.judge.certify(strategy)


def solved(
    given: StochasticGame,
    key: Any,
    start: Any,
    options: Options,
    repair: bool,
    interrupted: threading.Event,
) -> Solution | None:
    """One game's solution, or None if the warm start leaves it to the kernels' simplex."""
    folded = sparse_game_of(given)
    (weight,), exponents = float_limits.scaled_rows(folded.weight[None], 1)
    with np.errstate(all="ignore"):
        game = Inequations(folded, weight)
        run = _Run(game, Judge(game, options.tolerance), options, key, interrupted)
        if options.method == "objective":
            found = run.warm_start(has_simplex=fits_the_kernels(sizes_of(given)))
        else:
            first = run.cold_start(start) if isinstance(start, str) else folded.start(start)
            is_strategy = options.method == "strategy"
            found = run.strategy_improvement(first) if is_strategy else run.value_iteration(first)
    if found is None:
        return None
    status, strategy = run.judge.status(found, run.is_out_of_steps), found.strategy.astype(np.int32)
    bound, stats = float(found.error_bound), Stats(**run.counts)
    solution = Solution(found.values, strategy, status, bound, False, False, stats)
    if exponent := exponents.get(0):
        float_limits.unscale(folded, batch := as_one_row(solution), 0, exponent, options.tolerance)
        solution = next(unstacked(batch))
    return finished(given, folded.solution(solution), solution, options, repair)
