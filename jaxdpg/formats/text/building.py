"""Checks a draft, and builds a game of the right kind from it."""

import contextlib
import string
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from jaxdpg.errors import InvalidGameError
from jaxdpg.formats.text import numerals, typos
from jaxdpg.formats.text.draft import ABSENT, Default, Doubt, Draft, any_given, player_of
from jaxdpg.games import coefficients
from jaxdpg.games.coefficients import Number
from jaxdpg.games.discounted import Game
from jaxdpg.games.kinds import AnyGame, MeanPayoffGame, ParityGame
from jaxdpg.games.stochastic.edges import CHANCE, ChanceError
from jaxdpg.games.stochastic.game import StochasticGame
from jaxdpg.messages import shown

T = TypeVar("T")

_NO_WEIGHT_WITH_CHANCE = ", but a weight, which the edge of a chance vertex cannot have"


def game_of(draft: Draft, discount: Number | None, mean_payoff: bool) -> AnyGame:
    if not draft.names:
        raise InvalidGameError("the game has no vertices")
    player = _per_vertex(draft, draft.player, "player", player_of)
    draft.refuse_dead_ends()
    _doubt_unreached_vertices(draft)
    order = list(draft.player)
    rank = np.argsort(order)
    owners, ends = np.array(player)[order], (rank[draft.source], rank[draft.target])
    arena, names = (owners == 0, *ends), [draft.names[vertex] for vertex in order]
    if CHANCE in player:
        if mean_payoff or draft.priority:
            fault = "is a chance vertex, which a parity or mean-payoff game cannot have"
            fault += "; average rewards with chance are outside the project" * mean_payoff
            raise draft.vertex_fault(player.index(CHANCE), fault)
        try:
            return _with_chance(draft, (owners, *ends), names, discount)
        except ChanceError as error:
            place = draft.vertex_places[order[error.vertex]]
            place = place if error.edge is None else draft.edge_places[error.edge]
            raise draft.fault(place, error) from None
    if _is_parity(draft, payoff_asked=mean_payoff or discount is not None):
        priority = _per_vertex(draft, draft.priority, "priority", _priority)
        if draft.has_weights():
            draft.doubts.append(
                Doubt(
                    "the weights are not used, since priorities make this a parity game; "
                    "--discount or --mean-payoff asks for the weights "
                    "(in Python, discount= or mean_payoff=True)"
                )
            )
        return ParityGame.from_edges(*arena, [priority[vertex] for vertex in order], names)
    weights = _weights(draft, mean_payoff)
    if mean_payoff:
        return _with_numbers(
            draft,
            lambda weight: MeanPayoffGame.from_edges(*arena, weight, names),
            (weights, coefficients.weight_as_fraction),
        )
    return _with_numbers(
        draft,
        lambda weight, discount: Game.from_edges(*arena, weight, discount, names),
        (weights, coefficients.weight_as_float),
        (_discounts(draft, discount), coefficients.discount_as_float),
    )


def _with_chance(
    draft: Draft, graph: tuple[Any, Any, Any], names: list[str], given: Number | None
) -> AnyGame:
    if draft.vertex_weight:
        fault = "has a weight, but with chance vertices only the players' edges have weights"
        raise draft.vertex_fault(next(iter(draft.vertex_weight)), fault)
    chance = draft.chance_vertices()

    def own(column: list[Number], of_chance: bool) -> list[Number]:
        """With 0 at the other kind of edge, unless the file gives that edge a number itself."""
        return [
            "0" if (source in chance) != of_chance and _is_unset(number) else number
            for source, number in zip(draft.source, column, strict=True)
        ]

    probability = [draft.probability.get(edge, ABSENT) for edge in range(len(draft.source))]
    weight, probability = own(draft.weight, of_chance=False), own(probability, of_chance=True)
    ones = {one for one in set(draft.discount) if numerals.value_if_plain(str(one)) == 1}
    discount = [
        ABSENT if source in chance and one in ones else one
        for source, one in zip(draft.source, draft.discount, strict=True)
    ]
    draft.discount = own(discount, of_chance=False)
    if len(set(draft.discount)) == 1 and draft.discount[0] != "0":
        draft.doubts.append(Doubt("the discount is not used on the chance vertices' edges"))
    if ABSENT in weight:
        raise _lack(draft, weight.index(ABSENT), "weight")
    if ABSENT in probability:
        edge = probability.index(ABSENT)
        has_weight = numerals.value_if_plain(str(weight[edge])) != 0
        raise _lack(draft, edge, "probability" + _NO_WEIGHT_WITH_CHANCE * has_weight)
    return _with_numbers(
        draft,
        lambda weight, discount, chance: StochasticGame.from_edges(
            *graph, weight, discount, chance, names
        ),
        (weight, coefficients.weight_as_float),
        (_discounts(draft, given), coefficients.discount_as_float),
        (probability, coefficients.probability_as_float),
    )


def _doubt_unreached_vertices(draft: Draft) -> None:
    """A misspelt source becomes a new vertex, which no edge enters."""
    unreached = draft.absent_from(draft.target)
    suspects = [v for v in unreached if draft.names[v].strip(string.digits)]
    for vertex, twin in sorted(typos.misspelt_vertices(draft.names, suspects)):
        message = draft.about(vertex, f"has no incoming edge, {draft.resembling(twin)}")
        draft.doubts.append(Doubt(message, draft.vertex_places[vertex]))


