"""What a parser has found in a file, still as text, and where it found it."""

import contextlib
import functools
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from jaxdpg.errors import InvalidGameError
from jaxdpg.formats.text import numerals, typos
from jaxdpg.formats.text.names import composed
from jaxdpg.games import validation
from jaxdpg.games.coefficients import Number
from jaxdpg.games.discounted import Game
from jaxdpg.games.kinds import ParityGame
from jaxdpg.games.stochastic.edges import CHANCE
from jaxdpg.messages import shown

ABSENT = ""  # A missing value: an empty cell, or an attribute that Graphviz writes as unset.
NO_GAME = "the file holds no game"

_PLAYERS = (
    dict.fromkeys(["0", "max", "maximiser", "maximizer"], 0)
    | dict.fromkeys(["1", "min", "minimiser", "minimizer"], 1)
    | dict.fromkeys(["-1", "chance", "random", "nature"], CHANCE)
)


@functools.lru_cache(maxsize=16)
def player_of(text: str) -> int:
    word = text.translate(numerals.TYPOGRAPHIC).strip().lower()
    if (number := numerals.whole(word.removeprefix("-"))) is not None:
        word = "-" * word.startswith("-") + str(number)
    if word not in _PLAYERS:
        raise InvalidGameError(
            f"the player {shown(text)} is neither 0 (max) nor 1 (min), nor -1 (chance)"
        )
    return _PLAYERS[word]


class Default(str):
    """A number that an edge has only by default, which with chance may not apply to it."""

    __slots__ = ()


class Doubt(NamedTuple):
    """Something to warn the user of."""

    message: str
    place: int | None = None


class Draft:
    """The vertices and edges of a file, with their attributes still as text. A parser fills it in.

    Each has a place, such as its offset in the text, which `line_of` turns into a line number when
    an error needs one.
    """

    def __init__(
        self, line_of: Callable[[int], int] | None = None, usual: Callable[[str], str] = composed
    ) -> None:
        self._line_of = line_of
        self._usual = usual  # Maps equivalent spellings of a name to one.
        self.vertices: dict[str, int] = {}  # Vertex numbers, under every spelling seen.
        self.names: list[str] = []
        self.vertex_places: list[int] = []
        self.player: dict[int, str] = {}  # The game's vertices come in this order.
        self.priority: dict[int, str] = {}
        self.vertex_weight: dict[int, Number] = {}
        self.source: list[int] = []
        self.target: list[int] = []
        self.weight: list[Number] = []
        self.discount: list[Number] = []
        self.probability: dict[int, Number] = {}  # Of the few edges that have one.
        self.edge_places: list[int] = []
        self.default_discount: Number = ABSENT
        self.expects_points = True  # Whether 1.234 is a decimal if no other number shows it.
        self.doubts: list[Doubt] = []
        self.typos: list[Doubt] = []  # Doubts that may also explain why the file is refused.

    def vertex(self, name: str, place: int) -> int:
        """The number of the vertex with this name, which is added if it is new."""
        vertex = self.vertices.get(name)
        if vertex is None:
            usual = self._usual(name)
            vertex = self.vertices[name] = self.vertices.setdefault(usual, len(self.names))
            if vertex == len(self.names):
                self.names.append(usual)
                self.vertex_places.append(place)
        return vertex

    def add_edge(
        self, source: int, target: int, weight: Number, discount: Number, place: int
    ) -> None:
        self.source.append(source)
        self.target.append(target)
        self.weight.append(weight)
        self.discount.append(discount)
        self.edge_places.append(place)

    def located(self, message: object, place: int | None) -> str:
        if self._line_of is None or place is None:
            return str(message)
        return f"line {self._line_of(place)}: {message}"

    def fault(self, place: int, cause: object) -> InvalidGameError:
        return InvalidGameError(self.located(cause, place))

    def vertex_fault(self, vertex: int, predicate: str) -> InvalidGameError:
        return self.fault(self.vertex_places[vertex], self.about(vertex, predicate))

    def refuse_dead_ends(self) -> None:
        if dead_ends := self.absent_from(self.source):
            raise self.incomplete(dead_ends[0], "outgoing edge")

    def absent_from(self, ends: list[int]) -> list[int]:
        """The vertices that are missing from the edges' sources, or from their targets."""
        degrees = np.bincount(np.array(ends, int), minlength=len(self.names))
        return list(np.flatnonzero(degrees == 0).tolist())

    def note_unknown(
        self, name: str, known: Sequence[str], given: Collection[str], place: int
    ) -> None:
        """Takes note of an attribute or column that is ignored, if it looks like a known one."""
        if intended := typos.intended_attribute(name, known, given):
            message = f"'{shown(name)}' is ignored, but looks like '{intended}'"
            self.typos.append(Doubt(message, place))

    def has_every_discount(self) -> bool:
        if self.default_discount != ABSENT or ABSENT not in self.discount:
            return True
        chance = self.chance_vertices()
        edges = zip(self.source, self.discount, strict=True)
        return bool(chance) and all(source in chance or own != ABSENT for source, own in edges)

    def has_weights(self) -> bool:
        return bool(self.vertex_weight) or any_given(self.weight)

    def has_impossible_priority(self) -> bool:
        return any(numerals.whole(text.strip()) is None for text in set(self.priority.values()))

    def plain_kind(self) -> type | None:
        """The kind of game that this is without any option, if it is one."""
        if self.priority:
            return None if self.has_discounts() or self.has_impossible_priority() else ParityGame
        if self.chance_vertices():
            return Game if self.has_every_discount() else None
        own = {self.default_discount, *self.discount} - {ABSENT}
        try:
            validation.as_discounts([str(number).replace(",", ".") for number in own])
        except InvalidGameError:
            return None
        return Game if self.has_every_discount() else None

    def use_priorities_as_weights(self) -> None:
        self.vertex_weight, self.priority = dict(self.priority), {}

    def chance_vertices(self) -> set[int]:
        words = set()
        for word in set(self.player.values()):
            with contextlib.suppress(InvalidGameError):
                words |= {word} if player_of(word) == CHANCE else set()
        return {vertex for vertex, word in self.player.items() if word in words} if words else set()

    def has_discounts(self) -> bool:
        return self.default_discount != ABSENT or any_given(self.discount)

    def incomplete(self, vertex: int, what: str) -> InvalidGameError:
        twins = [twin for _, twin in typos.misspelt_vertices(self.names, [vertex])]
        return self.vertex_fault(
            vertex, ", ".join([f"has no {what}", *map(self.resembling, twins)])
        )

    def resembling(self, twin: int) -> str:
        return f"and looks like a misspelling of {shown(self.names[twin])}"

    def about(self, vertex: int, predicate: str) -> str:
        return f"vertex {shown(self.names[vertex])} {predicate}"


def any_given(column: Iterable[Number]) -> bool:
    return any(number != ABSENT for number in column)
