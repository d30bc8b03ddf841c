import math
import random
from fractions import Fraction

import numpy as np
import pytest
from gmpy2 import mpq

from jaxdpg import Game, random_games
from jaxdpg.exact.finishing import finish, repair
from jaxdpg.exact.rationals import as_fraction
from jaxdpg.exact.valuation import RationalGame
from jaxdpg.reference.rationals.numbers import compare
from tests.support.brute_force import minimax, offsets, outcomes, tiny_game


def loop(weight, discount):
    return Game.from_edges([True], [0], [0], [weight], discount)


def test_every_start_ends_at_the_minimax_and_only_a_wrong_one_changes():
    for seed in range(80):
        game = tiny_game(seed)
        table, exact = outcomes(game), RationalGame.of(game)
        truth = minimax(game, table)
        for start, outcome in table.items():
            assert exact.evaluate(start) == outcome
            values, strategy = finish(exact, start)
            assert values == truth == table[tuple(strategy)]
            assert (tuple(strategy) == start) == (outcome == truth)


def test_repair_rounds_correctly_and_bounds_the_rounding_tightly():
    for seed in range(60):
        game = tiny_game(seed)
        truth = minimax(game, outcomes(game))
        values, _, bound = repair(game, np.zeros(len(truth), int))
        assert values.tolist() == [float(value) for value in truth]
        error = max(abs(Fraction(a) - b) for a, b in zip(values, truth, strict=True))
        assert math.nextafter(bound, -1) < error <= bound


@pytest.mark.parametrize("start", [[-1, -1], [2, 0], [99, 3]])
def test_an_illegal_entry_is_replaced(start):
    game = Game.from_edges([False, True], [0, 1, 1], [0, 1, 0], [1, 0, 0], ["2/3", "1/3", "2/3"])
    values, strategy, bound = repair(game, start)
    assert (values.tolist(), strategy.tolist(), bound) == ([3, 2], [0, 2], 0)


@pytest.mark.parametrize(
    ("weight", "discount", "value", "bound"),
    [
        (1e308, 0.5, math.inf, math.inf),
        (-1e308, 0.5, -math.inf, math.inf),
        (5e-324, "1/5", 5e-324, 5e-324),
        ("0.1", "0.9", 1, 0),
    ],
)
def test_the_ends_of_float64(weight, discount, value, bound):
    values, _, error_bound = repair(loop(weight, discount), [0])
    assert (values[0], error_bound) == (value, bound)


def test_a_random_game_with_float_coefficients_ends_with_no_negative_offset():
    game = random_games(1, 150)[0]
    values, strategy = finish(RationalGame.of(game), np.zeros(150, int))
    found = offsets(game, [as_fraction(value) for value in values])
    assert min(found) == 0
    assert not any(found[edge] for edge in strategy)


@pytest.mark.parametrize("maximiser", [True, False])
def test_a_gain_crosses_a_long_chain_in_one_round(maximiser, monkeypatch):
    vertices, prize = np.arange(3000), 1 if maximiser else -1
    game = Game.from_edges(
        np.full(3000, maximiser),
        np.tile(vertices, 3),
        np.clip(np.r_[vertices, vertices + 1, vertices - 1], 0, 2999),
        np.r_[prize * (vertices == 1500), np.zeros(6000)],
        0.5,
    )
    evaluate, rounds = RationalGame.evaluate, []
    monkeypatch.setattr(RationalGame, "evaluate", lambda *a: rounds.append(1) or evaluate(*a))
    values, _ = finish(RationalGame.of(game), vertices)
    assert values == [mpq(2 * prize, 2 ** abs(v - 1500)) for v in range(3000)]
    assert len(rounds) == 2


def test_a_long_cycle():
    vertices = np.arange(3000)
    game = Game.from_edges(vertices % 2, vertices, (vertices + 1) % 3000, 1 * (vertices == 0), 0.5)
    values, _ = finish(RationalGame.of(game), vertices)
    assert values[0] == 1 / (1 - mpq(1, 2**3000))


def test_long_rationals_compare_rightly_however_close():
    draws = random.Random(0)
    for _ in range(100):
        left = mpq(draws.getrandbits(draws.randint(1, 6000)), draws.getrandbits(3000) + 1)
        left *= draws.choice([-1, 1])
        right = left + mpq(1, 3 ** draws.randint(0, 4000))
        assert (compare(left, right), compare(left, left + 0), compare(right, left)) == (-1, 0, 1)


def test_fractions_hold_python_integers():
    fraction = as_fraction(mpq(-6, 4))
    assert fraction == Fraction(-3, 2)
    assert type(fraction.numerator) is type(fraction.denominator) is int
