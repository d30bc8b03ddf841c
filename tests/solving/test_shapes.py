import numpy as np

from jaxdpg.solving.shapes import Shape, buckets, in_one_shape, shape_of, stragglers


def rows_by_shape(sizes, each):
    return {Shape(n, 4 * n, 4): np.arange(each) + at * each for at, n in enumerate(sizes)}


def test_a_few_games_of_many_sizes_share_few_programs_without_a_simplex():
    found = buckets(rows_by_shape(range(2, 900, 3), 1), cold=False, may_defer=True)
    assert {one.shape for one in found} == {Shape(1024, 4096, 4), Shape(512, 4096), Shape(64, 512)}
    assert all(one.start_only for one in found)
    assert sorted(np.concatenate([one.rows for one in found])) == list(range(300))


def test_a_short_mixed_list_gets_one_program():
    assert in_one_shape(rows_by_shape(range(2, 300, 3), 3)).shape == Shape(512, 4096)
    assert in_one_shape(rows_by_shape(range(2, 900, 3), 1)).shape == Shape(1024, 4096)
    assert in_one_shape(rows_by_shape(range(2, 900, 3), 9)) is None


def test_many_games_get_tight_shapes_and_the_simplex_at_once():
    found = buckets(rows_by_shape([100, 120, 250], 5000), cold=False, may_defer=True)
    assert [one.shape for one in found] == [Shape(256, 1024, 4), Shape(128, 512, 4)]
    assert not any(one.start_only for one in found)


def test_a_few_small_games_join_a_tight_shape_that_can_hold_them():
    many = rows_by_shape([30, 120], 5000)

    def shapes_with(few):
        found = buckets(many | {few: np.arange(10_000, 10_010)}, cold=False, may_defer=True)
        return {one.shape: len(one.rows) for one in found}

    assert shapes_with(Shape(16, 64, 4)) == {Shape(128, 512, 4): 5000, Shape(32, 128, 4): 5010}
    assert shapes_with(Shape(16, 48, 3))[Shape(64, 512)] == 10


def test_stragglers_of_all_sizes_share_one_program():
    (found,) = stragglers(rows_by_shape([10, 100, 1000], 4), np.array([1, 6, 11]))
    assert (found.shape, found.rows.tolist()) == (Shape(4096, 32768), [1, 6, 11])


def test_only_the_odd_straggler_of_a_mixed_list_gets_an_unoptimised_program():
    def is_unoptimised(sizes, left):
        return stragglers(rows_by_shape(sizes, 10), np.arange(left))[0].unoptimised

    assert is_unoptimised(range(10, 40), left=2)
    assert not is_unoptimised(range(10, 40), left=20)
    assert not is_unoptimised([10], left=2)
    assert not is_unoptimised(range(100_000, 100_030), left=1)


def test_padding_follows_the_edges():
    hub = shape_of(np.r_[np.zeros(20_000, int), np.arange(1, 20_001)])
    (found,) = buckets({hub: np.arange(1)}, cold=False, may_defer=False)
    assert (found.shape.degree, found.shape.edges <= 8 * hub.edges) == (None, True)
