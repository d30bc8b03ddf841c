import functools
import itertools

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxdpg
from jaxdpg import Status
from tests.support.lockstep import QUICK_COMPILING

# Games with padding, one that its start solves, and noise enough for some restarts.
GAMES = jaxdpg.stack(
    [*jaxdpg.random_games(14, 12), *jaxdpg.random_games(2, 7, (1, 3)), jaxdpg.random_games(1, 3, 1)]
)
OPTIONS = {"start": "random", "noise": 0.3}
SEEDS = np.arange(len(GAMES))


@pytest.fixture(autouse=True)
def in_float64():
    with jax.enable_x64(True):
        yield


def mapped(stepper):
    """Without `jit`, so that steppers with other pivot rules share the solver's programs."""
    return type(stepper)(*map(jax.vmap, stepper))


def states_of(stepper, state, scores=lambda state: ()):
    states = [state]
    while not state.done.all():
        states.append(state := stepper.step(state, *scores(state)))
    return states


@functools.cache
def run(pivot_rule):
    stepper = mapped(jaxdpg.stepper(pivot_rule=pivot_rule, **OPTIONS))
    return stepper, states_of(stepper, stepper.init(GAMES, SEEDS))


def assert_as_solve(found, games=GAMES, **options):
    truth = jaxdpg.solve(games, seed=np.arange(len(games)), **options)
    np.testing.assert_equal(vars(jax.device_get(found.stats)), vars(truth.stats))
    np.testing.assert_array_equal(found.strategy, truth.strategy)
    np.testing.assert_array_equal(found.status, truth.status)
    np.testing.assert_allclose(found.values, truth.values, atol=1e-12)
    return truth


def assert_as_traces(states, games, **options):
    fields = [
        {
            name: np.asarray(getattr(one, name))
            for name in ("values", "strategy", "basis", "objective")
        }
        for one in states
    ]
    for row, game in enumerate(games):
        steps = jaxdpg.trace(game, seed=row, **options)
        # The rule chooses every pivot but those of a restart's dual phase one.
        ruled, restarted = [], False
        for before, step in itertools.pairwise(steps):
            restarted |= before.kind == "restart"
            if step.kind == "phase-two-pivot" or (step.kind == "phase-one-pivot" and not restarted):
                ruled.append(before)
        assert [bool(one.done[row]) for one in states].index(True) == len(ruled)
        for found, step in zip(fields, [*ruled, steps[-1]], strict=False):
            for name, batch in found.items():
                value = getattr(step, name)
                own = batch[row][: len(value)] if batch.ndim > 1 else batch[row]
                np.testing.assert_allclose(own, value, atol=1e-10, err_msg=name)


@pytest.mark.parametrize("pivot_rule", ["dantzig", "devex", "greatest-improvement"])
def test_it_makes_the_pivots_of_solve(pivot_rule):
    stepper, states = run(pivot_rule)
    truth = assert_as_solve(stepper.solution(states[-1]), pivot_rule=pivot_rule, **OPTIONS)
    assert truth.stats.restarts.any()
    assert not truth.stats.pivots.all()


def test_each_state_is_as_in_a_trace():
    assert_as_traces(run("dantzig")[1], GAMES, **OPTIONS)


def test_a_finished_state_stays_as_it_is():
    stepper, (*_, last) = run("devex")
    np.testing.assert_equal(
        *(jax.device_get(jax.tree.leaves(one)) for one in (stepper.step(last), last))
    )
    assert not stepper.candidates(last).improving.any()


def test_scores_take_the_place_of_the_rule():
    stepper, (first, *_) = run("dantzig")

    def steepest(state):
        candidates = stepper.candidates(state)
        return [-candidates.reduced_cost / candidates.edge_length()]

    last = states_of(stepper, first, steepest)[-1]
    assert_as_solve(stepper.solution(last), pivot_rule="steepest-edge", **OPTIONS)


def test_a_stepper_of_any_rule_can_try_its_pivots():
    stepper, (first, *_) = run("dantzig")
    here = stepper.candidates(first)
    assert (here.step_length()[here.improving] > 0).any()
    assert not here.step_length()[~here.improving].any()

    last = states_of(stepper, first, lambda state: [stepper.candidates(state).improvement()])[-1]
    assert_as_solve(stepper.solution(last), pivot_rule="greatest-improvement", **OPTIONS)


def test_the_solution_so_far_has_a_true_bound():
    stepper, states = run("dantzig")
    early, last = stepper.solution(states[3]), stepper.solution(states[-1])
    assert (early.status[0], early.stats.pivots[0]) == (Status.STEP_LIMIT, 3)
    assert (np.abs(early.values - last.values).max(axis=1) <= early.error_bound).all()


def test_chance_under_jit_and_scan_with_keys():
    games, stepper = jaxdpg.random_games(4, 6, family="stochastic"), jaxdpg.stepper(start="random")

    @jax.jit
    @jax.vmap
    def stepped(game, key):
        first = stepper.init(game, key)
        last, states = jax.lax.scan(lambda now, _: (stepper.step(now), now), first, length=25)
        return stepper.solution(last), states

    solution, states = stepped(games, jax.vmap(jax.random.key)(jnp.arange(4)))
    assert_as_solve(solution, games, start="random")
    assert states.objective.shape == (4, 25)
    turns = [jax.tree.map(lambda field, at=at: field[:, at], states) for at in range(25)]
    assert_as_traces(turns, games, start="random")


def test_in_lockstep(monkeypatch):
    monkeypatch.setenv("JAXDPG_LOCKSTEP", "1")
    stepper = mapped(jaxdpg.stepper(pivot_rule="devex", **OPTIONS))
    stepper = type(stepper)(*(jax.jit(one, compiler_options=QUICK_COMPILING) for one in stepper))
    states = states_of(stepper, stepper.init(GAMES, SEEDS))
    assert_as_solve(stepper.solution(states[-1]), pivot_rule="devex", **OPTIONS)
    np.testing.assert_allclose(states[5].values, run("devex")[1][5].values, atol=1e-10)


def test_a_state_keeps_its_precision_outside_the_flag():
    first, second, *_ = run("dantzig")[1]
    one, alone = jax.tree.map(lambda field: field[0], first), jaxdpg.stepper(**OPTIONS)
    with jax.enable_x64(False):
        values = np.asarray(alone.step(one).values)
        assert alone.candidates(one).reduced_cost.dtype == alone.solution(one).values.dtype == "f8"
    np.testing.assert_allclose(values, second.values[0], atol=1e-12)


def test_misuse_is_named():
    stepper, (batch, *_) = jaxdpg.stepper(pivot_rule="dantzig", **OPTIONS), run("dantzig")[1]
    one = jax.tree.map(lambda field: field[0], batch)
    for call, cause in [
        (lambda: jaxdpg.stepper(method="value"), "method value has none"),
        (lambda: stepper.init(GAMES), "one game"),
        (lambda: stepper.init(GAMES[0], seed=0.5), "or a JAX key"),
        (lambda: stepper.step(batch), "use jax.vmap"),
        (lambda: stepper.step(one, jnp.zeros(3)), r"shape \(12,\)"),
        (lambda: jaxdpg.stepper(pivot_rule="bland").step(one), "other options"),
    ]:
        with pytest.raises(ValueError, match=cause):
            call()
