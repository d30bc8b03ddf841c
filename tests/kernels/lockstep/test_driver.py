"""The GPU's code, on a CPU. Each set of options is a compilation, so a few serve all tests."""

import json

import jax
import numpy as np
import pytest
from jax.extend.core import jaxprs_in_params

import jaxdpg
from jaxdpg import Status, reference
from jaxdpg.kernels.lockstep import lanes, packing
from jaxdpg.kernels.run import Stage
from jaxdpg.options import CHOICES
from jaxdpg.solving import devices, shapes, stages
from tests.support.hard_games import DELICATE, SCALED, SETTLED, chain, hard_games
from tests.support.lockstep import QUICK_COMPILING, in_lockstep
from tests.support.own_scale import assert_right_at_own_scale
from tests.support.rules import at_random, own_devex

PRIMAL, DUAL = {"start": "random"}, {"start": "first", "phase_one": "dual"}
UNUSUAL = PRIMAL | {
    "updates": "every-pivot",
    "pivot_rule": "steepest-edge",
    "switch_rule": "best",
    "offset_factors": True,
}
OUTSIDE = PRIMAL | {"pivot_rule": own_devex, "switch_rule": at_random}
GAMES = [
    *jaxdpg.random_games(8, 24, seed=1),
    *jaxdpg.random_games(8, 17, degree=(1, 5), discount=(0, 0.99), seed=2),
]


@pytest.fixture(autouse=True)
def one_shape(monkeypatch):
    monkeypatch.setattr(shapes, "SMALLEST_SHAPE", shapes.Shape(24, 128))
    monkeypatch.setattr(devices.Devices, "width", lambda *_: 16)


def solved(games, **options):
    with in_lockstep():
        return jaxdpg.solve(games, **options)


@pytest.mark.parametrize(
    "options", [{}, PRIMAL, DUAL, UNUSUAL, PRIMAL | {"pivot_rule": "devex"}, OUTSIDE]
)
def test_every_counter_agrees_with_the_reference(options):
    for game, ours in zip(GAMES, solved(GAMES, **options), strict=True):
        theirs = reference.solve(game, **options)
        assert (ours.status, ours.stats, ours.repaired) == (Status.OPTIMAL, theirs.stats, False)
        assert np.abs(ours.values - theirs.values).max() <= ours.error_bound + theirs.error_bound


@pytest.mark.parametrize("options", [{}, PRIMAL, DUAL])
def test_every_kind_of_hard_game(options):
    for kind in SETTLED | DELICATE | SCALED:
        games = hard_games(kind, 3, 24)
        for game, solution in zip(games, solved(games, **options), strict=True):
            assert kind in DELICATE or not solution.repaired, kind
            assert_right_at_own_scale(game, solution)


def test_the_public_hard_games(shared_games, monkeypatch):
    answers = json.loads((shared_games / "hard.json").read_text())
    games = [jaxdpg.read(shared_games / "hard" / name) for name in answers]
    monkeypatch.setattr(shapes, "SMALLEST_SHAPE", shapes.Shape(300, 600))
    monkeypatch.setattr(devices.Devices, "width", lambda *_: 2)
    for expected, game, found in zip(answers.values(), games, solved(games, **PRIMAL), strict=True):
        values = np.array([expected[vertex] for vertex in game.names])
        assert found.status == Status.OPTIMAL
        assert np.abs(found.values - values).max() <= found.error_bound + np.spacing(values).max()


def test_back_ends_agree_at_a_discount_that_gives_many_ties():
    games = jaxdpg.random_games(128, 24, discount=0.999)
    ours, theirs = solved(games, **PRIMAL), jaxdpg.solve(games, **PRIMAL)
    assert np.mean(ours.stats.pivots != theirs.stats.pivots) < 0.01


def test_pauses_and_a_step_limit_change_no_count(monkeypatch):
    expected = [solved(GAMES, **options) for options in ({}, PRIMAL, DUAL)]
    monkeypatch.setattr(devices.Devices, "first_work", lambda *_: 1)
    monkeypatch.setattr(stages, "_SLICE_SECONDS", 0)
    paused = [solved(GAMES, **options) for options in ({}, PRIMAL, DUAL)]
    np.testing.assert_equal(jax.tree.leaves(paused), jax.tree.leaves(expected))
    with pytest.warns(RuntimeWarning, match="max_steps"):
        stopped = solved(GAMES[:8], max_steps=5, **PRIMAL)
    assert {(one.status, one.stats.pivots) for one in stopped} == {(Status.STEP_LIMIT, 5)}


