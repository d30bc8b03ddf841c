"""What `jaxdpg solve` prints: a table of vertices for one game, or a summary of several."""

import itertools
from collections import Counter, defaultdict

import numpy as np

from jaxdpg.cli.console import say, show_table
from jaxdpg.formats.answers import Answer
from jaxdpg.messages import counted
from jaxdpg.options import Options
from jaxdpg.reductions.reducible import ParitySolution
from jaxdpg.runtime.stopwatch import Stopwatch
from jaxdpg.solution import MESSAGES_OF_THE_COMMAND, Status
from jaxdpg.solving.devices import local_devices

_MOST_VERTICES_LISTED = 1000
_MOST_GAMES_LISTED = 20
_PIVOT_COUNTS = ("phase_one_pivots", "phase_two_pivots", "pivots")
_MARKS = {
    "repaired": "floating point was not enough, and exact arithmetic finished the work",
    "redone": "the float32 answer failed its check, and float64 ran anew",
}


class Summary:
    """Tallies any number of games in bounded memory."""

    def __init__(self) -> None:
        self._statuses: Counter[int] = Counter()
        self._marks: Counter[str] = Counter()
        self._histograms: defaultdict[str, Counter[int]] = defaultdict(Counter)
        self._first: Answer | None = None
        self._first_rows: list[list[str]] = []
        self._unusual_rows: list[list[str]] = []

    @property
    def games(self) -> int:
        return self._statuses.total()

    @property
    def all_solved(self) -> bool:
        return self._statuses.keys() <= {Status.OPTIMAL}

    def add(self, answer: Answer) -> None:
        solution = answer.solution
        self._statuses.update(np.ravel(solution.status).tolist())
        self._marks += {mark: int(np.sum(getattr(solution, mark))) for mark in _MARKS}
        for name, counts in vars(solution.stats).items():
            self._histograms[name].update(np.ravel(counts).tolist())
        self._first = self._first or answer[0]
        unusual = (solution.status != Status.OPTIMAL) | solution.repaired | solution.redone
        for rows, indices in (
            (self._first_rows, range(len(answer))),
            (self._unusual_rows, np.flatnonzero(unusual).tolist()),
        ):
            rows += [_row(answer[index]) for index in indices[: _MOST_GAMES_LISTED - len(rows)]]

    def exceptions(self, options: Options) -> list[str]:
        """One sentence for each kind of unsolved game, and for repaired and redone games."""
        causes = dict(_MARKS)
        if options.precision == "exact":
            causes["repaired"] = "--exact finished the work that the step limit had cut short"
        elif options.method != "interior":  # It cannot run in rationals.
            causes["repaired"] += "; --precision exact counts all of it"
        return [
            f"{counted(count, 'game')} unsolved: {MESSAGES_OF_THE_COMMAND[Status(status)]}."
            for status, count in sorted(self._statuses.items())
            if status != Status.OPTIMAL
        ] + [f"{counted(n, 'game')} {mark}: {causes[mark]}." for mark, n in self._marks.items()]

    def show(self, stopwatch: Stopwatch) -> None:
        if self._first and self.games == 1:
            _show_game(self._first)
        else:
            self._show_batch(stopwatch)

    def _show_batch(self, stopwatch: Stopwatch) -> None:
        games, seconds = self.games, stopwatch.working
        rows = self._first_rows if games <= _MOST_GAMES_LISTED else self._unusual_rows
        if rows:
            show_table(["game", "status", "vertices", "edges", "pivots"], rows, left=2)
            if len(rows) == _MOST_GAMES_LISTED < games:
                say(f"The list stops at {len(rows)}; --json or --out gives every game.")
            say()
        show_table(
            ["count per game", "mean", "median", "max"],
            [
                [name.replace("_", " "), *_mean_median_max(histogram)]
                for name, histogram in self._histograms.items()
                if name in _PIVOT_COUNTS or any(histogram)
            ],
        )
        say()
        say(
            f"Solved {self._statuses[Status.OPTIMAL]:,} of {games:,} games in {seconds:.3g} s "
            f"on {local_devices().name}, plus {stopwatch.compiling:.1f} s of compile time."
        )
        pivots = _total(self._histograms["pivots"])
        say(f"Throughput: {_rate(games / seconds)} games/s, {_rate(pivots / seconds)} pivots/s.")


def _show_game(answer: Answer) -> None:
    game, solution = answer.game, answer.solution
    if isinstance(solution, ParitySolution):
        heading, players = "winner", ("1", "0")
        outcomes = [str(winner) for winner in solution.winner]
    else:
        heading, players = "value", ("min", "max")
        outcomes = [v if isinstance(v, str) else f"{v:.12g}" for v in answer.values]
    owners = zip(game.maximiser.tolist(), solution.strategy, strict=True)
    rows = zip(
        game.names,
        (players[flag] if edge >= 0 else "chance" for flag, edge in owners),
        (successor or "" for successor in answer.successors),
        (str(edge) if edge >= 0 else "" for edge in solution.strategy),
        outcomes,
        strict=True,
    )
    listed = itertools.islice(rows, _MOST_VERTICES_LISTED)
    show_table(["vertex", "owner", "moves to", "edge", heading], listed, left=3)
    if (unlisted := len(outcomes) - _MOST_VERTICES_LISTED) > 0:
        say(f"... and {unlisted:,} more; --json or --out gives every vertex.")
    say()
    bound = f"error at most {solution.error_bound:.2g}" if solution.error_bound else "exact"
    say(f"{answer.label}: {_status(answer)}, {bound}")
    counts = vars(solution.stats).items()
    say(", ".join(f"{k.replace('_', ' ')} {n:,}" for k, n in counts if n or k == "pivots"))


def _row(answer: Answer) -> list[str]:
    counts = len(answer.game.maximiser), len(answer.game.source), answer.solution.stats.pivots
    return [answer.label, _status(answer), *(f"{count:,}" for count in counts)]


def _status(answer: Answer) -> str:
    marks = [mark for mark in _MARKS if getattr(answer.solution, mark)]
    return ", ".join([answer.status.name.lower().replace("_", " "), *marks])


def _total(histogram: Counter[int]) -> int:
    return sum(value * games for value, games in histogram.items())


def _mean_median_max(histogram: Counter[int]) -> list[str]:
    values, games = zip(*sorted(histogram.items()), strict=True)
    median = np.quantile(values, 0.5, weights=games, method="inverted_cdf")
    return [f"{_total(histogram) / sum(games):,.2f}", f"{median:,}", f"{values[-1]:,}"]


def _rate(number: float) -> str:
    return f"{number:,.0f}" if number >= 100 else f"{number:.3g}"
