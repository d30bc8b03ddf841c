import random

from gmpy2 import mpq

from jaxdpg.exact.valuation import RationalGame
from jaxdpg.reference.rationals.forest import Forest
from jaxdpg.reference.rationals.system import RationalSystem, dot
from tests.support.hard_games import hard_games


def test_directions_and_reduced_costs_invert_the_basis_after_any_exchange():
    draws = random.Random(0)
    for game in map(RationalGame.of, hard_games("zero discounts", 10, 12)):
        rows = RationalSystem(game).rows
        basis = Forest(rows, [edges[0] for edges in game.outgoing])
        for _ in range(30):
            costs = {edge: mpq(draws.randint(-3, 3)) for edge in game.edges}
            reduced_costs = basis.reduced_costs(costs)
            for released in basis.holder:
                direction = basis.direction(released)
                rates = [dot(row, direction) for row in rows]
                assert all(rates[edge] == (edge == released) for edge in basis.holder)
                assert reduced_costs[released] == sum(costs[e] * rates[e] for e in game.edges)
            mends = basis.reduced_costs({(entering := draws.choice(game.edges)): 1})
            basis.exchange(draws.choice([edge for edge in mends if mends[edge]]), entering)
