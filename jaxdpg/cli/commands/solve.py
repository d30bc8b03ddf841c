"""`jaxdpg solve`: solves game files, and prints or saves the results."""

import sys
import warnings
from typing import Annotated

import typer

from jaxdpg.cli import flags
from jaxdpg.cli.console import say
from jaxdpg.cli.rules import rule_called
from jaxdpg.errors import BAD_INPUT, FAILED
from jaxdpg.messages import complain
from jaxdpg.options import CHOICES, Options
from jaxdpg.runtime.progress import progress_bar


def _makes_draws(options: Options) -> bool:
    switches_at_random = options.method == "strategy" and options.switch_rule == "random"
    return options.method == "objective" or options.start == "random" or switches_at_random


def solve(
    context: typer.Context,
    paths: Annotated[
        list[str],
        typer.Argument(metavar="PATH", help="Files, folders, or - for standard input."),
    ],
    json: Annotated[
        bool, typer.Option("--json", help="Print one line of JSON per game, and nothing else.")
    ] = False,
    out: Annotated[
        str | None,
        typer.Option(
            metavar="FILE", help="Save the JSON lines. NAME.sol saves a parity game's solution."
        ),
    ] = None,
    check: Annotated[
        int, typer.Option(min=0, metavar="N", help="Compare the first N games with the reference.")
    ] = 0,
    exact: Annotated[bool, typer.Option("--exact", help="Give exact rational values.")] = False,
    discount: flags.Discount = None,
    mean_payoff: flags.MeanPayoff = False,
    priorities_as_weights: flags.PrioritiesAsWeights = False,
    method: flags.Method = Options.method,
    start: flags.Start = Options.start,
    updates: flags.Updates = Options.updates,
    phase_one: flags.PhaseOne = Options.phase_one,
    pivot_rule: flags.PivotRule = CHOICES["pivot_rule"][0],
    switch_rule: flags.SwitchRule = CHOICES["switch_rule"][0],
    noise: Annotated[
        float | None,
        typer.Option(metavar="X", help="Weight noise, relative to the game's scale; 0 for none."),
    ] = None,
    tolerance: Annotated[
        float | None,
        typer.Option(
            metavar="X",
            help="The relative error to allow. Above the default, it is relative to the game's "
            "largest value, and not to each vertex's own scale.",
        ),
    ] = None,
    offset_factors: flags.OffsetFactors = False,
    seed: Annotated[
        int, typer.Option(metavar="N", help="The seed of the solver's random choices.")
    ] = Options.seed,
    max_steps: flags.MaxSteps = None,
    precision: flags.Precision = Options.precision,
) -> None:
    """Solve discounted, stochastic, mean-payoff and parity games.

    The exit code is 0 if all are solved, 1 if one is unsolved or a check fails, and 2 for bad
    input. A bad file does not stop the others.
    """
    options = Options(
        method=method,
        start=start,
        updates=updates,
        phase_one=phase_one,
        pivot_rule=rule_called(pivot_rule),
        switch_rule=rule_called(switch_rule),
        noise=noise,
        tolerance=tolerance,
        offset_factors=offset_factors,
        seed=seed,
        max_steps=max_steps,
        precision=precision,
    )
    flags.warn_of_unused(context, [method], [switch_rule])
    if flags.was_typed(context, "seed") and not _makes_draws(options):
        warnings.warn(
            f"--seed is not used, since --method {method} draws nothing here", stacklevel=1
        )
    from jaxdpg.cli.summary import Summary
    from jaxdpg.formats.answers import Refusal
    from jaxdpg.formats.reading import Request
    from jaxdpg.formats.streams import is_standard_stream
    from jaxdpg.pipeline.cross_check import CrossCheck
    from jaxdpg.pipeline.outputs import result_writer
    from jaxdpg.pipeline.solve_files import FileSolver, files_in

    if out is not None and is_standard_stream(out):
        json, out = True, None
    request, files = Request(discount, mean_payoff, priorities_as_weights), files_in(paths)
    solver = FileSolver(request, options, exact)
    summary, cross_check, refused = Summary(), CrossCheck(options, check, complain), False
    wants_bar = not (json and sys.stdout.isatty())  # It would be drawn over the lines.

    with (
        result_writer(files, request, out=out, print_lines=json, warn=complain) as write,
        progress_bar("Solving", len(files), wanted=wants_bar) as advance,
    ):
        for result in solver.results(files, advance):
            write(result)
            if isinstance(result, Refusal):
                refused = True
                complain(result.message)
            else:
                summary.add(result)
                cross_check.add(result)
        if not summary.games:
            raise typer.Exit(BAD_INPUT)  # Raised in the block, so an earlier --out file is kept.

    if not json:
        summary.show(solver.stopwatch)
    for sentence in (*summary.exceptions(options), *cross_check.findings()):
        (complain if json else say)(sentence)
    if refused:
        raise typer.Exit(BAD_INPUT)
    if not (summary.all_solved and cross_check.passed):
        raise typer.Exit(FAILED)
