import bz2
import gzip
import io
import json
import re
import sys
from fractions import Fraction

import numpy as np
import pytest

from jaxdpg import (
    Game,
    InvalidGameError,
    MeanPayoffGame,
    random_games,
    read,
    stack,
    write,
)
from jaxdpg.formats import game_files
from jaxdpg.games.discounted import FILLERS

NO_DISCOUNTS = "digraph { a [player=0] a -> a [weight=0.1] a -> a [weight=2] }"
ONE_DISCOUNT = NO_DISCOUNTS.replace("=2", "=2, discount=0.5")
PARITY = "0 1 0 0;"


@pytest.mark.parametrize("suffix", [".dot", ".GV", ".csv", ".tsv", ".npz"])
@pytest.mark.parametrize(("packing", "unpack"), [("", bytes), (".gz", gzip), (".BZ2", bz2)])
def test_the_content_tells_the_format(
    tmp_path, monkeypatch, load, facts, sample, suffix, packing, unpack
):
    write(sample, path := tmp_path / f"g{suffix}{packing}")
    content = path.read_bytes()
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
    unpacked = unpack.decompress(content) if packing else content
    for game in (read(path), read("-"), load(unpacked, "unnamed"), load(content, "misnamed.pg")):
        assert facts(game) == facts(sample)


def test_standard_output_gets_dot(capsys, load, facts, sample):
    write(sample, "-")
    assert facts(load(capsys.readouterr().out)) == facts(sample)


def test_a_given_discount_is_for_edges_without_their_own(load, edges):
    assert [edge[3] for edge in edges(load(ONE_DISCOUNT, discount="1/3"))] == [Fraction(1, 3), 0.5]
    assert [edge[3] for edge in edges(load(NO_DISCOUNTS, discount=0.1))] == [0.1, 0.1]


def test_a_discount_that_is_not_used_gets_a_warning(load):
    with pytest.warns(UserWarning, match="not used, since every edge has its own"):
        game = load(NO_DISCOUNTS.replace("]", ", discount=0.5]"), discount=0.9)
    assert game.discount.tolist() == [0.5, 0.5]
    with pytest.warns(UserWarning, match="not used, since this is a parity game"):
        load(PARITY, "g.pg", discount=0.9)


def test_mean_payoff(load, refusal):
    assert re.search("--discount.*--mean-payoff", refusal(NO_DISCOUNTS))
    for text in (NO_DISCOUNTS, ONE_DISCOUNT):
        game = load(text, mean_payoff=True)
        assert (type(game), game.weight) == (MeanPayoffGame, (Fraction(1, 10), 2))


@pytest.mark.parametrize(
    ("options", "message"),
    [({"discount": 1}, "^a discount must lie"), ({"discount": 0, "mean_payoff": True}, "^a mean")],
)
def test_bad_options_are_not_blamed_on_the_file(load, options, message):
    with pytest.raises(InvalidGameError, match=message):
        load(NO_DISCOUNTS, **options)


def test_what_cannot_be_read(tmp_path, refusal):
    assert refusal("Dear reader,", "g.txt").startswith("g.txt: the format is unknown")
    with pytest.raises(InvalidGameError, match=r"a\\x1b.dot: the file cannot be read: no such"):
        read(tmp_path / "a\x1b.dot")
    with pytest.raises(InvalidGameError, match="is a directory"):
        read(tmp_path)
    with pytest.raises(TypeError, match="one path, not a list"):
        read([tmp_path])
    with pytest.raises(InvalidGameError, match="the folder cannot be read"):
        game_files(tmp_path / "absent")


