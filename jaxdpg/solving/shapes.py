"""Sorts games into a few padded shapes. Each shape costs a compilation, and padding costs time."""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from jaxdpg.games.batches import PADDING
from jaxdpg.games.discounted import Game, sizes
from jaxdpg.games.stochastic.folding import FoldedGame
from jaxdpg.kernels.settings import LARGEST_DEGREE

_IRREGULAR_SLOWDOWN = 2
_FEW_OUTCOMES = 4
_MATRIX_ENTRIES_PER_EDGE = 6  # So many take as long as one edge.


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
    is_small: bool  # It is on the ladder's top rung.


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
    if _are_equal(source):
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


def _are_equal(rows: Any) -> bool:
    """Each row is compared with the next, a part at a time, which NumPy does in one long loop."""
    step = max(1, 2**17 // rows.shape[1])
    parts = (rows[at : at + step + 1] for at in range(0, len(rows), step))
    return all((part[1:] == part[:-1]).all() for part in parts)


def shapes_of_singles(games: list[Game]) -> dict[Shape, Any]:
    """The places in a list of its single games, by their shapes."""
    places: dict[Shape, list[int]] = defaultdict(list)
    latest: dict[tuple[int, ...], tuple[bytes, list[int]]] = {}
    for place, game in enumerate(games):
        if (source := game.source).ndim == 1:
            # Generated games of one size often have equal sources, and comparing those is quicker.
            content, known = source.tobytes(), latest.get(kind := game.target.shape)
            if not known or known[0] != content:
                shape = shape_of(np.asarray(source), outcomes_of(game))
                known = latest[kind] = (content, places[shape])
            known[1].append(place)
    return {shape: np.array(found) for shape, found in places.items()}


class _Rung(NamedTuple):
    padded: Callable[[Shape], Shape]
    # Games stop here if they have so many edges in all, and are either a whole job or so many,
    edges: float = 0
    games: float = 0
    work: float = 0  # or if the next rung would take this much work.


def buckets(games: dict[Shape, Any], cold: bool) -> list[Bucket]:
    """Merges the rows of unpadded shapes into those of padded ones, the largest first.

    Games climb a ladder of ever coarser shapes, which ever more jobs share. They stop at the first
    rung where they are worth a program. Work is counted in edges, as the warm start handles them.
    """
    # A cold start handles every edge about once for each vertex, at a tenth of the cost.
    passes = {
        shape: len(rows) * (1 + cold * shape.vertices // 10) * (1 + shape.outcomes)
        for shape, rows in games.items()
    }
    found: dict[Shape, list[Shape]] = defaultdict(list)
    climbing = list(games)
    for rung, next_rung in itertools.pairwise(_LADDER):
        groups = defaultdict(list)
        for shape in climbing:
            groups[rung.padded(shape)].append(shape)
        climbing = []
        for padded, members in groups.items():
            above, count = next_rung.padded(padded), sum(len(games[one]) for one in members)
            slowdown = _IRREGULAR_SLOWDOWN if padded.degree != above.degree else 1
            work = sum(passes[one] for one in members) * _per_pass(above, cold) * slowdown
            are_many = len(members) == len(games) or count >= rung.games
            stays = (are_many and count * padded.entries >= rung.edges) or work >= rung.work
            (found[padded] if stays else climbing).extend(members)
    large = list(found)
    for shape in climbing:
        # A program that other games need anyway may be tighter than the top rung.
        tight, top = _rounded_up(shape), common_shape(shape)
        hosts = [one for one in large if one.holds(tight) and one.edges < top.edges]
        found[min(hosts, key=lambda host: host[:2], default=top)].append(shape)
    return [
        Bucket(
            padded,
            # Each shape's rows are in order already, and a stable sort only merges them.
            np.sort(np.concatenate([games[shape] for shape in members]), kind="stable"),
            sum(passes[shape] for shape in members) * padded.edges,
            is_small=padded not in large,
        )
        for padded, members in sorted(found.items(), key=lambda item: -item[0].edges)
    ]


def _per_pass(shape: Shape, cold: bool) -> int:
    """The work of handling every edge once. With chance, each pivot also rewrites a matrix."""
    has_matrix = cold and shape.outcomes > 0
    return shape.edges + has_matrix * shape.vertices**2 // _MATRIX_ENTRIES_PER_EDGE


def _rounded_up(shape: Shape) -> Shape:
    vertices = _round_up(shape.vertices)
    edges = vertices * shape.degree if shape.degree else _round_up(shape.edges)
    outcomes = shape.outcomes if shape.outcomes <= _FEW_OUTCOMES else _round_up(shape.outcomes)
    return Shape(vertices, edges, shape.degree, outcomes)


def _at_least_smallest(shape: Shape) -> Shape:
    """As `_rounded_up`. A game with chance keeps its size, since a matrix costs the square."""
    if shape.degree and not shape.outcomes and shape.vertices < (least := SMALLEST_SHAPE.vertices):
        return shape._replace(vertices=least, edges=least * shape.degree)
    return _rounded_up(shape)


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


# Compiling for one more shape takes about as long as work of 2**26.
_LADDER = (
    _Rung(lambda shape: shape, edges=2**20, games=math.inf, work=2**26),
    _Rung(_rounded_up, edges=2**17, games=256, work=2**23),
    _Rung(_at_least_smallest, edges=2**15, games=256, work=2**21),
    _Rung(common_shape),
)
