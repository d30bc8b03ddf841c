"""Chooses a file's format, and reads or writes it."""

import itertools
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from jaxdpg.errors import STANDARD_OUTPUT, InvalidGameError
from jaxdpg.formats import csv, dot, npz, pgsolver, reading, streams
from jaxdpg.formats.reading import Reading, Request
from jaxdpg.formats.streams import FilePath, is_standard_stream
from jaxdpg.formats.text import decoding
from jaxdpg.formats.text.draft import NO_GAME, Draft
from jaxdpg.formats.text.listing import Listing, listed
from jaxdpg.games.discounted import stack
from jaxdpg.games.kinds import AnyGame, DiscountedGame
from jaxdpg.games.stochastic.game import StochasticGame

# Each module has `recognises(head) -> bool`, `parse(text)` with one draft per game,
# `lines(listing)`, and `caveats(listing)`, which says what other tools would not read.
# A file with an unknown or wrong suffix is offered to them in this order.
_TEXT_FORMATS = {
    ".dot": dot,
    ".gv": dot,
    ".pg": pgsolver,
    ".gm": pgsolver,
    ".csv": csv,
    ".tsv": csv,
}
_SUFFIXES = (*_TEXT_FORMATS, ".npz")
_VAGUE_SUFFIXES = ("", ".txt")
_HOA = re.compile(r"(?:\s|/\*.*?\*/)*+HOA:", re.DOTALL)
# PRISM's language and explicit files, and Storm's DRN and JANI.
_MODEL_SUFFIXES = (".prism", ".pm", ".nm", ".sm", ".tra", ".srew", ".trew", ".drn", ".jani")
_MODEL = re.compile(r'^[ \t]*+(?:(?:mdp|dtmc|ctmc|smg)\s*?$|module \w|@type:)|"jani-version"', re.M)
_NO_MODELS = (
    "the files of PRISM and Storm are outside the project; StochasticGame.from_pairs takes the "
    "matrix of a discounted model"
)


def read(
    path: FilePath,
    *,
    discount: Any = None,
    mean_payoff: bool = False,
    priorities_as_weights: bool = False,
) -> AnyGame | list[AnyGame]:
    """Reads a game of any kind, a batch, or a list if a text file holds several games.

    "-" is standard input. `discount` is for the edges that have none of their own. `mean_payoff`
    reads the weights as those of a mean-payoff game. With either, `priorities_as_weights` takes a
    parity game's priorities for its weights. Raises `InvalidGameError` with the file, the line and
    the cause.
    """
    if not isinstance(path, str | os.PathLike):
        raise TypeError(
            f"read takes one path, not a {type(path).__name__}; for many, use map(read, paths)"
        )
    return load(path, Request(discount, mean_payoff, priorities_as_weights)).content


def load(path: FilePath, request: Request) -> Reading:
    """As `read`, but also tells what the file would be without the options."""
    with streams.blaming(path), streams.opened(path) as stream:
        if _suffix(path) == ".npz" or streams.first_bytes(stream).startswith(npz.MAGIC):
            found = reading.of_archive(npz.read(stream), request)
        else:
            drafts = _parse(decoding.text_of(stream, path), _suffix(path))
            found = reading.of_drafts(drafts, request)
    for warning in found.warnings:
        streams.warn(path, warning)
    return found


def write(game: AnyGame | list[AnyGame], path: FilePath) -> None:
    """Writes a game in the format that the name ends in, whole or not at all.

    A further .gz or .bz2 compresses it, and "-" is DOT on standard output. Only .npz holds a batch,
    and all formats but CSV take a list. Warns if Game Graph Gym or Oink would not read the file.
    """
    for caveat in save(game, path):
        streams.warn(_output_name(path), caveat)


def save(game: AnyGame | list[AnyGame], path: FilePath) -> list[str]:
    """As `write`, but returns the warnings."""
    suffix = ".dot" if is_standard_stream(path) else _suffix(path)
    with streams.blaming(_output_name(path)):
        if suffix in _MODEL_SUFFIXES:
            raise InvalidGameError(_NO_MODELS)
        if suffix not in _SUFFIXES:
            raise InvalidGameError(f"the name must end in a format: {', '.join(_SUFFIXES)}")
        games: list[Any] = game if isinstance(game, list) else [game]
        if suffix == ".npz" and all(isinstance(one, DiscountedGame) for one in games):
            games = [one.as_graph() if isinstance(one, StochasticGame) else one for one in games]
            if len(set(map(type, games))) > 1:
                raise InvalidGameError("an .npz cannot mix games with and without chance; use .dot")
            with streams.created(path) as file:
                npz.write(stack(games) if isinstance(game, list) else games[0], file)
            return []
        listings = list(map(listed, games))
        if suffix == ".npz":
            raise InvalidGameError("an .npz holds only discounted games; use .dot or .csv")
        module = _TEXT_FORMATS[suffix]
        if not listings or (len(listings) > 1 and module is csv):
            raise InvalidGameError(f"this file cannot hold {len(listings):,} games; use a folder")
        streams.write_lines(_lines(listings, suffix), path)
    caveats = [caveat for listing in listings for caveat in module.caveats(listing)]
    if len(listings) > 1:
        caveats.append("Oink and Game Graph Gym read only one game per file; a folder avoids this")
    return list(dict.fromkeys(caveats))


def names_a_format(path: FilePath) -> bool:
    return _suffix(path) in _SUFFIXES


def names_a_parity_format(path: FilePath) -> bool:
    return _TEXT_FORMATS.get(_suffix(path)) is pgsolver


def is_game_file(path: Path) -> bool:
    """Judges by the name, or by the first lines if the name says nothing about the format."""
    if _suffix(path) in _VAGUE_SUFFIXES:
        return path.is_file() and _recognised(decoding.head_of(path)) is not None
    return names_a_format(path)


def _output_name(path: FilePath) -> FilePath:
    return STANDARD_OUTPUT if is_standard_stream(path) else path


def _suffix(path: FilePath) -> str:
    return Path(Path(path).name.lower().removesuffix(".gz").removesuffix(".bz2")).suffix


def _recognised(head: str) -> Any:
    modules = dict.fromkeys(_TEXT_FORMATS.values())
    return next((module for module in modules if module.recognises(head)), None)


def _lines(listings: list[Listing], suffix: str) -> Iterator[str]:
    if suffix == ".tsv":
        return csv.lines(listings[0], "\t")
    return itertools.chain.from_iterable(map(_TEXT_FORMATS[suffix].lines, listings))


def _parse(text: str, suffix: str) -> list[Draft]:
    if not text or text.isspace():
        raise InvalidGameError(NO_GAME)
    head, named = text[: decoding.HEAD_SIZE], _TEXT_FORMATS.get(suffix)
    if _HOA.match(head):
        raise InvalidGameError(
            "this is an automaton in the HOA or eHOA format, not a game; hoa2pg from hoa-tools, "
            "or knor --print-game, converts it to a parity game in PGSolver's format"
        )
    # The content overrules a wrong suffix. If no format recognises the content, the suffix's parser
    # is tried anyway, because its error message is more precise.
    module = named if named and named.recognises(head) else _recognised(head)
    if module is None and (suffix in _MODEL_SUFFIXES or _MODEL.search(head)):
        raise InvalidGameError(_NO_MODELS)
    if (module := module or named) is None:
        raise InvalidGameError(
            "the format is unknown: this is not a DOT digraph, a PGSolver game, an .npz archive "
            "or a table with the header source,target,owner,weight,discount"
        )
    return list(module.parse(text))
