"""Independent solutions of parity and mean-payoff games, and random ones to try them on."""

import random
from fractions import Fraction

from jaxdpg import MeanPayoffGame, ParityGame
from tests.support.brute_force import lasso, strategies, tiny_arena


def random_parity_game(seed, most_vertices=4):
    draws = random.Random(seed)
    maximiser, source, target = tiny_arena(draws, most_vertices)
    priority = [draws.randrange(2 * len(maximiser)) for _ in maximiser]
    return ParityGame.from_edges(maximiser, source, target, priority)


def random_mean_payoff_game(seed, most_vertices=4):
    draws = random.Random(seed)
    maximiser, source, target = tiny_arena(draws, most_vertices)
    weight = [Fraction(draws.randint(-3, 3), draws.choice([1, 1, 7])) for _ in source]
    return MeanPayoffGame.from_edges(maximiser, source, target, weight)


def payoffs(game):
    """For each joint strategy, Max's payoff by vertex: in a parity game, minus the winner."""

    def payoff(cycle):
        if isinstance(game, ParityGame):
            return -(max(game.priority[game.source[edge]] for edge in cycle) % 2)
        return sum(game.weight[edge] for edge in cycle) / len(cycle)

    return {s: [payoff(lasso(game, s, v)[1]) for v in range(len(s))] for s in strategies(game)}


def zielonka(game):
    """The winner of each vertex."""
    successors = [set(game.target[game.source == v].tolist()) for v in range(len(game.priority))]

    def attractor(player, goal, alive):
        def is_drawn(v):
            moves = successors[v] & alive
            return moves & goal if game.maximiser[v] == (player == 0) else moves <= goal

        while drawn := set(filter(is_drawn, alive - goal)):
            goal = goal | drawn
        return goal

    def won_by(player, alive):
        if not alive:
            return alive
        top = max(game.priority[v] for v in alive)
        peaks = attractor(top % 2, {v for v in alive if game.priority[v] == top}, alive)
        lost = attractor(1 - top % 2, won_by(1 - top % 2, alive - peaks), alive)
        won = won_by(top % 2, alive - lost) if lost else alive
        return won if player == top % 2 else alive - won

    odd = won_by(1, set(range(len(successors))))
    return [int(v in odd) for v in range(len(successors))]
