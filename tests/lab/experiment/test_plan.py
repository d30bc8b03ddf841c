import re
from fractions import Fraction

import numpy as np
import pytest

from jaxdpg import MeanPayoffGame, lab, random_games
from jaxdpg.kernels.settings import settings_of
from jaxdpg.lab.experiment.plan import make_plan
from jaxdpg.lab.experiment.sources.batch import batch_size
from jaxdpg.lab.experiment.sources.stored import GameFile, Stored
from jaxdpg.solving.shapes import Shape, buckets


def test_settings_that_change_nothing_repeat_no_rows():
    plan = make_plan(
        family=["uniform", "ladder"],
        degree=[3, 5, 3],
        method=["objective", "value"],
        pivot_rule=["dantzig", "bland"],
    )
    assert [source.degree for source in plan.sources] == [3, 5, 2]
    assert [one.columns["pivot_rule"] for one in plan.configurations] == ["dantzig", "bland", "-"]
    assert {one.options.start for one in plan.configurations} == {"random"}


def test_a_huge_sweep_lists_its_batches_lazily():
    tasks = make_plan(vertices=[16, 32], games=10**15).tasks()
    assert [next(tasks).source for _ in range(4)] == [0, 1, 0, 1]


@pytest.mark.parametrize("runs", [1, 7, 3000])
@pytest.mark.parametrize("size", [None, 5])
def test_batches_of_files_cover_each_game_once_within_the_limit(runs, size):
    shapes = [(1, 10), (3, 10), (1, 2**18), (2, 10), (1, 2**21), (1, 10)]
    files = [GameFile("", "", members, edges, True) for members, edges in shapes]
    batches = list(Stored(files, runs, None, 0, False, 0).batches(size))
    assert [index for batch in batches for index in batch] == list(range(9 * runs))
    edges = [edges for members, edges in shapes for _ in range(members * runs)]
    for batch in batches:
        most = size or {10: 13108, 2**18: 2, 2**21: 1}[max(edges[batch.start : batch.stop])]
        assert 0 < len(batch) <= most


@pytest.mark.parametrize("vertices", [4, 8, 12, 16, 64])
def test_a_full_batch_is_padded_to_less_than_twice_its_size(vertices):
    shape = Shape(vertices, 4 * vertices, 4)
    (bucket,) = buckets({shape: range(batch_size(shape.edges))}, cold=True)
    assert bucket.shape.vertices < 2 * vertices


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"family": "tree"}, "family must be one of uniform"),
        ({"family": "ladder", "vertices": [8, 9]}, "even number of vertices, not 9"),
        ({"vertices": [3, 16]}, "4 distinct successors among 3"),
        ({"vertices": []}, "at least one value"),
        ({"discount": [0.5, 1]}, "[0, 1)"),
        ({"games": 0}, "games must be"),
        ({"pivot_rule": ["dantzig", "blend"]}, "'blend'"),
        ({"pivot_rule": [lambda c: c.random, lambda c: c.edge]}, "<lambda> is taken"),
        ({"pivot_rules": "bland"}, "did you mean pivot_rule"),
        ({"start": [0, 1]}, "start must be one of"),
        ({"mean_payoff": True}, "your own games"),
        ({"perturbation": 1, "perturbation_law": "normal"}, "uniform, gaussian, not 'normal'"),
        ({"perturbation": 1, "perturbation_scale": 2}, "largest, each, not 2"),
        ({"perturbation": Fraction(1, 10**400)}, "too close to 0"),
        ({"perturbation": 1e308}, "makes a weight too large"),
        (
            {
                "family": lambda **_: MeanPayoffGame.from_edges([0], [0], [0], [1]),
                "perturbation": 1,
            },
            "only discounted games can be perturbed",
        ),
        ({"files": "games", "vertices": 8}, "their own vertices"),
        ({"files": "games", "perturbation": -1}, "0 or more"),
        ({"runs": 2}, "runs applies to your own games"),
        ({"games": []}, "no games"),
        ({"games": ["game.dot"]}, "pass names of files as files="),
        ({"games": random_games(1, 4), "discount": 0.5}, "their own discount"),
        ({"games": random_games(1, 4), "files": "games"}, "do not go with"),
        ({"games": MeanPayoffGame.from_edges([0], [0], [0], [1]), "perturbation": 1}, "perturbed"),
        ({"family": lambda n: None}, "must take the keywords vertices, degree, discount, seed"),
        ({"family": lambda **_: random_games(2, 4)}, "one game, not a batch"),
        ({"family": lambda **_: None}, "one game, not NoneType"),
        (
            {"family": lambda **_: random_games(1, 4, 2, np.random.default_rng().random())[0]},
            "two games for one seed",
        ),
    ],
)
def test_bad_settings_are_refused_before_a_folder_is_made(settings, cause, tmp_path):
    with pytest.raises((ValueError, TypeError), match=re.escape(cause)):
        lab.sweep(out=tmp_path / "out", **settings)
    assert not (tmp_path / "out").exists()


def test_a_rule_whose_numbers_have_changed_is_compiled_anew():
    def rule(candidates):
        return size * candidates.random

    def compiled_for():
        return settings_of(make_plan(pivot_rule=rule).configurations[0].options, float).fixed

    size = 1
    first = compiled_for()
    assert compiled_for() == first
    size = 2
    assert compiled_for() != first


def test_each_method_gets_only_the_switch_rules_that_it_has():
    plan = make_plan(method=["objective", "strategy", "interior"], switch_rule=["all", "combined"])
    assert [(one.columns["method"], one.columns["switch_rule"]) for one in plan.configurations] == [
        ("objective", "all"),
        ("objective", "combined"),
        ("strategy", "all"),
        ("interior", "-"),
    ]
