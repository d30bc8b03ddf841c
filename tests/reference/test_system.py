import math

import numpy as np
import pytest

from jaxdpg import Game
from jaxdpg.exact.valuation import RationalGame
from jaxdpg.reference.floats.system import FloatSystem
from jaxdpg.reference.rationals.system import RationalSystem

GAME = Game.from_edges([True, False], [1, 0, 1, 0, 0], [0, 1, 1, 0, 1], [3, 1, 2, 4, 4], "1/2")
FLOATS, RATIONALS = FloatSystem(GAME), RationalSystem(RationalGame.of(GAME))


@pytest.mark.parametrize("system", [FLOATS, RATIONALS])
def test_a_vertex_takes_its_first_best_edge_wherever_its_edges_stand(system):
    assert system.least(system.numbers([0, 2, 0, 1, 1])).tolist() == [3, 0]
    assert system.highest(system.weight).tolist() == [3, 4, 3, 4, 4]
    values, greedy = system.sweep(system.numbers([0, 0]))
    assert (values.tolist(), greedy.tolist()) == ([4, 2], [3, 2])


def test_a_strategy_stays_legal_where_floats_have_overflowed():
    assert FLOATS.least(np.array([math.nan, math.nan, math.nan, 5, 7])).tolist() == [3, 0]


def test_only_floats_take_a_tiny_difference_for_a_tie():
    scores, names = [1, 1 + 2**-50], np.arange(2)
    assert [one.best(one.numbers(scores), names) for one in (FLOATS, RATIONALS)] == [0, 1]
