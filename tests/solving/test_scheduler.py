import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxdpg
from jaxdpg import Game, InvalidGameError, Status
from jaxdpg.kernels.run import Stage
from jaxdpg.options import Options, ReductionOptions
from jaxdpg.runtime import progress
from jaxdpg.solving import devices, scheduler, solve_discounted, stages
from jaxdpg.solving.shapes import Shape, buckets, shapes_of
from tests.support.hard_games import chain

MIXED = [jaxdpg.random_games(1, n, (1, min(n, 4)), (0, 0.99), seed=n)[0] for n in range(1, 40, 3)]


@pytest.fixture
def compilations():
    events = []

    def listen(event, _, **details):
        events.append(event) if event.endswith("jaxpr_to_mlir_module_duration") else None

    jax.monitoring.register_event_duration_secs_listener(listen)
    yield events
    jax.monitoring.unregister_event_duration_listener(listen)


@pytest.mark.parametrize("options", [{}, {"start": "random", "offset_factors": True}])
def test_a_batch_and_a_list_equal_their_games_solved_alone(options):
    batch, listed = jaxdpg.solve(jaxdpg.stack(MIXED), **options), jaxdpg.solve(MIXED, **options)
    for row, game in enumerate(MIXED):
        alone, n = jaxdpg.solve(game, **options), len(game.maximiser)
        assert listed[row].stats == alone.stats == jax.tree.map(lambda a, r=row: a[r], batch.stats)
        assert (
            listed[row].values.tolist() == alone.values.tolist() == batch.values[row, :n].tolist()
        )
        assert not batch.values[row, n:].any()
        assert (batch.strategy[row, n:] == -1).all()


def test_the_path_for_one_out_degree_agrees_with_the_general_one():
    games = jaxdpg.random_games(2400, 16)
    assert [one.shape for one in buckets(shapes_of(games), cold=False)] == [Shape(16, 64, 4)]
    for start in ("warm", "random"):
        regular, general = jaxdpg.solve(games, start=start), jaxdpg.solve(games[:100], start=start)
        np.testing.assert_allclose(regular.values[:100], general.values, atol=1e-12)
        np.testing.assert_array_equal(regular.stats.pivots[:100], general.stats.pivots)
        assert not np.any([regular.status, regular.repaired, regular.stats.restarts])


def test_swapping_the_players_and_negating_the_weights_negates_the_values():
    games = jaxdpg.stack(MIXED)
    mirrored = dataclasses.replace(games, maximiser=~games.maximiser, weight=-games.weight)
    ours, theirs = (jaxdpg.solve(batch, start="first") for batch in (games, mirrored))
    np.testing.assert_array_equal(ours.values, -theirs.values)
    np.testing.assert_array_equal(ours.stats.pivots, theirs.stats.pivots)


def test_a_seen_shape_names_and_other_options_compile_nothing(compilations):
    jaxdpg.solve(MIXED)
    jaxdpg.solve(MIXED, start="first", phase_one="dual")
    jaxdpg.solve(MIXED, start="first", switch_rule="random")
    compilations.clear()
    named = Game.from_edges([True], [0], [0], ["1/3"], "0.5", names=["a"])
    jaxdpg.solve([named, *MIXED[:3]], start="random", phase_one="dual", seed=9, tolerance=1e-6)
    jaxdpg.solve(jaxdpg.random_games(3, 9), updates="every-pivot", switch_rule="best", noise=0)
    assert not compilations
    jax.jit(lambda x: x + 1)(1)
    assert compilations


def test_solve_leaves_the_x64_flag_alone_and_returns_numpy():
    solution = jaxdpg.solve(jaxdpg.stack(MIXED))
    assert {type(leaf) for leaf in jax.tree.leaves(solution)} == {np.ndarray}
    assert (solution.values.dtype, jnp.zeros(1).dtype) == (np.float64, np.float32)


