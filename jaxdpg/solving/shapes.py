"""Sorts games into a few padded shapes. Each shape costs a compilation, and padding costs time."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from jaxdpg.games.batches import PADDING
from jaxdpg.games.discounted import Game, sizes
from jaxdpg.games.stochastic.folding import FoldedGame
from jaxdpg.kernels.arguments import LARGEST_DEGREE, MOST_IN_A_MATRIX

_EXACT_SHAPE_EDGES = 2**15  # Equal games with this many edges in all are not padded.
# Work is counted in padded edges, each handled once.
_OWN_SHAPE_WORK = 2**21  # Saving this much justifies compiling another shape,
_OWN_START_WORK = 2**19  # and this much if the program has no simplex.
_FEW_GAMES_FACTOR = 16  # A few games of many sizes are seldom solved again, so they must save more.
_IRREGULAR_SLOWDOWN = 2
# So many games, with so much work, will need the simplex. It is compiled for them at once.
_MANY_GAMES, _MUCH_WORK = 256, 2**20
_STRAGGLER_PASSES = 4
_FEW_OUTCOMES = 4
_RARE_GAMES, _MANY_SHAPES = 6, 16


class Shape(NamedTuple):
    vertices: int
    edges: int
    degree: int | None = None  # Set if edge e leaves vertex e // degree in every game.
    outcomes: int = 0  # Of an edge, in games with chance.

    @property
    def entries(self) -> int:
        """The cost of one game in memory and time, in edges. An outcome costs about two."""
        return self.edges * (1 + 2 * self.outcomes)

    def holds(self, other: "Shape") -> bool:
        """Whether a program for this shape can solve games of the other."""
        is_alike = self.degree in (None, other.degree) and self.outcomes == other.outcomes
        return is_alike and self.vertices >= other.vertices and self.edges >= other.edges


# Jobs too small to justify their own shape share a common one: this, times a power of 8.
SMALLEST_SHAPE = Shape(64, 512)


class Bucket(NamedTuple):
    """The games that one program solves."""

    shape: Shape
    rows: Any
    work: int
    start_only: bool = False
    unoptimised: bool = False

    @property
    def is_small(self) -> bool:
        return self.shape == common_shape(self.shape) and self.work <= 2 * _OWN_SHAPE_WORK


def outcomes_of(game: Game) -> int:
    return game.target.shape[-2] if isinstance(game, FoldedGame) else 0


def shape_of(source: Any, outcomes: int = 0) -> Shape:
    """One game's shape, without its padding."""
    source = source[source != PADDING] if source[-1] == PADDING else source
    vertices, edges = int(source.max()) + 1, len(source)
    degree = edges // vertices
    regular = degree <= LARGEST_DEGREE and degree * vertices == edges
    regular = regular and bool((np.arange(vertices) == source.reshape(vertices, -1).T).all())
    return Shape(vertices, edges, degree if regular else None, outcomes)


