"""Small games with chance, and a check of their values that folds nothing."""

from fractions import Fraction

import numpy as np

from jaxdpg import StochasticGame, random_games
from jaxdpg.games.coefficients import exact
from jaxdpg.games.discounted import given_discounts, given_probabilities, given_weights
from jaxdpg.games.stochastic.sparse import sparse_game_of


def graph(players, moves, chances, discount="0.9"):
    """From {name: player}, (source, target, weight) and (source, target, probability)."""
    names = list(dict.fromkeys([*players, *(source for source, *_ in chances)]))
    source, target, numbers = zip(*moves, *chances, strict=True)
    return StochasticGame.from_edges(
        [players.get(name, -1) for name in names],
        *([names.index(name) for name in ends] for ends in (source, target)),
        [*numbers[: len(moves)], *[None] * len(chances)],
        discount,
        [*[None] * len(moves), *numbers[len(moves) :]],
        names,
    )


def chain(depth):
    """Each link goes on, or ends at one of two players."""
    links = [(f"c{i}", f"c{i + 1}", "0.999") for i in range(depth)]
    exits = [(f"c{i}", "ab"[i % 2], "0.001") for i in range(depth)]
    moves = [("a", "c0", 1), ("a", "a", "0.3"), ("b", "c1", -2), ("b", "a", 3)]
    return graph({"a": 0, "b": 1}, moves, [*links, *exits, (f"c{depth}", "a", 1)])


def tangle(seed, discount="0.9"):
    """Four players, and chance vertices that lead anywhere, cycles and diamonds included."""
    rng = np.random.default_rng(seed)
    players = {name: int(rng.integers(2)) for name in "abcd"}
    everyone = [*players, *(f"c{i}" for i in range(8))]
    moves = [
        (v, str(to), int(rng.integers(-9, 10))) for v in players for to in rng.choice(everyone, 3)
    ]
    chances = [
        (vertex, str(to), Fraction(share, 7))
        for at, vertex in enumerate(everyone[4:], 4)
        for to, share in zip(
            [everyone[rng.integers(at)], *rng.choice(everyone, 2)], (1, 2, 4), strict=True
        )
    ]
    return graph(players, moves, chances, discount)


def jackpot(safe):
    """The gamble is worth 0.9, through a chance of 1e-9 of a payoff of 1e9."""
    moves = [("a", "end", safe), ("a", "c", 0), ("win", "end", 10**9), ("end", "end", 0)]
    chances = [("c", "win", "0.000000001"), ("c", "end", "0.999999999")]
    return graph({"a": 0, "win": 0, "end": 0}, moves, chances)


def sticky_cycle():
    """Two chance vertices that let go of a play once in 1e12 moves."""
    stay, leave = 1 - Fraction(1, 10**12), Fraction(1, 10**12)
    chances = [("c", "d", stay), ("c", "a", leave), ("d", "c", stay), ("d", "b", leave)]
    return graph({"a": 0, "b": 1}, [("a", "c", 1), ("a", "b", 2), ("b", "d", -5)], chances)


def tied(seed):
    """Weights of -1, 0 or 1 and fair dice, so that many actions are worth the same."""
    game = random_games(1, 6, family="stochastic", outcomes=2, seed=seed)[0]
    numbers = game.weight.round(), "0.5", (game.probability > 0) / 2
    return StochasticGame.from_edges(game.player, game.source, game.target, *numbers)


HARD = {
    "a chain of 2,000": chain(2000),
    "a gamble that pays": jackpot("0.899999"),
    "a gamble that does not": jackpot("0.900001"),
    "a sticky cycle": sticky_cycle(),
    **{f"tangle {seed}": tangle(seed) for seed in range(6)},
    **{f"ties {seed}": tied(seed) for seed in range(4)},
    **{f"discount {d}": tangle(7, d) for d in ("0", "0.999999", "0.999999999999")},
}


def is_value(game, values, strategy):
    """Whether exact values satisfy every vertex's equation, as only the game's value does."""
    numbers = (given_weights(game), given_discounts(game), given_probabilities(game))
    weight, discount, probability = ([exact(one) for one in column] for column in numbers)
    edges = [[] for _ in values]
    for edge, source in enumerate(game.source):
        edges[source].append(edge)
    for vertex, player in enumerate(game.player):
        ahead = {edge: values[game.target[edge]] for edge in edges[vertex]}
        if player < 0:
            holds = not sum(probability[e] * (v - values[vertex]) for e, v in ahead.items())
            holds &= strategy[vertex] == -1
        else:
            worth = {e: weight[e] + discount[e] * v for e, v in ahead.items()}
            holds = values[vertex] == (max, min)[player](worth.values()) == worth[strategy[vertex]]
        if not holds:
            return False
    return True


def forest_management():
    """Wait or cut. Its values at discount 0.9 are 26.244, 29.484 and 33.484, by always waiting."""
    wait = [[0.1, 0.9, 0], [0.1, 0, 0.9], [0.1, 0, 0.9]]
    transitions = np.stack([wait, [[1, 0, 0]] * 3], axis=1)
    return transitions, np.array([[0.0, 0], [0, 1], [4, 2]])


def assert_same_process(found, expected):
    """The same actions, numbers and distributions, however they are stored."""
    found, expected = (
        (
            game.source,
            game.strategy(np.arange(len(game.source))),
            game.weight,
            game.discount,
            game.chances[game.row].toarray(),
        )
        for game in map(sparse_game_of, (found, expected))
    )
    for one, other in zip(found, expected, strict=True):
        np.testing.assert_allclose(one, other, rtol=1e-15, strict=True)