def test_each_game_can_have_its_own_seed_and_start():
    copies = jaxdpg.stack([MIXED[-1]] * 6)
    assert len(set(jaxdpg.solve(copies, start="random").stats.pivots)) == 1
    seeded = jaxdpg.solve(copies, start="random", seed=range(6))
    assert seeded.stats.pivots[4] == jaxdpg.solve(MIXED[-1], start="random", seed=4).stats.pivots
    assert len(set(seeded.stats.pivots)) > 1
    batch = jaxdpg.stack(MIXED)
    again = jaxdpg.solve(batch, start=jaxdpg.solve(batch).strategy)
    assert not again.stats.pivots.any()
    assert (again.stats.linear_programs == 1).all()


@pytest.mark.parametrize(
    ("options", "error", "cause"),
    [
        ({"start": [0, 1]}, InvalidGameError, "shape"),
        ({"start": [0.0, 2.0, 4.0]}, InvalidGameError, "float64"),
        ({"start": [0, 2, 6]}, InvalidGameError, "game 0: .* edge 6 does not leave vertex 2"),
        ({"start": [0, -4, 4]}, InvalidGameError, "edge -4 does not leave vertex 1"),
        ({"seed": [1, 2, 3]}, ValueError, "each of the 2 games"),
        ({"seed": 0.5}, ValueError, "integer"),
        ({"pivot_rule": "danzig"}, ValueError, "dantzig, bland"),
        ({"pivotrule": "bland"}, TypeError, "did you mean pivot_rule"),
        ({"noise": -1}, ValueError, "0 or more"),
    ],
)
def test_bad_options_are_named(options, error, cause):
    with pytest.raises(error, match=cause):
        jaxdpg.solve(jaxdpg.random_games(2, 3, 2), **options)


def test_an_iterator_is_read_a_window_at_a_time(monkeypatch):
    monkeypatch.setattr(scheduler, "_WINDOW_EDGES", 100)
    read, lead = [], []
    games = (read.append(game) or game for game in MIXED)
    solutions = solve_discounted(games, Options(), lambda _: lead.append(len(read)))
    assert [len(solution.values) for solution in solutions] == list(range(1, 40, 3))
    assert lead[0] < len(MIXED)
    assert jaxdpg.solve([]) == []
    assert jaxdpg.solve(jaxdpg.stack(MIXED)[:0]).values.shape == (0, 37)


def test_float32_answers_are_certified_in_float64_or_redone():
    close = Game.from_edges([True], [0, 0], [0, 0], [1, 1 + 1e-8], 0.5)
    games = jaxdpg.stack([*MIXED, close])
    single, double = (
        jaxdpg.solve(games, precision=p, start="first") for p in ("float32", "float64")
    )
    np.testing.assert_allclose(single.values, double.values, rtol=0, atol=1e-12)
    assert single.redone.tolist() == [False] * len(MIXED) + [True]
    assert single.stats.pivots[:-1].sum() > 100


def test_a_float32_start_that_is_redone_gets_its_own_start_again():
    close = Game.from_edges([True], [0, 0], [0, 0], [1, 1 + 1e-8], 0.5)
    found = solve_discounted(close, ReductionOptions(max_steps=0, precision="float32"))
    assert (found.status, found.redone, found.strategy.tolist()) == (Status.OPTIMAL, True, [1])


@pytest.mark.parametrize("method", ["strategy", "value"])
def test_the_baselines_count_iterations_and_obey_the_limit(method):
    games = jaxdpg.random_games(10, 40)
    solution = jaxdpg.solve(games, method=method, start="first")
    np.testing.assert_allclose(solution.values, jaxdpg.solve(games).values, atol=1e-11)
    assert (solution.stats.iterations > 1).all()
    assert not np.any([solution.stats.pivots, solution.stats.linear_programs])
    with pytest.warns(RuntimeWarning, match="max_steps"):
        stopped = jaxdpg.solve(games, method=method, start="first", max_steps=1)
    assert (stopped.status == Status.STEP_LIMIT).all()