@pytest.mark.parametrize("name", ["g.ehoa", "g.pg", "g.dot", "g"])
@pytest.mark.parametrize("start", ["", "\n/* made by a tool */ "])
def test_an_automaton_is_refused_with_what_converts_it(refusal, name, start):
    automaton = 'HOA: v1\nStates: 1\nAP: 1 "a"\ncontrollable-AP: 0\n--BODY--\nState: 0\n--END--'
    assert re.search("eHOA.*hoa2pg.*knor", refusal(start + automaton, name))


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("m.nm", "// A coin\nmdp\nmodule coin\n  s : [0..1];\n  [] s=0 -> (s'=1);\nendmodule"),
        ("m.txt", "smg\r\nplayer one coin endplayer"),
        ("m.tra", "2 2 3\n0 0 0 0.5\n0 0 1 0.5\n1 0 1 1"),
        ("m", "// Exported by storm\n@type: MDP\n@nr_states\n1"),
        ("m.json", '{"jani-version": 1, "type": "mdp"}'),
    ],
)
def test_a_model_checkers_file_is_outside_the_project(refusal, name, text):
    assert "PRISM and Storm are outside the project" in refusal(text, name)


def test_what_cannot_be_written(tmp_path, sample, facts):
    with pytest.raises(InvalidGameError, match="the name must end in a format"):
        write(sample, tmp_path / "g.json")
    with pytest.raises(InvalidGameError, match="not a batch of 2"):
        write(stack([sample, sample]), tmp_path / "g.dot")
    with pytest.raises(TypeError, match="but got str"):
        write("game", tmp_path / "g.npz")
    with pytest.raises(InvalidGameError, match="cannot hold 2 games"):
        write([sample, sample], tmp_path / "g.csv")
    assert not list(tmp_path.iterdir())
    write(stack([sample]), tmp_path / "g.dot")
    assert facts(read(tmp_path / "g.dot")) == facts(sample)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "folder", ["ggg-discounted", "hard", "mean-payoff", "oink-tests", "oink-synthesis", "as-saved"]
)
def test_the_public_collections_are_read(shared_games, folder):
    answers = json.loads((shared_games / f"{folder}.json").read_text("utf-8"))
    paths = game_files(shared_games / folder)
    assert {path.name for path in paths} == set(answers)
    for path in paths:
        answer = answers[path.name]
        names = map(str, range(len(answer))) if isinstance(answer, str) else answer
        assert set(read(path, mean_payoff=folder == "mean-payoff").names) == set(names)


def test_the_public_game_saved_in_many_ways(shared_games, facts):
    clean = repr(facts(read(shared_games / "as-saved" / "clean.dot")))
    for path in game_files(shared_games / "as-saved"):
        assert repr(facts(read(path))).replace("café", "c") == clean, path.name


def test_the_public_invalid_files_are_refused_with_their_causes(shared_games):
    causes = json.loads((shared_games / "invalid.json").read_text())
    causes["chance-vertex.dot"] = "line 9: the edge c -> b has no probability, but a weight"
    for name, cause in causes.items():
        with pytest.raises(InvalidGameError, match=".*".join(map(re.escape, cause.split()))):
            read(shared_games / "invalid" / name)


@pytest.mark.parametrize(
    ("vertex", "edge", "warning"),
    [
        ("priority=1", "weight=2", "weights are not used, since priorities"),
        ("weight=1", "weight=2, discount=0.5", "vertices' weights are not used"),
    ],
)
def test_weights_that_are_left_out_are_warned_of(load, vertex, edge, warning):
    with pytest.warns(UserWarning, match=warning):
        load(f"digraph {{ a [player=0, {vertex}]; a -> a [{edge}] }}")


@pytest.mark.parametrize("name", ["g.dot", "g.csv", "g.npz"])
def test_a_fraction_below_every_float_survives_a_round_trip(tmp_path, facts, name):
    game = Game.from_edges([True], [0], [0], [Fraction(-1, 10**400)], "1/2")
    write(game, tmp_path / name)
    assert facts(read(tmp_path / name)) == facts(game)


def test_a_batch_of_no_games_is_neither_written_nor_read(tmp_path):
    none, path = random_games(1, 4)[:0], tmp_path / "none.npz"
    with pytest.raises(InvalidGameError, match="no games"):
        write(none, path)
    np.savez(path, version=1, **{name: getattr(none, name) for name in FILLERS})
    with pytest.raises(InvalidGameError, match="no games"):
        read(path)
