"""Objective improvement in rationals ends, and is right, however degenerate the game."""

import itertools

import numpy as np
import pytest

import jaxdpg
from jaxdpg.exact.valuation import RationalGame
from jaxdpg.options import CHOICES, Options
from jaxdpg.reference import objective
from jaxdpg.reference.methods import run_method
from jaxdpg.reference.rationals.arithmetic import Rationals
from jaxdpg.reference.rationals.numbers import Perturbed
from jaxdpg.reference.simplex import Pivot
from tests.support.brute_force import minimax, outcomes, tiny_game
from tests.support.hard_games import DELICATE, SETTLED, hard_games
from tests.support.rules import at_random

ZERO = Perturbed(0, 0)
AXES = ("pivot_rule", "switch_rule", "phase_one", "updates")
EVERY_CHOICE = [
    dict(zip(AXES, chosen, strict=True))
    for chosen in itertools.product(*(CHOICES[axis] for axis in AXES))
]


def run_exactly(game, options):
    return run_method(Rationals(RationalGame.of(game)), options)


def is_solved(game, run):
    claim = {
        "values": dict(zip(game.names, map(str, run.system.valuation(run.strategy)), strict=True))
    }
    claim["edges"] = dict(zip(game.names, run.strategy.tolist(), strict=True))
    return jaxdpg.verify(game, claim | {"error_bound": 0})


@pytest.mark.parametrize("noise", [None, 0, 0.5])
def test_tiny_games_get_the_values_of_brute_force(noise):
    for seed, options in enumerate(2 * EVERY_CHOICE):
        game = tiny_game(seed)
        run = run_exactly(game, Options(start="first", noise=noise, **options))
        assert run.system.valuation(run.strategy).tolist() == minimax(game, outcomes(game))


@pytest.mark.parametrize("kind", SETTLED | DELICATE)
def test_hard_games_end_in_one_search(kind):
    choices = itertools.islice(itertools.cycle(EVERY_CHOICE), len(kind), None, 7)
    for game, options in zip(hard_games(kind, 8, 16), choices, strict=False):
        run = run_exactly(game, Options(start="random", **options))
        assert is_solved(game, run)
        assert not run.counts["restarts"]


def test_too_much_noise_is_mended_by_a_restart():
    game = jaxdpg.random_games(1, 14)[0]
    run = run_exactly(game, Options(start="first", noise=1))
    assert is_solved(game, run)
    assert run.counts["restarts"] == 1


def test_a_search_that_cycles_is_restarted(monkeypatch):
    choose = objective.Chooser.choose

    def stands_still_at_first(chooser, corner, costs):
        still = Pivot(0, corner.basis[0], ZERO, np.zeros(corner.system.m, object)), lambda: None
        return choose(chooser, corner, costs) if chooser._run.counts["restarts"] else still

    monkeypatch.setattr(objective.Chooser, "choose", stands_still_at_first)
    game = jaxdpg.random_games(1, 14)[0]
    run = run_exactly(game, Options(start="first"))
    assert is_solved(game, run)
    assert run.counts["restarts"] == 1


def test_a_true_cycle_is_noticed_at_the_same_pivot_as_in_earlier_releases():
    game = hard_games("shifted", 38, 18)[-1]
    run = run_exactly(game, Options(start="random", seed=470, noise=0, switch_rule=at_random))
    assert is_solved(game, run)
    assert [run.counts[name] for name in ("pivots", "linear_programs", "restarts")] == [24, 16, 1]


@pytest.mark.parametrize("switch_rule", CHOICES["switch_rule"])
def test_each_minimum_is_below_the_last_even_at_ties(monkeypatch, switch_rule):
    minima, solve = [], objective.Search.linear_programming

    def recorded(search):
        solve(search)
        assert min(search.corner.offsets) == ZERO
        minima.append(sum((search.corner.offsets[edge] for edge in search.run.strategy), ZERO))

    monkeypatch.setattr(objective.Search, "linear_programming", recorded)
    for game in jaxdpg.random_games(8, 16, degree=2, family="integer"):
        minima.clear()
        run_exactly(game, Options(start="first", switch_rule=switch_rule))
        assert minima[-1] == ZERO
        assert all(later < earlier for earlier, later in itertools.pairwise(minima))
