"""A batch of a sweep: some games, and the columns that describe them."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from jaxdpg.games.kinds import AnyGame, DiscountedGame

# A batch is the unit of work for a worker, and is lost if the sweep is killed. These limits keep it
# to seconds on a CPU.
_BATCH_GAMES = 2048
_BATCH_EDGES = 2**19
_LEAST_EDGES = 2**17  # With fewer, `solve` would pad small games to 64 vertices.
_MOST_GAMES = 2**14


class Batch(NamedTuple):
    games: DiscountedGame | list[AnyGame]
    columns: dict[str, Any]  # The columns that describe the games: one value, or a list of them.

    def at(self, places: Any) -> "Batch":
        def pick(items: Any) -> Any:
            return [items[place] for place in places] if isinstance(items, list) else items

        games = self.games[places] if isinstance(self.games, DiscountedGame) else pick(self.games)
        return Batch(games, {name: pick(column) for name, column in self.columns.items()})


def batch_size(edges: int) -> int:
    games = min(_MOST_GAMES, max(_BATCH_GAMES, -(-_LEAST_EDGES // edges)))
    return max(1, min(games, _BATCH_EDGES // edges))


def cut_into_batches(stretches: Iterable[tuple[int, range]], size: int | None) -> Iterator[range]:
    """Cuts games into batches. They come in stretches, each with its games' number of edges."""
    start, end, room = 0, 0, _BATCH_GAMES
    for edges, held in stretches:
        most, end = size or batch_size(edges), held.stop
        room = most if start == held.start else min(room, most)
        if held.start - start >= room:
            yield range(start, held.start)
            start, room = held.start, most
        while end - start >= room:
            yield range(start, start + room)
            start, room = start + room, most
    if start < end:
        yield range(start, end)