def _is_parity(draft: Draft, payoff_asked: bool) -> bool:
    if not draft.priority:
        return False
    if payoff_asked:
        return not draft.has_weights()
    if draft.has_discounts():
        raise draft.vertex_fault(
            next(iter(draft.priority)),
            "has a priority, and edges have discounts: the kind of game is ambiguous; "
            "remove one of the two",
        )
    return True


def _weights(draft: Draft, mean_payoff: bool) -> list[Number]:
    if draft.vertex_weight and not any_given(draft.weight):
        _per_vertex(draft, draft.vertex_weight, "weight", str)
        return [draft.vertex_weight[source] for source in draft.source]
    if draft.vertex_weight and mean_payoff:
        raise draft.vertex_fault(
            next(iter(draft.vertex_weight)),
            "has a weight, and so have edges, which is ambiguous; keep one of the two",
        )
    if draft.vertex_weight:
        draft.doubts.append(
            Doubt("the vertices' weights are not used, since edges have weights too")
        )
    if ABSENT in draft.weight:
        raise _lack(draft, draft.weight.index(ABSENT), "weight")
    return draft.weight


def _discounts(draft: Draft, given: Number | None) -> list[Number]:
    default = given if draft.default_discount == ABSENT else draft.default_discount
    if default is not None:
        return [default if own == ABSENT else own for own in draft.discount]
    if not any_given(draft.discount):
        raise InvalidGameError(
            "the game has weights but no discount; --discount gives one, and --mean-payoff "
            "asks for the mean payoff (in Python, discount= and mean_payoff=True)"
        )
    if ABSENT in draft.discount:
        lacked = "discount; --discount gives one (in Python, discount=)"
        raise _lack(draft, draft.discount.index(ABSENT), lacked)
    return draft.discount


def _with_numbers(
    draft: Draft, build: Callable[..., T], *columns: tuple[list[Number], Callable[[Number], object]]
) -> T:
    """Builds a game from columns of numbers. Each comes with the check of a single number."""
    numbers, checks = zip(*columns, strict=True)
    if draft.expects_points:
        with contextlib.suppress(InvalidGameError):
            return build(*numbers)
    # The slow path goes through the numbers one by one, to convert their notation or to find
    # the line of a bad one. Only the file's own numbers decide its notation, not the caller's.
    own = dict.fromkeys(
        [*numbers[0], *draft.discount, draft.default_discount, *draft.probability.values()]
    )
    notation = numerals.Notation(own, draft.expects_points)
    plain = [_each(draft, notation.plain, column) for column in numbers]
    try:
        return build(*plain)
    except ChanceError:
        raise
    except InvalidGameError:
        for check, column in zip(checks, plain, strict=True):
            _each(draft, check, column)
        raise


def _per_vertex(
    draft: Draft, given: dict[int, Any], what: str, parse: Callable[[Any], T]
) -> list[T]:
    vertices = range(len(draft.names))
    if len(given) < len(vertices):
        raise draft.incomplete(next(v for v in vertices if v not in given), what)
    return _each(draft, parse, [given[vertex] for vertex in vertices], _blame_vertex)


def _each(
    draft: Draft,
    parse: Callable[[Any], T],
    values: Sequence[Any],
    blame: Callable[[Draft, int, InvalidGameError], InvalidGameError] | None = None,
) -> list[T]:
    """Parses each distinct value once, since one long default may stand on every edge."""
    parsed = {}
    for value in dict.fromkeys(values):
        try:
            parsed[value] = parse(value)
        except InvalidGameError as error:
            raise (blame or _blame_edge)(draft, values.index(value), error) from None
    return [parsed[value] for value in values]


def _blame_vertex(draft: Draft, vertex: int, cause: InvalidGameError) -> InvalidGameError:
    name = shown(draft.names[vertex])
    return draft.fault(draft.vertex_places[vertex], f"{cause} (vertex {name})")


def _blame_edge(draft: Draft, edge: int, cause: InvalidGameError) -> InvalidGameError:
    return draft.fault(draft.edge_places[edge], f"{cause} (edge {_arrow(draft, edge)})")


def _lack(draft: Draft, edge: int, what: str) -> InvalidGameError:
    return draft.fault(draft.edge_places[edge], f"the edge {_arrow(draft, edge)} has no {what}")


def _arrow(draft: Draft, edge: int) -> str:
    return f"{shown(draft.names[draft.source[edge]])} -> {shown(draft.names[draft.target[edge]])}"


def _priority(text: str) -> int:
    try:
        return numerals.natural(text, "priority")
    except InvalidGameError as error:
        raise InvalidGameError(
            f"{error}; if it is a weight, as in an energy game, give --mean-payoff "
            "(in Python, mean_payoff=True)"
        ) from None


def _is_unset(number: Number) -> bool:
    """R and NumPy fill a table's gaps with NA and nan."""
    return isinstance(number, Default) or str(number).lower() in (ABSENT, "na", "n/a", "nan")
