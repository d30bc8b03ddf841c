"""The course of `solve`: each result goes to the outputs, the summary and the check."""

import contextlib
import sys
from collections.abc import Callable, Sequence

import typer

from jaxdpg.cli import saving
from jaxdpg.cli.batches import Solver, files_in
from jaxdpg.cli.check import Check
from jaxdpg.cli.console import BAD_INPUT, FAILED, complain, progress_bar, say
from jaxdpg.cli.lines import lines_of
from jaxdpg.cli.results import Refusal
from jaxdpg.cli.summary import Summary
from jaxdpg.formats.decoding import is_standard_stream


def solve_and_report(
    paths: Sequence[str], solver: Solver, as_json: bool, out: str | None, games_to_check: int
) -> int:
    """Returns the exit code."""
    files = files_in(paths)
    if out is not None and is_standard_stream(out):
        as_json, out = True, None
    summary, check, refused = Summary(), Check(solver.options, games_to_check), False

    with contextlib.ExitStack() as stack:
        writers: list[Callable[[str], object]] = [print] if as_json else []
        if out is not None:
            saving.check_name(out, files)
            if not saving.is_parity_solution(out):
                writers.append(stack.enter_context(saving.saving_lines(out)))
        # A bar would be drawn over the lines.
        wanted = not (as_json and sys.stdout.isatty())
        advance = stack.enter_context(progress_bar("Solving", len(files), wanted=wanted))

        for result in solver.results(files, advance):
            for line in lines_of(result, solver.reader) if writers else ():
                for write in writers:
                    write(line)
            if isinstance(result, Refusal):
                refused = True
                complain(result.message)
                continue
            if out is not None and saving.is_parity_solution(out):
                saving.save_parity_solution(result, out)
            summary.add(result)
            check.add(result)
        if not summary.games:
            raise typer.Exit(BAD_INPUT)  # Which leaves an earlier --out in place.

    if not as_json:
        summary.show(solver.stopwatch)
    for sentence in (*summary.exceptions(), *check.findings()):
        (complain if as_json else say)(sentence)
    if refused:
        return BAD_INPUT
    return 0 if summary.all_solved and check.passed else FAILED
