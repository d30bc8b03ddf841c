"""Strategy improvement in rationals, from a strategy that is usually right or nearly so.

Min improves until she has a best reply, then Max improves once, and so on (Hoffman and Karp).
A switch is strictly better, so each player's valuations are monotone and no strategy recurs.
"""

import heapq
from collections.abc import Sequence

from jaxdpg.exact.rationals import Rational
from jaxdpg.exact.valuation import RationalGame
from jaxdpg.reference.rationals.numbers import compare

Choices = Sequence[Sequence[int]]  # The edges that each vertex may take.


def optimise(game: RationalGame, start: Sequence[int]) -> tuple[list[Rational], list[int]]:
    """The game's values and a co-optimal strategy, which is `start` itself if that is one."""
    strategy, values = list(start), game.evaluate(start)
    while True:
        values, strategy = best_reply(game, strategy, values, maximiser=False)
        if not (improvable := _improvable(game, strategy, values, maximiser=True)):
            return values, strategy
        strategy = _switch(game, game.outgoing, strategy, values, improvable)
        values = game.evaluate(strategy)


def best_reply(
    game: RationalGame, strategy: list[int], values: list[Rational], *, maximiser: bool
) -> tuple[list[Rational], list[int]]:
    """One player's best reply to the other's moves. `values` is the valuation of `strategy`."""
    while improvable := _improvable(game, strategy, values, maximiser=maximiser):
        choices = game.holding(not maximiser, strategy)
        strategy = _switch(game, choices, strategy, values, improvable)
        values = game.evaluate(strategy)
    return values, strategy


def _improvable(
    game: RationalGame, strategy: list[int], values: list[Rational], *, maximiser: bool
) -> list[int]:
    """The player's vertices at which an edge has a negative offset."""
    return [
        vertex
        for vertex, edges in enumerate(game.outgoing)
        if game.maximiser[vertex] == maximiser
        and _best(game, edges, strategy[vertex], values[vertex], values)[0] != strategy[vertex]
    ]


def _switch(
    game: RationalGame,
    choices: Choices,
    strategy: list[int],
    values: list[Rational],
    improvable: list[int],
) -> list[int]:
    """Switches the improvable vertices, and passes their gains on to their predecessors.

    Plain switching moves a gain back by one edge per round, so a chain would take one round per
    vertex. Here every vertex that a gain reaches chooses again, once, after its successors. The
    result is still an improvement: the values move in one direction only, and never pass those
    that the new strategy secures.
    """
    strategy, values = list(strategy), list(values)
    order = game.postorder(dict(enumerate(choices)))
    rank = {vertex: position for position, vertex in enumerate(order)}
    predecessors: list[list[int]] = [[] for _ in game.vertices]
    for vertex, edges in enumerate(choices):
        for edge in edges:
            predecessors[game.target[edge]].append(vertex)
    reached, heap = set(improvable), sorted(rank[vertex] for vertex in improvable)
    while heap:
        vertex = order[heapq.heappop(heap)]
        worth = game.worth(strategy[vertex], values)
        strategy[vertex], worth = _best(game, choices[vertex], strategy[vertex], worth, values)
        if compare(worth, values[vertex]):
            values[vertex] = worth
            for predecessor in set(predecessors[vertex]) - reached:
                reached.add(predecessor)
                heapq.heappush(heap, rank[predecessor])
    return strategy


def _best(
    game: RationalGame, edges: Sequence[int], held: int, worth: Rational, values: list[Rational]
) -> tuple[int, Rational]:
    """The owner's best edge and its worth. On a tie, the current edge `held` stays."""
    best, better = held, 1 if game.maximiser[game.source[held]] else -1
    for edge in edges:
        if edge != held:
            # Comparing long rationals is far cheaper than reducing their difference, the offset.
            other = game.worth(edge, values)
            if compare(other, worth) == better:
                best, worth = edge, other
    return best, worth
