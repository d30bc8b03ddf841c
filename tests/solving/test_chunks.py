"""What happens when a device runs out of memory."""

import jax
import numpy as np
import pytest

import jaxdpg
from jaxdpg.cli import main
from jaxdpg.solving import stages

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