@pytest.fixture
def calls(monkeypatch):
    """The stage of each call of a program."""
    seen, advance = [], stages.Passage.advance

    def watched(passage, stage, work):
        seen.append(stage)
        return advance(passage, stage, work)

    monkeypatch.setattr(stages.Passage, "advance", watched)
    return seen


def test_only_a_game_that_its_start_leaves_unsolved_gets_the_simplex(calls):
    jaxdpg.solve([MIXED[3], MIXED[5]])
    assert calls == [Stage.CERTIFY]
    games = [MIXED[3], chain(60), MIXED[5]]
    solutions = jaxdpg.solve(games)
    assert calls[1:] == [Stage.CERTIFY, Stage.START, Stage.STEP, Stage.CERTIFY]
    assert solutions[1].stats.pivots > 0
    assert [one.stats for one in solutions] == [jaxdpg.reference.solve(g).stats for g in games]
    assert jaxdpg.solve(chain(60)).stats == solutions[1].stats


def test_the_few_games_that_several_chunks_leave_are_solved_together(calls, monkeypatch):
    monkeypatch.setattr(devices, "cores", lambda: 2)  # The last chunk of each leaves none.
    games, reports = [chain(60), *[MIXED[3]] * 126, chain(59), *[MIXED[3]] * 128], []
    found = solve_discounted(jaxdpg.stack(games), Options(), reports.append)
    assert (calls.count(Stage.START), sum(reports), reports[-1]) == (1, 256, 2)
    assert not found.status.any()
    assert [found[0].stats, found[127].stats] == [jaxdpg.solve(chain(n)).stats for n in (60, 59)]


def test_a_list_may_hold_padded_games_batches_and_other_precisions():
    batch = jaxdpg.stack([*MIXED, jaxdpg.random_games(1, 200)])
    padded = jax.tree.map(lambda array: array[2], batch)
    single = jax.tree.map(jnp.asarray, MIXED[4])
    first, middle, last = jaxdpg.solve([padded, batch[:2], single])
    assert first.values.tolist() == jaxdpg.solve(MIXED[2]).values.tolist()
    assert middle[1].values.tolist() == jaxdpg.solve(MIXED[1]).values.tolist()
    np.testing.assert_allclose(last.values, jaxdpg.solve(MIXED[4]).values, rtol=1e-4)


@pytest.mark.parametrize(
    "stored",
    [
        lambda array: np.repeat(array, 2)[::2],
        lambda array: array.astype(array.dtype.newbyteorder()),
        lambda array: array.astype(np.int64) if array.dtype != bool else array,
    ],
    ids=["with gaps", "other byte order", "integers"],
)
def test_a_list_reads_each_array_by_its_own_layout(stored):
    batch = jaxdpg.random_games(3, 20)
    batch = dataclasses.replace(batch, weight=np.round(9 * batch.weight))
    games = list(batch)
    changed = {name: stored(getattr(games[1], name)) for name in ("source", "target", "weight")}
    games[1] = dataclasses.replace(games[1], **changed)
    found = [one.values for one in jaxdpg.solve(games)]
    np.testing.assert_array_equal(found, jaxdpg.solve(batch).values)


def test_one_padded_game_has_a_solution_without_padding():
    small = jaxdpg.random_games(1, 5)[0]
    batch = jaxdpg.stack([small, jaxdpg.random_games(1, 9)])
    found = jaxdpg.solve(jax.tree.map(lambda array: array[0], batch))
    assert found.strategy.tolist() == jaxdpg.solve([small])[0].strategy.tolist()
    assert found.values.shape == (5,)


def test_progress_counts_games(capsys, monkeypatch):
    monkeypatch.setattr(progress, "_PATIENCE_SECONDS", 1e-4)
    jaxdpg.solve([jaxdpg.stack(MIXED), *MIXED], start="first", progress=True)
    assert "Solving: 26 of 26 in" in capsys.readouterr().err.split("\r")[-1]
