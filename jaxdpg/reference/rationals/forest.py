"""A basis: n inequations of H that are sharp together, and so fix the valuation.

Each vertex holds one basis edge, and calls the edge's other end its parent. The vertex's value is a
constant plus a gain times its parent's value. So a basis is a set of trees that hang off cycles,
and no operation on it takes more than one pass over the vertices.
"""

from collections.abc import Sequence

from gmpy2 import mpq

from jaxdpg.reference.rationals.system import Sparse, dot


class Forest:
    def __init__(self, rows: Sequence[Sparse], strategy: Sequence[int]) -> None:
        """The edges of any joint strategy are a basis. A row of H has one or two coefficients."""
        self.rows = rows
        self.holder: dict[int, int] = {}  # The vertex that holds each basis edge.
        self._edge, self._parent = list(strategy), list(range(len(strategy)))
        self._gain = [mpq(0)] * len(strategy)
        self._children: list[set[int]] = [set() for _ in strategy]
        for vertex, edge in enumerate(strategy):
            self._hold(vertex, edge)

    def direction(self, edge: int) -> Sparse:
        """How the values move as one basis edge's offset grows by 1, and the others stay sharp."""
        top = self.holder[edge]
        below, moves = self._below(top), {top: mpq(1)}
        for vertex in below[1:]:
            moves[vertex] = self._gain[vertex] * moves[self._parent[vertex]]
        rate = dot(self.rows[edge], moves)
        return {vertex: move / rate for vertex, move in moves.items()}

    def reduced_costs(self, costs: Sparse) -> Sparse:
        """How a sum of offsets, each times its cost, moves along each basis edge's direction."""
        parent, gain = self._parent, self._gain
        # The slope of the sum by each vertex's value: at first alone, then with all below it.
        slope = [mpq(0)] * len(parent)
        for edge, cost in costs.items():
            for vertex, coefficient in self.rows[edge].items():
                slope[vertex] += cost * coefficient
        trees, cycles = self._from_the_leaves()
        for vertex in trees:
            if slope[vertex]:
                slope[parent[vertex]] += gain[vertex] * slope[vertex]
        for cycle in cycles:
            # One lap turns the slope x of the last vertex into earned + kept * x.
            earned, kept = mpq(0), mpq(1)
            for child, vertex in zip([cycle[-1], *cycle], cycle, strict=False):
                earned, kept = slope[vertex] + gain[child] * earned, gain[child] * kept
            slope[cycle[-1]] = earned / (1 - kept)
            for child, vertex in zip([cycle[-1], *cycle], cycle[:-1], strict=False):
                slope[vertex] += gain[child] * slope[child]
        return {edge: slope[v] and slope[v] / self.rows[edge][v] for edge, v in self.holder.items()}

    def exchange(self, leaving: int, entering: int) -> None:
        """Hangs the tree that the leaving edge frees on the entering one, by reversing one path."""
        top = self.holder.pop(leaving)
        vertex = next(v for v in self._below(top) if v in self.rows[entering])
        while vertex != top:
            parent, held = self._parent[vertex], self._edge[vertex]
            self._hold(vertex, entering)
            vertex, entering = parent, held
        self._hold(top, entering)

    def _hold(self, vertex: int, edge: int) -> None:
        row = self.rows[edge]
        parent = next((end for end in row if end != vertex), vertex)
        self._children[self._parent[vertex]].discard(vertex)
        self._children[parent].add(vertex)
        self.holder[edge], self._edge[vertex], self._parent[vertex] = vertex, edge, parent
        self._gain[vertex] = mpq(0) if parent == vertex else -row[parent] / row[vertex]

    def _below(self, top: int) -> list[int]:
        """The vertex, and all whose value follows from its value. Parents come first."""
        below = [top]
        for vertex in below:
            below += self._children[vertex] - {top}
        return below

    def _from_the_leaves(self) -> tuple[list[int], list[list[int]]]:
        """The vertices of the trees, and those of each cycle. Children come first."""
        waiting = dict(enumerate(map(len, self._children)))
        trees = [vertex for vertex, children in waiting.items() if not children]
        for vertex in trees:
            del waiting[vertex]
            waiting[parent := self._parent[vertex]] -= 1
            if not waiting[parent]:
                trees.append(parent)
        cycles = []
        while waiting:
            cycles.append(cycle := [waiting.popitem()[0]])
            while waiting.pop(parent := self._parent[cycle[-1]], None):
                cycle.append(parent)
        return trees, cycles
