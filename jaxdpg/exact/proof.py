"""Proves a claimed solution of a discounted game, without solving the game.

The game's value is at least what Max's claimed strategy secures against every reply, and at most
what Min's concedes. A claim is proven if its values, and the outcome of its joint strategy, are
within its error bound of everything between those two.
"""

from typing import Any

from jaxdpg.exact.chance import RationalChanceGame, in_rationals
from jaxdpg.exact.claims import Claim
from jaxdpg.exact.rationals import Rational, shown
from jaxdpg.exact.strategy_improvement import best_reply
from jaxdpg.exact.valuation import RationalGame
from jaxdpg.exact.verdict import Verdict, blame, player
from jaxdpg.games.kinds import DiscountedGame
from jaxdpg.reference.rationals.numbers import compare


def verify_discounted(game: DiscountedGame, solution: Any) -> Verdict:
    exact = in_rationals(game)
    if isinstance(exact, RationalChanceGame):
        claim, strategy = exact.claim_of(game, solution)
        values, bound, game = claim.values(), claim.error_bound(), exact.graph
    else:
        claim = Claim(game, exact, solution)
        values, bound, strategy = claim.values(), claim.error_bound(), claim.strategy()
    if isinstance(strategy, Verdict):
        return strategy
    quality = f"within {shown(bound)} of optimal" if bound else "exactly optimal"
    proven = Verdict(True, f"the values and the strategy are {quality}")
    # Try the cheap test first, except on exact values: they are long, which makes it the slow one.
    if bound > 0 and _residual_bound(exact, strategy, values) <= bound:
        return proven

    outcome = exact.evaluate(strategy)
    lower, _ = best_reply(exact, strategy, outcome, maximiser=False)
    upper, _ = best_reply(exact, strategy, outcome, maximiser=True)
    lower, upper, earned = map(exact.shown_values, (lower, upper, outcome))
    if all(
        compare(high, claimed + bound) <= 0 <= compare(low + bound, claimed)
        for column in (values, earned)
        for low, high, claimed in zip(lower, upper, column, strict=True)
    ):
        return proven
    vertex = max(range(len(values)), key=lambda v: abs(values[v] - earned[v]))
    if lower != upper and (bound == 0 or abs(values[vertex] - earned[vertex]) <= bound):
        return _blame_strategy(game, exact, outcome, bound)
    fault = f"yields {shown(earned[vertex])}, not {shown(values[vertex])}"
    fault += f" +/- {shown(bound)}" if bound else ""
    if vertex not in (players := exact.of_players(range(len(values)))):
        return Verdict(False, f"the chance vertex {game.names[vertex]} {fault}")
    return _blame(game, exact, strategy[players.index(vertex)], f"is chosen and {fault}")


def _blame(game: Any, exact: RationalGame, edge: int, fault: str) -> Verdict:
    return blame(game, exact.moves[edge] if isinstance(exact, RationalChanceGame) else edge, fault)


def _residual_bound(game: RationalGame, strategy: list[int], claimed: list[Rational]) -> Rational:
    """A bound on all errors from one pass over the edges, with no long numbers.

    If `rise` is added to all values, no edge of Max or of the strategy is worth more than its
    source. If `fall` is subtracted, no edge of Min or of the strategy is worth less. So both the
    game's value and the strategy's outcome lie between those two valuations. A chance vertex
    may be further off by as much as it differs from the mean of where it leads.
    """
    values, rise, fall = game.of_players(claimed), 0, 0
    for edge, source in enumerate(game.source):
        shift = (game.worth(edge, values) - values[source]) / (1 - game.discount[edge])
        if game.maximiser[source] or strategy[source] == edge:
            rise = max(rise, shift)
        if not game.maximiser[source] or strategy[source] == edge:
            fall = max(fall, -shift)
    means = zip(game.shown_values(values), claimed, strict=True)
    return rise + fall + max(abs(mean - value) for mean, value in means)


def _blame_strategy(
    game: Any, exact: RationalGame, outcome: list[Rational], bound: Rational
) -> Verdict:
    """Names the edge with the most negative offset under the strategy's outcome."""
    gains = {}
    for edge, source in enumerate(exact.source):
        worth = exact.worth(edge, outcome)
        if compare(worth, outcome[source]) == (1 if exact.maximiser[source] else -1):
            gains[edge] = abs(worth - outcome[source])
    edge = max(gains, key=gains.__getitem__)
    owner = player(exact.maximiser[exact.source[edge]])
    fault = f"is better for {owner} than the chosen edge, by {shown(gains[edge])}"
    excess = f", too much to prove an error of at most {shown(bound)}" if bound else ""
    return _blame(game, exact, edge, fault + excess)
