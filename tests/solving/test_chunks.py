"""What happens when a device runs out of memory."""

import jax
import numpy as np
import pytest

import jaxdpg
from jaxdpg.cli import main
from jaxdpg.solving import stages
from jaxdpg.solving.chunks import Chunk
from jaxdpg.solving.shapes import Shape

GAMES = jaxdpg.random_games(16, 20)


@pytest.fixture
def room(monkeypatch):
    """Lets a program fail as XLA does, if its chunk has more places than `room["games"]`."""
    limit, run = {"games": 0, "tried": []}, stages.Passage.advance

    def cramped(passage, *rest):
        limit["tried"].append(len(passage.games.key))
        if len(passage.games.key) > limit["games"]:
            raise jax.errors.JaxRuntimeError("RESOURCE_EXHAUSTED: Out of memory\nmany lines")
        return run(passage, *rest)

    monkeypatch.setattr(stages.Passage, "advance", cramped)
    return limit


def test_the_chunk_shrinks_until_it_fits(room):
    room["games"] = 64
    expected = jaxdpg.solve(GAMES)
    room.update(games=5, tried=[])
    np.testing.assert_equal(jax.tree.leaves(jaxdpg.solve(GAMES)), jax.tree.leaves(expected))
    assert room["tried"][:8] == [64, 32, 16, 8, 4, 4, 4, 4]


def test_a_game_that_does_not_fit_gets_one_line(room, tmp_path, capsys):
    jaxdpg.write(GAMES, tmp_path / "games.npz")
    assert main(["solve", str(tmp_path / "games.npz")]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "64 vertices and 512 edges does not fit into the memory of the cpu" in line


def test_a_chunk_that_is_not_full_borrows_the_next_games_but_lockstep_gets_padding():
    games, shape = jaxdpg.random_games(8, 4, degree=2), Shape(4, 8, 2)
    whole = Chunk(games, np.zeros(8, np.uint32), None)
    chunk = whole.rows(np.array([1, 2]), width=4)
    assert np.shares_memory(chunk.padded(4, shape, np.float64, used=2)[0].weight, games.weight)
    for part in (chunk, whole.rows(np.array([6, 7]), width=4)):
        weight = part.padded(4, shape, np.float64, used=4)[0].weight
        np.testing.assert_array_equal(weight, np.pad(part.games.weight[:2], ((0, 2), (0, 0))))
