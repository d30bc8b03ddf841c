"""Users' own rules in `solve`: outside the step, within it, and when they are at fault."""

import dataclasses
import gc
import weakref

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.extend.core import jaxpr_as_fun

import jaxdpg
from jaxdpg import PivotRule, reference
from jaxdpg.kernels.run import Stage
from jaxdpg.solving import compiling, own_rules, stages
from tests.support.rules import at_random, own_devex, own_zadeh

GAMES = jaxdpg.random_games(12, 14, seed=4)


def counts(games=GAMES, **options):
    stats = jaxdpg.solve(games, start="random", **options).stats
    return np.array(list(vars(stats).values())).T.tolist()


def expected(games=GAMES, **options):
    found = (reference.solve(game, start="random", **options).stats for game in games)
    return [list(vars(stats).values()) for stats in found]


@pytest.fixture
def built(monkeypatch):
    """The stages that are compiled from now on."""
    stages, build = [], compiling.traced

    def noted(devices, stage, *rest):
        stages.append(stage)
        return build(devices, stage, *rest)

    monkeypatch.setattr(compiling, "traced", noted)
    return stages


@pytest.fixture(autouse=True)
def always_outside(monkeypatch):
    monkeypatch.setattr(own_rules, "_CPU_SECONDS", np.inf)


def test_a_new_rule_compiles_only_itself(built):
    counts(pivot_rule=own_zadeh)
    built.clear()
    steepest = counts(pivot_rule=lambda c: -c.reduced_cost / c.edge_length())
    assert built == [Stage.RULE]
    assert steepest == expected(pivot_rule="steepest-edge")


def test_a_memory_lasts_across_restarts():
    options = {"noise": 0.3, "games": jaxdpg.random_games(40, 14)}
    ours = counts(pivot_rule=own_zadeh, **options)
    assert any(game[-1] for game in ours)
    assert ours == counts(pivot_rule="zadeh", **options) == expected(pivot_rule="zadeh", **options)


def test_counts_stay_if_the_rules_move_into_the_step_at_any_time(monkeypatch, built):
    options = {"pivot_rule": own_devex, "switch_rule": at_random, "updates": "every-pivot"}
    outside = counts(**options)
    assert outside == expected(**options)
    for calls in (0, 5, 12, 25):
        turns = iter(range(calls))
        monkeypatch.setattr(stages, "pays_inside", lambda *_, t=turns: next(t, None) is None)
        assert counts(**options) == outside
    assert built[-1] == Stage.STEP


def test_a_rule_moves_once_it_has_waited_for_long_unless_it_is_no_native_code(monkeypatch):
    asked = []
    answer = stages.Passage._answer
    monkeypatch.setattr(stages.Passage, "_answer", lambda self: asked.append(answer(self)))
    monkeypatch.setattr(own_rules, "_CPU_SECONDS", 1e-9)
    assert counts(pivot_rule=lambda c: -c.edge) == expected(pivot_rule="bland")
    assert 0 < len(asked) < 5
    assert counts(pivot_rule=lambda c: -c.edge.argsort().argsort()) == expected(pivot_rule="bland")
    assert len(asked) > 20


def test_a_rule_with_memory_runs_with_chance_in_rationals_and_in_a_trace():
    games = jaxdpg.random_games(3, 10, family="stochastic")
    assert counts(games, pivot_rule=own_zadeh) == expected(games, pivot_rule="zadeh")
    assert counts(GAMES[:2], pivot_rule=own_zadeh, precision="exact") == counts(
        GAMES[:2], pivot_rule="zadeh"
    )
    ours, theirs = (
        [step.leaving for step in jaxdpg.trace(GAMES[0], start="first", pivot_rule=rule)]
        for rule in (own_zadeh, "zadeh")
    )
    assert ours == theirs


def test_a_memory_may_hold_keys_numbers_and_empty_arrays():
    rule = PivotRule(
        lambda edges: {"key": jax.random.key(1), "last": -1, "none": np.zeros(0)},
        lambda c, memory: (c.edge > memory["last"]) + jax.random.uniform(memory["key"]) * c.random,
        lambda memory, pivot: (
            memory | {"key": jax.random.fold_in(memory["key"], 0), "last": pivot.leaving}
        ),
    )
    assert counts(GAMES[:3], pivot_rule=rule) == expected(GAMES[:3], pivot_rule=rule)


