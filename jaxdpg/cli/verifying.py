"""The course of `verify`: finds the lines that are about a file, and judges each."""

import functools
from collections.abc import Callable
from pathlib import PurePath
from typing import Any

from jaxdpg import api
from jaxdpg.cli.console import FAILED, counted, progress_bar, say
from jaxdpg.cli.files import Reader, is_same_file, refuse_reading_input_twice
from jaxdpg.cli.lines import Line, read_lines
from jaxdpg.cli.results import label_of
from jaxdpg.exact import Verdict
from jaxdpg.formats.decoding import is_standard_stream
from jaxdpg.formats.files import is_complete
from jaxdpg.reductions.games import is_batch_of_games


def verify_and_report(file: str, solutions: str, reader: Reader) -> int:
    """Returns the exit code."""
    refuse_reading_input_twice([file, solutions])
    lines = _lines_about(file, list(read_lines(solutions)), solutions)
    readers = [_reader_for(line, reader) for line in lines]
    # A line may supply what the file lacks, but not turn a complete game into another.
    unasked = not reader.mean_payoff and any(one.mean_payoff for one in readers)
    if unasked and (is_standard_stream(file) or is_complete(file)):
        raise ValueError(
            f"{solutions} is about mean payoffs, but {file} may be meant as another kind of game; "
            "pass --mean-payoff to verify it as a mean-payoff game"
        )
    read = functools.lru_cache(1)(lambda reader: reader.read(file))
    verdicts = []
    with progress_bar("Verifying", len(lines)) as advance:
        for line, its_reader in zip(lines, readers, strict=True):
            game = read(its_reader)
            verdicts.append(_judge(game, line))
            advance(1)

    for line, its_reader, verdict in zip(lines, readers, verdicts, strict=True):
        if not verdict or len(lines) == 1:
            label = its_reader.label(label_of(file, line.fields.get("index")))
            say(f"{label}: {'proven' if verdict else 'refuted'}: {verdict.reason}")
    if len(lines) > 1:
        labels = "; ".join(one.label(file) for one in dict.fromkeys(readers))
        say(f"{labels}: {sum(map(bool, verdicts)):,} of {len(lines):,} solutions are proven.")
    if is_batch_of_games(game):
        covered = {line.fields.get("index") for line in lines}
        if missing := len(game) - len(covered):
            say(f"{solutions} has no line for {counted(missing, 'game')} of the batch.")
    return 0 if all(verdicts) else FAILED


def _lines_about(file: str, lines: list[Line], solutions: str) -> list[Line]:
    """Files get moved and renamed, so the name in a line matters only where there is a choice."""
    if not lines:
        raise ValueError(f"{solutions}: the file holds no solution")
    names = {line.fields.get("file", "") for line in lines}
    tests: list[Callable[[str], bool]] = [
        lambda name: len(names) == 1 or name == file,
        lambda name: is_same_file(name, file),
        lambda name: PurePath(name).name == PurePath(file).name,
    ]
    for test in tests:
        if len(fitting := set(filter(test, names))) == 1:
            return [line for line in lines if line.fields.get("file", "") in fitting]
    raise ValueError(
        f"{solutions} is about {len(names):,} files, and "
        f"{'several could be' if fitting else 'none is'} {file}"
    )


def _reader_for(line: Line, given: Reader) -> Reader:
    """A line remembers the flags that its game was read with, so they need not be repeated."""
    if given.discount is not None or given.mean_payoff:
        return given
    try:
        return Reader(line.fields.get("discount"), line.fields.get("mean_payoff", False))
    except ValueError as error:
        raise ValueError(f"{line.place}: {error}") from None


def _judge(game: Any, line: Line) -> Verdict:
    if is_batch_of_games(game):
        index = line.fields.get("index", 0 if len(game) == 1 else None)
        if index is None or not 0 <= index < len(game):
            raise ValueError(f"{line.place}: this batch needs an 'index' from 0 to {len(game) - 1}")
        game = game[index]
    if line.fields.get("error_bound", 0) is None:
        return Verdict(False, "the solution has no finite error_bound, so it claims nothing")
    try:
        return api.verify(game, line.fields)
    except ValueError as error:
        raise ValueError(f"{line.place}: {error}") from None