def shapes_of(batch: Game) -> dict[Shape, Any]:
    """The rows of a batch, by their shapes."""
    source, outcomes = np.asarray(batch.source), outcomes_of(batch)
    if (source == source[:1]).all():
        return {shape_of(source[0], outcomes): np.arange(len(source))}
    vertices, edges = sizes(batch)
    degree = np.where(
        (edges % vertices == 0) & (edges <= LARGEST_DEGREE * vertices), edges // vertices, 0
    )
    for one in np.unique(degree[degree > 0]):
        rows = np.flatnonzero(degree == one)
        expected = (np.arange(source.shape[1]) // one).astype(source.dtype)
        degree[rows] *= np.count_nonzero(source[rows] == expected, axis=1) == edges[rows]
    shapes, kinds = np.unique(np.c_[vertices, edges, degree], axis=0, return_inverse=True)
    groups = np.split(np.argsort(kinds, kind="stable"), np.cumsum(np.bincount(kinds))[:-1])
    return {
        Shape(n, m, d or None, outcomes): rows
        for (n, m, d), rows in zip(shapes.tolist(), groups, strict=True)
    }


def shapes_of_singles(games: list[Game], order: Iterable[int]) -> dict[Shape, Any]:
    """The places in a list of its single games, by their shapes, visited in this order."""
    places: dict[Shape, list[int]] = defaultdict(list)
    latest: dict[tuple[int, ...], tuple[bytes, list[int]]] = {}
    for place in order:
        if (source := (game := games[place]).source).ndim == 1:
            # Generated games of one size often have equal sources, and comparing those is quicker.
            content, known = source.tobytes(), latest.get(kind := game.target.shape)
            if not known or known[0] != content:
                shape = shape_of(np.asarray(source), outcomes_of(game))
                known = latest[kind] = (content, places[shape])
            known[1].append(place)
    return {shape: np.array(found) for shape, found in places.items()}


def buckets(games: dict[Shape, Any], cold: bool, may_defer: bool) -> list[Bucket]:
    """Merges the rows of unpadded shapes into those of padded ones, the largest first.

    With `may_defer`, most buckets are for a program that has only the warm start.
    """

    def passes(shape: Shape) -> int:
        """A cold start handles every edge about once for each vertex, at a tenth of the cost."""
        return (1 + cold * shape.vertices // 10) * (1 + shape.outcomes)

    (shape, rows), *others = games.items() or [(Shape(0, 0), [])]
    if not others and len(rows) > 1 and len(rows) * shape.edges >= _EXACT_SHAPE_EDGES:
        found = [Bucket(shape, rows, len(rows) * shape.edges * passes(shape))]
    else:
        found = _merged(games, passes, _OWN_START_WORK if may_defer else _OWN_SHAPE_WORK)
    return [one._replace(start_only=may_defer and _defers_simplex(one)) for one in found]


def _defers_simplex(bucket: Bucket) -> bool:
    if bucket.shape.outcomes:  # The warm start nearly always suffices. In a large game it must.
        return bucket.shape.vertices <= MOST_IN_A_MATRIX
    return len(bucket.rows) < _MANY_GAMES or bucket.work < _MUCH_WORK


def in_one_shape(games: dict[Shape, Any]) -> Bucket | None:
    """One bucket without a simplex, if the games are so few and mixed that padding is cheaper."""
    if len(games) < _MANY_SHAPES or any(shape.outcomes for shape in games):
        return None
    rows = np.sort(np.concatenate(list(games.values())))
    cover = Shape(max(shape.vertices for shape in games), max(shape.edges for shape in games))
    for shape in (common_shape(cover), _rounded_up(cover)):
        if (work := len(rows) * shape.edges) <= _OWN_SHAPE_WORK:
            return Bucket(shape, rows, work, start_only=True)
    return None


def stragglers(games: dict[Shape, Any], rows: Any) -> list[Bucket]:
    """Buckets for the few games that the warm start left unsolved. Small ones join larger ones."""
    is_left = np.zeros(sum(map(len, games.values())), bool)
    is_left[rows] = True
    left = {shape: members[is_left[members]] for shape, members in games.items()}
    left = {shape: members for shape, members in left.items() if len(members)}
    found = _merged(left, lambda _: _STRAGGLER_PASSES, _OWN_SHAPE_WORK)
    for at in reversed(range(1, len(found))):
        larger, smaller = found[at - 1], found[at]
        more = len(smaller.rows) * larger.shape.edges * _STRAGGLER_PASSES
        if larger.shape.holds(smaller.shape) and not larger.shape.degree and more < _OWN_SHAPE_WORK:
            both = np.union1d(larger.rows, smaller.rows)
            found[at - 1 : at + 1] = [Bucket(larger.shape, both, larger.work + more)]
    # For a few small games left over from a mixed list, optimising takes longer than it saves.
    are_rare = len(rows) <= _RARE_GAMES and len(games) >= _MANY_SHAPES
    return [one._replace(unoptimised=are_rare and one.work <= _MUCH_WORK) for one in found]


def _merged(games: dict[Shape, Any], passes: Callable[[Shape], int], saving: int) -> list[Bucket]:
    near = defaultdict(list)
    for shape in games:
        near[_rounded_up(shape)].append(shape)
    rows: dict[Shape, list[Any]] = defaultdict(list)
    work: Counter[Shape] = Counter()
    sharing = Counter(map(common_shape, near))
    for tight, members in sorted(near.items(), key=lambda item: -item[0].edges):
        common = common_shape(tight)
        are_few = sum(len(games[shape]) for shape in members) < _MANY_GAMES and sharing[common] > 1
        all_passes = sum(len(games[shape]) * passes(shape) for shape in members)
        waste = all_passes * (
            _IRREGULAR_SLOWDOWN ** bool(tight.degree) * common.edges - tight.edges
        )
        # A program that larger games need anyway may be tighter than the common one.
        hosts = [shape for shape in rows if shape.holds(tight) and shape.edges < common.edges]
        shared = hosts[-1] if hosts else common
        padded = tight if waste >= saving * _FEW_GAMES_FACTOR**are_few else shared
        rows[padded] += [games[shape] for shape in members]
        work[padded] += all_passes * padded.edges
    order = sorted(rows, key=lambda shape: -shape.edges)
    return [Bucket(shape, np.sort(np.concatenate(rows[shape])), work[shape]) for shape in order]


def _rounded_up(shape: Shape) -> Shape:
    vertices = _round_up(shape.vertices)
    edges = vertices * shape.degree if shape.degree else _round_up(shape.edges)
    outcomes = shape.outcomes if shape.outcomes <= _FEW_OUTCOMES else _round_up(shape.outcomes)
    return Shape(vertices, edges, shape.degree, outcomes)


def _round_up(size: int) -> int:
    """To a power of two; in finer steps where memory starts to matter."""
    step = 1 << max((size - 1).bit_length() - (3 if size > 2**16 else 0), 0)
    return -(-size // step) * step


def common_shape(shape: Shape) -> Shape:
    vertices, edges, *_ = SMALLEST_SHAPE
    if shape.outcomes:  # A matrix costs the square of its padding, so the steps are finer.
        vertices = max(vertices, _round_up(shape.vertices))
        edges = max(edges // 2, _round_up(shape.edges))
        return Shape(vertices, edges, None, max(_FEW_OUTCOMES, _round_up(shape.outcomes)))
    while vertices < shape.vertices or edges < shape.edges:
        vertices, edges = 8 * vertices, 8 * edges
    return Shape(vertices, edges)
