import pickle
from fractions import Fraction

import jax
import numpy as np
import pytest

import jaxdpg
from jaxdpg import Game, InvalidGameError
from jaxdpg.games.discounted import exact_weights
from tests.support.brute_force import exact_discounts

VALID = {
    "maximiser": [False, True],
    "source": [1, 0, 1],
    "target": [1, 0, 0],
    "weight": [0.5, 1, 0],
    "discount": [0.25, 0.5, 0],
}


def test_arrays_read_back_as_given_and_cannot_be_changed():
    weight = np.array(VALID["weight"])
    game = Game.from_edges(**VALID | {"weight": weight})
    weight[0] = 9
    assert {name: getattr(game, name).tolist() for name in VALID} == VALID
    with pytest.raises(ValueError, match="read-only"):
        game.weight[0] = 9


def test_a_batch_gives_back_its_games_unpadded():
    named = Game.from_edges([True], [0], [0], ["0.1"], Fraction(1, 3), names=["x"])
    batch = jaxdpg.stack([Game.from_edges(**VALID), named])
    assert (len(batch), batch.source.tolist()) == (2, [[1, 0, 1], [0, -1, -1]])
    for copy in (batch, pickle.loads(pickle.dumps(batch)), batch[::-1][::-1]):
        assert (copy[-1].names, copy[-1].source.tolist()) == (("x",), [0])
        assert exact_weights(copy[1]) + exact_discounts(copy[1]) == [
            Fraction(1, 10),
            Fraction(1, 3),
        ]


def test_names_pass_through_jit_without_recompiling():
    traces = []
    identity = jax.jit(lambda game: traces.append(1) or game)
    for names in ("ab", "cd"):
        assert identity(Game.from_edges(**VALID, names=list(names))).names == tuple(names)
    assert len(traces) == 1


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"target": [1, 0, 2]}, "edge 2: the target 2 is out of range"),
        ({"target": [1, -1, 0]}, "edge 1: the target -1 is out of range"),
        ({"source": [1, 0.5, 1]}, "integers"),
        ({"source": [0, 0, 0]}, "vertex 1 has no outgoing edge"),
        ({"weight": [0, 1]}, "lengths differ"),
        ({"weight": [0, np.nan, 1]}, "edge 1: the weight nan"),
        ({"weight": [0, 1, "one"]}, "edge 2: the weight 'one'"),
        ({"discount": 1}, r"\[0, 1\)"),
        ({"discount": [0, -0.1, 0]}, r"edge 1: a discount must lie in \[0, 1\)"),
        ({"maximiser": []}, "no vertices"),
        ({"maximiser": [0, 2]}, "True or False"),
        ({"names": ["a", "a"]}, "two vertices have the name 'a'"),
        ({"weight": [[0, 0, 0], [0, np.inf, 0]]}, "game 1, edge 1"),
    ],
)
def test_what_is_not_a_game_is_refused_with_its_cause(change, cause):
    with pytest.raises(InvalidGameError, match=cause):
        Game.from_edges(**VALID | change)


def test_a_masked_number_is_refused():
    with pytest.raises(InvalidGameError, match="weight has masked entries"):
        Game.from_edges([True], [0, 0], [0, 0], np.ma.masked_equal([1.0, 9.0], 9), 0.5)


@pytest.mark.parametrize("ragged", ["maximiser", "source", "priority"])
def test_ragged_rows_of_a_parity_game_are_refused(ragged):
    given = {"maximiser": [1, 0], "source": [0, 1], "target": [1, 0], "priority": [1, 2]}
    with pytest.raises(InvalidGameError, match=f"rows of {ragged} differ"):
        jaxdpg.ParityGame.from_edges(**given | {ragged: [[0], [1, 1]]})


def test_a_batch_is_indexed_from_both_ends_and_no_further():
    batch = jaxdpg.stack([Game.from_edges([True], [0], [0], [1], 0.5, [name]) for name in "ab"])
    assert (batch[-1].names, batch[::-1].names) == (("b",), (("b",), ("a",)))
    with pytest.raises(IndexError, match="no game 2 in a batch of 2"):
        batch[2]


def test_a_batch_takes_one_discount_for_each_game():
    loops = [True], [0, 0], [0, 0]
    games = Game.from_edges(*loops, [[1, 2], [3, 4]], [["1/2"], ["3/4"]])
    assert games.discount.tolist() == [[0.5, 0.5], [0.75, 0.75]]
    assert list(exact_discounts(games[1])) == [Fraction(3, 4)] * 2
    with pytest.warns(UserWarning, match=r"for each edge; .* \[games, 1\]"):
        games = Game.from_edges(*loops, [[1, 2], [3, 4]], [0.5, 0.75])
    assert games.discount.tolist() == [[0.5, 0.75]] * 2
    with pytest.raises(InvalidGameError, match=r"for each edge; .* \[games, 1\]"):
        Game.from_edges(*loops, np.ones((3, 2)), [0.5, 0.6, 0.7])