def test_python_is_called_once_for_each_pivot(capfd):
    calls = []

    def watched(candidates):
        jax.debug.callback(calls.append, candidates.pivots)
        return -candidates.reduced_cost

    found = expected()
    assert counts(pivot_rule=watched) == found
    jax.effects_barrier()
    assert len(calls) == sum(game[2] for game in found)
    assert not capfd.readouterr().err


def test_a_changed_variable_is_noticed_and_a_rule_need_not_be_hashable(built):
    @dataclasses.dataclass
    class Mixed:
        share: float

        def __call__(self, candidates):
            return -self.share * candidates.reduced_cost

    rule = Mixed(1)
    assert counts(pivot_rule=rule) == expected()
    built.clear()
    counts(pivot_rule=rule)
    assert not built
    rule.share = 0
    assert counts(pivot_rule=rule) == expected(pivot_rule="bland")


@pytest.mark.parametrize("seconds", [np.inf, 0])
def test_a_deleted_rules_programs_are_freed(monkeypatch, seconds):
    def rule(candidates):
        return candidates.random

    def programs_alive():
        gc.collect()
        return len(jax.devices()[0].client.live_executables())

    counts(pivot_rule=own_zadeh)
    monkeypatch.setattr(own_rules, "_CPU_SECONDS", seconds)
    counts(pivot_rule=rule)
    alive, before = weakref.ref(rule), programs_alive()
    del rule
    assert programs_alive() < before
    assert alive() is None


def test_solve_one_frees_a_deleted_rule_but_a_trace_holds_it():
    def rule(candidates):
        return -candidates.reduced_cost

    alive, game = weakref.ref(rule), GAMES[0]
    jaxdpg.solve_one(game, start="random", pivot_rule=rule)
    traced = jax.make_jaxpr(lambda: jaxdpg.solve_one(game, start="random", pivot_rule=alive()))()
    del rule
    gc.collect()
    assert "while" in jax.jit(jaxpr_as_fun(traced)).lower().as_text()
    before = len(jax.devices()[0].client.live_executables())
    del traced
    gc.collect()
    assert alive() is None
    assert len(jax.devices()[0].client.live_executables()) < before


def keeping_state():
    state = {"last": 0.0}

    def rule(known):
        state["last"] += known.random
        return state["last"]

    return rule


@pytest.mark.parametrize("solve", [jaxdpg.solve, jaxdpg.solve_one, jaxdpg.trace])
@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"pivot_rule": keeping_state}, "pivot rule keeps a value .* leaks .*PivotRule"),
        ({"switch_rule": keeping_state}, "switch rule keeps a value"),
        ({"pivot_rule": lambda c: c.random[1:]}, "one score for each basis edge"),
        ({"pivot_rule": dataclasses.replace(own_zadeh, update=lambda *_: None)}, "like init's"),
        ({"pivot_rule": dataclasses.replace(own_zadeh, update=lambda m, _: m[1:])}, "shapes"),
        ({"pivot_rule": dataclasses.replace(own_zadeh, update=lambda m, _: m / 2)}, "into float"),
        ({"switch_rule": own_zadeh}, "not for switch_rule"),
    ],
)
def test_a_fault_is_named_before_anything_is_compiled(built, solve, options, cause):
    options = {name: rule() if rule is keeping_state else rule for name, rule in options.items()}
    with pytest.raises(ValueError, match=cause):
        solve(GAMES[0], start="first", **options)
    assert not built


def test_state_in_python_gets_a_warning():
    draws = np.random.default_rng(0)
    with pytest.warns(UserWarning, match="something else each time"):
        counts(pivot_rule=lambda c: c.random * draws.random())


@pytest.mark.parametrize("kind", ["pivot", "switch"])
def test_nan_gets_a_warning(kind):
    options = {f"{kind}_rule": lambda known: known.random * np.nan}
    for solve in (counts, expected):
        with pytest.warns(RuntimeWarning, match=f"your {kind} rule gave .* NaN") as seen:
            solve(GAMES[:1], **options)
        assert len(seen) == 1


@pytest.mark.filterwarnings("error")
def test_nan_at_an_edge_that_cannot_leave_gets_none():
    assert counts(pivot_rule=lambda c: jnp.log(-c.reduced_cost) + 99) == expected()
