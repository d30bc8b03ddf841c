"""Seeded games that are nothing like the uniform random ones."""

import numpy as np

from jaxdpg import Game


def _random(rng, n):
    source = np.repeat(np.arange(n), rng.integers(1, 6, n))
    return rng.permutation(source), rng.integers(0, n, len(source))


def _parallel(rng, n):
    source = np.repeat(np.arange(max(1, n // 6)), 12)
    return source, rng.integers(0, source[-1] + 1, len(source))


def _ladder(rng, n):
    source = np.repeat(np.arange(n), 2)
    return source, np.minimum(source + np.tile([1, 2], n), n - 1)


def _cycle(rng, n):
    source = np.repeat(np.arange(n), 2)
    return source, (source + np.tile([1, rng.choice([-1, 0, 1])], n)) % n


def _hub(rng, n):
    spokes = np.arange(n)
    return np.r_[0 * spokes, spokes, spokes], np.r_[spokes, 0 * spokes, rng.integers(0, n, n)]


def _with_pit(rng, n):
    """The last edge is the only one of the last vertex, and a loop."""
    source = np.r_[np.repeat(np.arange(n - 1), 3), n - 1]
    return source, np.r_[rng.integers(0, n, 3 * n - 3), n - 1]


def _halves(rng, n):
    source = np.repeat(np.arange(n // 2 * 2), 3)
    return source, rng.integers(0, n // 2, len(source)) + n // 2 * (source >= n // 2)


def _real(rng, m):
    return rng.uniform(-1, 1, m)


def _integers(rng, m):
    return rng.integers(-1, 2, m)


def _sparse(rng, m):
    return 1.0 * (rng.random(m) < 0.03) * rng.choice([-1, 1], m)


def _ordinary(rng, m):
    return rng.choice([0.1, 0.5, 0.9, 0.99, 0.9999])


# Kinds that floating point must settle alone: (graph, weights, discounts).
SETTLED = {
    "real": (_random, _real, lambda rng, m: rng.uniform(0, 1, m)),
    "ties": (_random, _integers, _ordinary),
    "sparse weights": (_random, _sparse, _ordinary),
    "zero weights": (_random, lambda rng, m: np.zeros(m), _ordinary),
    "equal weights": (_random, lambda rng, m: np.full(m, 0.3), _ordinary),
    "parallel edges": (_parallel, _integers, _ordinary),
    "zero discounts": (_random, _integers, lambda rng, m: rng.choice([0, 0.5, 0.9], m)),
    "tiny discounts": (_random, _real, lambda rng, m: rng.choice([1e-8, 1e-3])),
    "huge": (_random, lambda rng, m: _real(rng, m) * rng.choice([1e150, 1e300]), _ordinary),
    "tiny": (_random, lambda rng, m: _integers(rng, m) * rng.choice([1e-150, 1e-300]), _ordinary),
    "shifted": (
        _random,
        lambda rng, m: _integers(rng, m) + rng.choice([1e3, 1e9, 1e14]),
        _ordinary,
    ),
    "ladder": (_ladder, _real, _ordinary),
    "tied ladder": (_ladder, _sparse, _ordinary),
    "cycle": (_cycle, _real, _ordinary),
    "tied cycle": (_cycle, _integers, _ordinary),
    "hub": (_hub, _integers, _ordinary),
}
# Kinds that may need the exact last resort.
DELICATE = {
    "near ties": (_random, lambda rng, m: _integers(rng, m) + 1e-12 * _real(rng, m), _ordinary),
    "near one": (_random, _real, lambda rng, m: 1 - 1e-9),
    "mixed discounts": (_random, _real, lambda rng, m: rng.choice([0, 1e-8, 0.5, 1 - 1e-9], m)),
    "penalties": (_random, lambda rng, m: _real(rng, m) * rng.choice([1, 1, 1e12], m), _ordinary),
}
# Kinds in which some vertices are worth far less than others.
SCALED = {
    "pit": (
        _with_pit,
        lambda rng, m: np.r_[_real(rng, m - 1), rng.choice([-1e12, 1e12, -1e100])],
        _ordinary,
    ),
    "unequal halves": (
        _halves,
        lambda rng, m: _real(rng, m) * np.repeat([1, 1e15], m // 2),
        _ordinary,
    ),
    "fading ladder": (_ladder, lambda rng, m: _real(rng, m) * 0.01 ** np.arange(m), _ordinary),
    "all scales": (
        _random,
        lambda rng, m: _real(rng, m) * 10.0 ** rng.integers(-30, 30, m),
        _ordinary,
    ),
}


def hard_games(kind, count, largest):
    graph, weights, discounts = (SETTLED | DELICATE | SCALED)[kind]
    games = []
    for index in range(count):
        rng = np.random.default_rng([index, *kind.encode()])
        source, target = graph(rng, rng.integers(largest // 4 + 1, largest + 1))
        maximiser = rng.random(source.max() + 1) < rng.choice([0, 0.5, 0.5, 0.5, 1])
        edges = len(source)
        games.append(
            Game.from_edges(maximiser, source, target, weights(rng, edges), discounts(rng, edges))
        )
    return games


def chain(n):
    """Max gains by leaving each loop, but the warm start learns so one vertex at a time."""
    source = np.repeat(np.arange(n), 2)
    target = np.minimum(source + np.tile([0, 1], n), n - 1)
    return Game.from_edges([True] * n, source, target, np.r_[[0, -1] * (n - 1), 99, 99], 0.999)
