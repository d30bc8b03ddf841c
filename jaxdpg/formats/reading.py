"""What a caller asks of a file, and the games and warnings that the file gives under it."""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import Any

from jaxdpg.errors import InvalidGameError
from jaxdpg.formats.text.building import game_of
from jaxdpg.formats.text.draft import Draft
from jaxdpg.games import coefficients
from jaxdpg.games.coefficients import Number
from jaxdpg.games.discounted import Game
from jaxdpg.games.kinds import AnyGame, DiscountedGame, ParityGame, is_batch_of_games
from jaxdpg.games.stochastic.game import StochasticGame

_MOST_WARNINGS = 10  # Per file.
_PARITY = (
    "this is a parity game; to read its priorities as weights, add --priorities-as-weights to "
    "solve, verify or convert (in Python, priorities_as_weights=True)"
)


@dataclasses.dataclass(frozen=True)
class Request:
    """The options of `read`. They are checked at once, so that an error names no file."""

    discount: Any = None
    mean_payoff: bool = False
    priorities_as_weights: bool = False

    def __post_init__(self) -> None:
        if self.discount is not None and self.mean_payoff:
            raise InvalidGameError("a mean-payoff game has no discount: give one or the other")
        if (number := self.discount_as_number) is not None:
            coefficients.discount_as_float(number)

    @property
    def discount_as_number(self) -> Number | None:
        return None if self.discount is None else coefficients.as_number(self.discount, "discount")

    @property
    def asks_for_payoffs(self) -> bool:
        return self.mean_payoff or self.discount is not None

    @property
    def flags(self) -> str:
        """The request as it is typed in a command."""
        given = {
            f"--discount {self.discount}": self.discount is not None,
            "--mean-payoff": self.mean_payoff,
            "--priorities-as-weights": self.priorities_as_weights,
        }
        return " ".join(filter(given.get, given))

    def label(self, file: str) -> str:
        """The file's name with the flags, for messages. Together they identify the game."""
        return f"{file} with {self.flags}" if self.flags else file


@dataclasses.dataclass(frozen=True)
class Reading:
    content: AnyGame | list[AnyGame]  # A game, a batch, or the several games of a text file.
    plain_kind: type | None  # What the file is without any option; None if it needs one.
    warnings: Sequence[str]

    @property
    def is_indexed(self) -> bool:
        """Whether the games are known by their positions in the file."""
        return isinstance(self.content, list) or is_batch_of_games(self.content)

    @property
    def games(self) -> Any:
        """A batch or a list, even of one game."""
        return self.content if self.is_indexed else [self.content]


def of_archive(game: DiscountedGame, request: Request) -> Reading:
    if request.mean_payoff:
        raise InvalidGameError("an .npz holds discounted games, not mean-payoff games")
    kind = _kind(game)
    return Reading(game, kind, list(_unused(request, kind, has_discounts=True, has_weights=True)))


def of_drafts(drafts: Sequence[Draft], request: Request) -> Reading:
    """Turns what a parser found into games, which must all be of one kind."""
    plain_kind = _plain_kind(drafts) if request.flags else None
    unweighted = [draft for draft in drafts if draft.priority and not draft.has_weights()]
    # Energy games are saved as parity games, with signed weights in place of the priorities.
    if request.priorities_as_weights or (
        request.asks_for_payoffs and any(draft.has_impossible_priority() for draft in unweighted)
    ):
        for draft in unweighted:
            draft.use_priorities_as_weights()
    games = [_game(draft, request) for draft in drafts]
    kind = _kind(games[0])
    if any(_kind(game) is not kind for game in games):
        raise InvalidGameError("the file holds games of different kinds; give each kind a file")
    has_discounts = all(draft.has_every_discount() for draft in drafts)
    return Reading(
        games if len(games) > 1 else games[0],
        plain_kind=plain_kind if request.flags else kind,
        warnings=[*_doubts(drafts), *_unused(request, kind, has_discounts, not unweighted)],
    )


def _kind(game: AnyGame) -> type:
    """Chance changes nothing about which options a discounted game takes."""
    return Game if isinstance(game, StochasticGame) else type(game)


def _plain_kind(drafts: Sequence[Draft]) -> type | None:
    kinds = {draft.plain_kind() for draft in drafts}
    return kinds.pop() if len(kinds) == 1 else None


def _game(draft: Draft, request: Request) -> AnyGame:
    try:
        return game_of(draft, request.discount_as_number, request.mean_payoff)
    except InvalidGameError as error:
        causes = [str(error), *(draft.located(*typo) for typo in draft.typos[:1])]
        raise InvalidGameError("; ".join(causes)) from None


def _doubts(drafts: Sequence[Draft]) -> list[str]:
    doubts = {doubt: draft for draft in drafts for doubt in (*draft.typos, *draft.doubts)}
    first = [doubts[doubt].located(*doubt) for doubt in list(doubts)[:_MOST_WARNINGS]]
    rest = len(doubts) - len(first)
    return [*first, f"further warnings are not shown ({rest:,})"] if rest else first


def _unused(request: Request, kind: type, has_discounts: bool, has_weights: bool) -> Iterator[str]:
    """A warning for each option that had no effect."""
    if kind is ParityGame and request.mean_payoff:
        yield f"--mean-payoff is not used, since {_PARITY}"
    if request.discount is not None and (kind is ParityGame or has_discounts):
        why = _PARITY if kind is ParityGame else "every edge has its own"
        yield f"the given discount is not used, since {why}"
    if request.priorities_as_weights and has_weights:
        yield "--priorities-as-weights is not used, since the game has weights of its own"