@pytest.mark.parametrize("method", ["strategy", "value"])
def test_the_other_methods_count_as_on_a_core(method):
    ours, theirs = solved(GAMES, method=method), jaxdpg.solve(GAMES, method=method)
    assert [one.stats for one in ours] == [one.stats for one in theirs]


def mapped_in_lockstep(monkeypatch, **options):
    monkeypatch.setenv("JAXDPG_LOCKSTEP", "1")
    return jax.vmap(lambda game, seed: jaxdpg.solve_one(game, seed=seed, **options))


@pytest.mark.parametrize("options", [PRIMAL, {"tolerance": 1e-10}], ids=["cold", "warm"])
@jax.enable_x64(True)
def test_the_last_games_go_on_in_fewer_lanes_with_the_same_counts(monkeypatch, options):
    # The warm start leaves more chains to the simplex than it has seats for.
    games = jaxdpg.stack([*GAMES, *GAMES[:11], *[chain(24)] * 5])
    seen, until_few = [], lanes.Lanes.until_few

    def watched(self, stage, before):
        states = until_few(self, stage, before)
        if stage == Stage.STEP:
            running = states.run.due == stage
            jax.debug.callback(lambda due: seen.append((due.size, due.sum())), running)
        return states

    monkeypatch.setattr(lanes.Lanes, "until_few", watched)
    monkeypatch.setattr(packing, "_FEWEST_EDGES", 4 * games.source.shape[1])
    solve = jax.jit(mapped_in_lockstep(monkeypatch, **options), compiler_options=QUICK_COMPILING)
    found = jax.device_get(solve(games, np.arange(32)))
    expected = jaxdpg.solve(games, seed=np.arange(32), **options)
    np.testing.assert_equal(vars(found.stats), vars(expected.stats))
    if options is PRIMAL:
        (wide, left), *later = sorted(seen, reverse=True)
        assert (wide, 0 < left <= 4, later) == (32, True, [(4, 0)])
    else:  # A chain's certificate needs a second solve, which it gets in an attempt with no pivots.
        assert seen == [(4, 0)] * 4


def test_packed_games_keep_their_rules_memory_across_pauses(monkeypatch):
    games, options = [*GAMES, *GAMES], PRIMAL | {"pivot_rule": "devex", "seed": np.arange(32)}
    expected, widths, packed = jaxdpg.solve(games, **options), [], lanes.Lanes.packed

    def watched(self, rows):
        widths.append(len(rows))
        return packed(self, rows)

    monkeypatch.setattr(lanes.Lanes, "packed", watched)
    monkeypatch.setattr(packing, "_FEWEST_EDGES", 4 * shapes.SMALLEST_SHAPE.edges)
    monkeypatch.setattr(devices.Devices, "width", lambda *_: 32)
    monkeypatch.setattr(devices.Devices, "first_work", lambda *_: 40)
    monkeypatch.setattr(stages, "_MOST_WORK", 40)
    monkeypatch.setenv("JAXDPG_CACHE", "0")
    assert [one.stats for one in solved(games, **options)] == [one.stats for one in expected]
    assert widths == [4]


def equations_in(jaxpr):
    for equation in jaxpr.eqns:
        yield equation
        for inner in jaxprs_in_params(equation.params):
            yield from equations_in(inner)


# A GPU adds scattered floats in no fixed order, so a run would not repeat.
@pytest.mark.parametrize("method", CHOICES["method"])
@pytest.mark.parametrize("family", ["uniform", "stochastic"])
@pytest.mark.parametrize("vertices", [12, 300])  # Small games have routines of their own.
def test_no_method_adds_floats_by_a_scatter(monkeypatch, method, family, vertices):
    games = jaxdpg.random_games(2, vertices, family=family)
    options = {"method": method, "pivot_rule": "steepest-edge", "switch_rule": "combined"}
    jaxpr = jax.make_jaxpr(mapped_in_lockstep(monkeypatch, **options))(games, np.arange(2))
    found = {
        (one.primitive.name, one.outvars[0].aval.dtype.kind)
        for one in equations_in(jaxpr.jaxpr)
        if one.outvars
    }
    assert ("scatter-max", "f") in found
    assert not found & {("scatter-add", "f"), ("scatter-sub", "f"), ("scatter-mul", "f")}
    assert "solve_games" not in dict(found)
