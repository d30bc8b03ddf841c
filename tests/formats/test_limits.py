import gzip
import io
import os
import sys

import numpy as np
import pytest

from jaxdpg import Game, InvalidGameError, read, write
from jaxdpg.formats import limits

START = "digraph { node [player=0] edge [weight=1, discount=0] a -> a "
HEADER = "source,target,owner,weight,discount\n"


def test_a_huge_file_is_refused_unread(tmp_path):
    (path := tmp_path / "g.dot").touch()
    os.truncate(path, limits.MAX_TEXT_BYTES + 1)
    with pytest.raises(InvalidGameError, match="larger than the limit of 1 GiB"):
        read(path)


def test_an_endless_pipe_is_refused(monkeypatch):
    class Endless(io.BytesIO):
        def read(self, size):
            return b" " * size

    monkeypatch.setattr(limits, "MAX_TEXT_BYTES", 2**22)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(Endless()))
    with pytest.raises(InvalidGameError, match="standard input: the file is larger than the limit"):
        read("-")


def test_a_small_file_may_not_unpack_to_a_huge_one(refusal, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_ALLOWANCE", 2**20)
    assert "decompressed size" in refusal(gzip.compress(b" " * 2**20) * 10_000)
    np.savez_compressed(archive := io.BytesIO(), weight=np.zeros(2**18))
    assert "decompressed size" in refusal(archive.getvalue(), "g.npz")


def test_nesting(load, refusal):
    depth = limits.MAX_NESTING
    assert load(START + "a -> {" * depth + "}" * depth + "}").names == ("a",)
    assert "nested past the limit of 100" in refusal(START + "{" * 10**6)


def test_subgraphs_may_not_multiply_without_bound(refusal, monkeypatch):
    many = "{" + " ".join(map(str, range(2000))) + "}"
    assert "between subgraphs" in refusal(f"{START} {many} -> {many} }}")
    monkeypatch.setattr(limits, "SUBGRAPH_EDGE_ALLOWANCE", 0)
    assert "between subgraphs" in refusal(f"{START} subgraph s {many}" + "subgraph s{}->{}" * 99)


def test_the_size_of_a_number(load, refusal, edges):
    assert "more than 10,000 characters" in refusal(START + f"edge [weight={'1' * 10_001}] }}")
    assert "more than 10,000 characters" in refusal(HEADER + f"a,a,max,0.{'1' * 9999},0", "g.csv")
    assert "too close to 0" in refusal(HEADER + "a,a,max,1e-999999999999,0", "g.csv")
    assert edges(load(HEADER + f"a,a,max,0e{'9' * 99},0", "g.csv")) == [("a", "a", 0, 0)]
    assert "at most 100 digits" in refusal(f"0 {'9' * 5000} 0 0;", "g.pg")


@pytest.mark.parametrize("name", ["g.csv", "g.csv.gz"])
def test_what_could_not_be_read_again_is_not_written(tmp_path, monkeypatch, name):
    game = Game.from_edges([True], [0], [0], [1], 0, ["x" * 10**5])
    monkeypatch.setattr(limits, "UNPACKED_ALLOWANCE" if "gz" in name else "MAX_TEXT_BYTES", 10**5)
    with pytest.raises(InvalidGameError, match="limit"):
        write(game, tmp_path / name)
    assert not list(tmp_path.iterdir())


# Quadratic work on any of these would take many minutes.
@pytest.mark.parametrize(
    ("name", "start", "repeated"),
    [
        *(("g.dot", START, part) for part in [" ", "x", "/* ", "<", "\N{COMBINING CEDILLA}"]),
        ("g.dot", START + "a [weight=", "1"),
        ("g.dot", START + 'a [label="', "\\\\"),
        ("g.csv", HEADER + "a,a,max,", "1"),
        ("g.csv", HEADER + "a", ","),
        ("g.csv", "source", " "),
        ("g.pg", "0 0 0 0", " "),
        ("g.pg", "0 0 0 ", "0"),
        ("g.pg", "0 ", "0"),
    ],
    ids=lambda value: ascii(value[-12:]),
)
def test_a_long_run_gets_a_short_message(refusal, name, start, repeated):
    assert len(refusal(start + repeated * 200_000 + "!", name)) < 400
