import numpy as np

from jaxdpg.solving.shapes import Shape, buckets, shape_of


def rows_by_shape(sizes, each):
    return {Shape(n, 4 * n, 4): np.arange(each) + at * each for at, n in enumerate(sizes)}


def shapes_for(sizes, each, cold=False):
    return [one.shape for one in buckets(rows_by_shape(sizes, each), cold)]


def test_a_few_games_of_many_sizes_share_few_programs():
    found = buckets(rows_by_shape(range(2, 900, 3), 1), cold=False)
    assert {one.shape for one in found} == {Shape(1024, 4096, 4), Shape(512, 4096), Shape(64, 512)}
    assert sorted(np.concatenate([one.rows for one in found])) == list(range(300))


def test_a_short_mixed_list_gets_the_shapes_that_all_small_jobs_share():
    assert shapes_for(range(2, 60), 1) == shapes_for([9], 1, cold=True) == [Shape(64, 512)]
    assert shapes_for(range(70, 300, 9), 1) == [Shape(512, 4096)]


def test_enough_small_games_of_one_out_degree_share_one_shape():
    assert shapes_for(range(2, 60), 3) == shapes_for([16], 1000) == [Shape(64, 256, 4)]


def test_the_more_games_there_are_the_tighter_is_their_shape():
    found = [shapes_for([100], games) for games in (10, 1000, 10_000)]
    assert found == [[Shape(512, 4096)], [Shape(128, 512, 4)], [Shape(100, 400, 4)]]
    assert shapes_for([100, 120, 250], 1000) == [Shape(256, 1024, 4), Shape(128, 512, 4)]


def test_a_cold_start_is_worth_a_tighter_shape_sooner():
    assert shapes_for([600], 1) == [Shape(4096, 32768)]
    assert shapes_for([600], 1, cold=True) == [Shape(1024, 4096, 4)]


def test_a_cold_start_with_chance_does_not_pay_seconds_for_a_padded_matrix():
    games = {Shape(300, 1200, 4, outcomes=3): np.arange(32)}
    assert [buckets(games, cold)[0].shape.vertices for cold in (False, True)] == [512, 300]


def test_a_loop_over_ten_sizes_needs_two_shapes():
    found = {shape for n in range(10, 101, 10) for shape in shapes_for([n], 1000, cold=True)}
    assert sorted(shape.vertices for shape in found) == [64, 128]


def test_a_few_games_get_a_shape_of_their_own_only_if_they_are_the_whole_job():
    few = {Shape(128, 512, 4): np.arange(100)}
    assert [one.shape for one in buckets(few, cold=False)] == [Shape(128, 512, 4)]
    found = buckets(few | {Shape(16, 64, 4): np.arange(100, 5000)}, cold=False)
    assert [one.shape for one in found] == [Shape(512, 4096), Shape(16, 64, 4)]


def test_a_few_small_games_join_a_tight_shape_that_can_hold_them():
    many = rows_by_shape([30, 120], 5000)

    def shapes_with(few):
        found = buckets(many | {few: np.arange(10_000, 10_010)}, cold=False)
        return {one.shape: len(one.rows) for one in found}

    assert shapes_with(Shape(16, 64, 4)) == {Shape(128, 512, 4): 5000, Shape(32, 128, 4): 5010}
    assert shapes_with(Shape(16, 48, 3))[Shape(64, 512)] == 10


def test_padding_follows_the_edges():
    hub = shape_of(np.r_[np.zeros(20_000, int), np.arange(1, 20_001)])
    (found,) = buckets({hub: np.arange(1)}, cold=False)
    assert (found.shape.degree, found.shape.edges <= 8 * hub.edges) == (None, True)
