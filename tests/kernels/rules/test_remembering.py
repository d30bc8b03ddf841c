"""Replays traces against each rule's published definition, with linear algebra of its own."""

import collections
import functools
import itertools

import numpy as np
import pytest

import jaxdpg
from jaxdpg.kernels import hashes
from jaxdpg.options import Purpose

GAMES = [*jaxdpg.random_games(4, 20), *jaxdpg.random_games(2, 12, degree=(2, 5), discount=0.999)]


class Tableau:
    """The offsets of all edges, in terms of those of the basis, just before a pivot."""

    def __init__(self, game, before, pivot):
        sign, unit = np.where(game.maximiser[game.source], 1, -1), np.eye(len(game.maximiser))
        rows = sign[:, None] * (unit[game.source] - game.discount[:, None] * unit[game.target])
        self.basis, self.leaving, self.entering = before.basis, pivot.leaving, pivot.entering
        self.entries = rows @ np.linalg.inv(rows[self.basis])
        self.objective = pivot.kind, tuple(before.strategy)
        violated = rows @ before.values - sign * game.weight < -1e-9
        terms = -self.entries[violated] if violated.any() else self.entries[before.strategy]
        costs = zip(self.basis, terms.sum(axis=0), strict=True)
        self.improving = {edge: cost for edge, cost in costs if cost < -1e-9}


@pytest.fixture(params=["float64", "exact"])
def runs(request):
    def tableaux(rule, *more_games):
        for game in *GAMES, *more_games:
            options = {"start": "first", "noise": 0, "precision": request.param}
            steps = jaxdpg.trace(game, pivot_rule=rule, **options)
            for step in steps:
                object.__setattr__(step, "values", step.values.astype(float))
            pairs = [pair for pair in itertools.pairwise(steps) if pair[1].leaving is not None]
            assert len(pairs) > 5
            yield [Tableau(game, *pair) for pair in pairs]

    return tableaux


def test_zadeh_releases_the_edge_that_it_has_released_least(runs):
    for run in runs("zadeh"):
        released = collections.Counter()
        for now in run:
            assert now.leaving == min(now.improving, key=lambda edge: (released[edge], edge))
            released[now.leaving] += 1


def test_cunningham_goes_round_the_edges(runs):
    for run in runs("cunningham"):
        last = -1
        for now in run:
            later = [edge for edge in now.improving if edge > last]
            last = min(later or now.improving)
            assert now.leaving == last


def test_devex_follows_the_reference_weights(runs):
    frameworks = 0
    for run in runs("devex", *jaxdpg.random_games(2, 64)):
        weights = dict.fromkeys(run[0].basis, 1.0)
        for now in run:
            steepness = {edge: cost**2 / weights[edge] for edge, cost in now.improving.items()}
            assert steepness[now.leaving] == pytest.approx(max(steepness.values()), rel=1e-7)
            row = dict(zip(now.basis, now.entries[now.entering], strict=True))
            entry, weight = row.pop(now.leaving), weights[now.leaving]
            weights = {j: max(weights[j], (row[j] / entry) ** 2 * weight) for j in row}
            weights[now.entering] = max(weight / entry**2, 1)
            if weights[now.entering] > 3e6:
                weights, frameworks = dict.fromkeys(weights, 1.0), frameworks + 1
    assert frameworks


@functools.cache
def draws(pivots):
    return hashes.uniform(np.uint32(0), Purpose.PIVOT, pivots, np.arange(100), "f4").tolist()


def random_facet(free, left, done):
    """Optimises the face on which only the `free` basis edges may leave. Returns those that are."""
    if not (free and left):
        return free
    facet = min(free, key=draws(len(done)).__getitem__)
    free = random_facet(free - {facet}, left, done)
    if not left or facet not in left[0].improving:
        return free | {facet}
    done.append(pivot := left.pop(0))
    assert pivot.leaving == facet
    return random_facet(free | {pivot.entering}, left, done)


def test_random_facet_is_the_recursive_rule(runs):
    for run in runs("random-facet"):
        done = []
        for _, pivots in itertools.groupby(run, lambda now: now.objective):
            left = list(pivots)
            random_facet(set(left[0].basis), left, done)
        assert done == run
