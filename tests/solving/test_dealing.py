import dataclasses
import types
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from jaxdpg.solving.dealing import cut, spread
from jaxdpg.solving.shapes import Bucket, Shape


def sizes_of_chunks(games, work_of_each, width, threads, lockstep=False):
    bucket = Bucket(Shape(64, 256, 4), np.arange(games), games * work_of_each, is_small=False)
    chunks = cut(bucket, width, types.SimpleNamespace(threads=threads, lockstep=lockstep))
    np.testing.assert_array_equal(np.concatenate(chunks), bucket.rows)
    return list(map(len, chunks))


@pytest.mark.parametrize("threads", [1, 2, 3, 64])
def test_each_game_is_in_one_chunk_that_fits(threads):
    random = np.random.default_rng(threads)
    for games, work_of_each, width in (2 ** random.uniform(0, [13, 26, 11], (200, 3))).astype(int):
        sizes = sizes_of_chunks(games, work_of_each, width, threads)
        assert 1 <= min(sizes) <= max(sizes) <= width


def test_chunks_shrink_with_each_turn_but_only_on_a_cpu():
    assert sizes_of_chunks(2000, 2048, 1024, 2) == [400, 400, 300, 300, 200, 200, 100, 100]
    assert sizes_of_chunks(2000, 2048, 1024, 2, lockstep=True) == [1024, 976]


@dataclasses.dataclass(eq=False)
class StandIn:
    width: int
    may_leave: bool


def test_games_that_were_left_become_chunks_of_their_own_before_all_are_known():
    solved_later = []

    def solve(solver, rows):
        if not solver.may_leave:
            solved_later.append(rows)
        return (rows[:2] if solver.may_leave else rows[:0],)

    solver, chunks = StandIn(width=32, may_leave=True), np.arange(320).reshape(10, 32)
    with ThreadPoolExecutor(1) as pool:
        spread(
            [(solver, rows) for rows in chunks], lambda *task: pool.submit(solve, *task), np.copy
        )
    assert list(map(len, solved_later)) == [8, 8, 4]
    np.testing.assert_array_equal(np.sort(np.concatenate(solved_later)), chunks[:, :2].ravel())
