"""Pauses: they change no result, and they let Ctrl-C stop the work and not only the wait for it."""

import threading
from concurrent.futures import CancelledError
from types import SimpleNamespace

import jax
import numpy as np
import pytest

import jaxdpg
from jaxdpg.kernels.run import Stage
from jaxdpg.kernels.settings import Instance
from jaxdpg.kernels.tables import first_run
from jaxdpg.solving import dealing, devices, stages
from tests.support.hard_games import chain

# Bland's rule takes hours on this game, and one choice by greatest improvement takes seconds.
LONG = jaxdpg.random_games(1, 20_000)[0]
GAMES = [*jaxdpg.random_games(4, 20, degree=(1, 4), discount=0.999), chain(40)]
EDGES_A_SECOND = 2**27  # A move takes a core 3 to 10 ns for each edge.


@pytest.mark.parametrize("pivot_rule", ["bland", "greatest-improvement"])
def test_an_interrupt_leaves_less_than_a_second_of_work(monkeypatch, pivot_rule):
    stepping, interrupted, stopped = (threading.Event() for _ in range(3))
    advance, finish, moves_after = stages.Passage.advance, stages.Passage.finish, []

    def on_a_steady_clock(passage, stage, work):
        # The worst moment is just before a call, once calls have grown to their full length.
        seconds = work * passage.games.weight.shape[1] / EDGES_A_SECOND
        if stage == Stage.STEP and seconds > 0.2:
            stepping.set()
            assert interrupted.wait(600)
        advance(passage, stage, work)
        if interrupted.is_set():
            moves_after.append(first_run(passage.runs).counts.work)
        return seconds

    def watched(passage, event, *rest):
        threading.Thread(target=lambda: event.wait(600) and interrupted.set(), daemon=True).start()
        with pytest.raises(CancelledError):
            finish(passage, event, *rest)
        stopped.set()

    def interrupted_wait(futures):
        while not stepping.wait(0.1):
            assert not any(future.done() for future in futures), next(iter(futures)).exception()
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(stages.Passage, "advance", on_a_steady_clock)
        patch.setattr(stages.Passage, "finish", watched)
        patch.setattr(dealing, "as_completed", interrupted_wait)
        with pytest.raises(KeyboardInterrupt):
            jaxdpg.solve(LONG, start="first", pivot_rule=pivot_rule)
        assert stopped.wait(600)
    (moves,) = moves_after
    assert 0 < moves * len(LONG.source) < EDGES_A_SECOND / 2
    assert jaxdpg.solve(jaxdpg.random_games(3, 9), start="first").stats.pivots.all()


@pytest.mark.parametrize(("edges", "most_seconds"), [(2**20, 1), (2**22, 1), (2**24, 4)])
def test_a_huge_games_calls_are_short_yet_not_spent_on_setting_up(edges, most_seconds):
    moves, seconds = [], []

    class Passage(stages.Passage):
        def advance(self, stage, work):
            moves.append(work)
            self.due = self.due if sum(moves) < 1000 else []
            seconds.append((8 + work) * edges / EDGES_A_SECOND)  # Setting up takes 8 moves' time.
            return seconds[-1]

    array = jax.ShapeDtypeStruct((1, edges), np.int32)
    games = Instance((array,) * 5, np.zeros(1, np.uint32))
    Passage(SimpleNamespace(devices=devices.local_devices()), games, None, [Stage.CERTIFY]).finish(
        None
    )
    assert 8 * len(moves) < sum(moves)
    assert max(seconds) <= most_seconds


def test_a_pause_cuts_short_only_a_round_that_has_grown_long(monkeypatch):
    advance, evaluations = stages.Passage.advance, []

    def one_move(passage, stage, work):
        seconds = advance(passage, stage, 1)
        if stage == Stage.CERTIFY:
            evaluations.append(first_run(passage.runs).counts.evaluations)
        return seconds

    monkeypatch.setattr(stages.Passage, "advance", one_move)
    rounds = jaxdpg.solve(jaxdpg.random_games(1, 60)[0]).stats.evaluations
    assert rounds > 1
    assert evaluations == list(range(1, rounds + 1))
    evaluations.clear()
    jaxdpg.solve(chain(60))
    assert len(evaluations) > len(set(evaluations)) + 1  # One repeat is the review.


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"start": "random", "noise": 0.5},
        {"start": "first", "phase_one": "dual", "updates": "every-pivot"},
        {"start": "first", "pivot_rule": "greatest-improvement"},
        {"start": "first", "switch_rule": "look-ahead"},
        {"method": "strategy"},
    ],
    ids=str,
)
def test_a_pause_after_every_move_changes_nothing(monkeypatch, options):
    expected = jaxdpg.solve(GAMES, **options)
    monkeypatch.setattr(devices.Devices, "first_work", lambda *_: 1)
    monkeypatch.setattr(stages, "_SLICE_SECONDS", 0)
    paused = jaxdpg.solve(GAMES, **options)
    np.testing.assert_equal(jax.tree.leaves(paused), jax.tree.leaves(expected))
