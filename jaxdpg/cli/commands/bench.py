"""`jaxdpg bench`: times the solver on this machine's devices, or checks them."""

import functools
import sys
from pathlib import Path
from typing import Annotated

import typer

from jaxdpg.cli.console import say
from jaxdpg.cli.flags import listed
from jaxdpg.errors import FAILED

_BRIEF_MINUTES = 2


def bench(
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder for the table, the JSON and the plot.")
    ] = Path("jaxdpg-bench"),
    full: Annotated[
        bool, typer.Option("--full", help="Run every study, with more sizes and larger batches.")
    ] = False,
    only: Annotated[
        list[str] | None,
        typer.Option(
            metavar="LIST", help="These studies: headline, size, batch, precision, paths, family."
        ),
    ] = None,
    sizes: Annotated[
        list[str] | None, typer.Option(metavar="LIST", help="The vertices of the size study.")
    ] = None,
    batches: Annotated[
        list[str] | None,
        typer.Option(metavar="LIST", help="The games of the headline and paths studies."),
    ] = None,
    scale: Annotated[
        float, typer.Option(metavar="X", help="Multiply the number of games in each batch.")
    ] = 1,
    minutes: Annotated[
        float | None,
        typer.Option(
            metavar="X",
            help="End within this time, compiling included: 2, unless --full or --only is given.",
        ),
    ] = None,
    show: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Measure nothing, and present this results.json again."),
    ] = None,
    check: Annotated[
        bool,
        typer.Option("--check", help="Time nothing, and check this device against the reference."),
    ] = False,
) -> None:
    """Time the solver on this machine's GPUs and CPU, within two minutes.

    Every timed answer is checked, and the exit code is 1 if one is wrong. A LIST has commas between
    its values.
    """
    if check and (full or only or sizes or batches or scale != 1 or minutes is not None or show):
        raise ValueError("--check times nothing, so it takes none of the flags of a timing")
    from jaxdpg.benchmark import check_device, load, make_plan, run, runner, tables

    at_once = functools.partial(print, flush=True)
    if check:
        if not check_device(at_once):
            raise typer.Exit(FAILED)
        return
    if show:
        results = load(show)
        runner.present(results, out)
        print(tables.document(results))
    else:
        brief = not (full or only)
        plan = make_plan(
            brief=brief,
            full=full,
            sizes=listed(sizes, "sizes", int),
            batches=listed(batches, "batches", int),
            scale=scale,
            minutes=_BRIEF_MINUTES if brief and minutes is None else minutes,
        )
        results = run(
            plan,
            listed(only, "only"),
            out,
            show=at_once,
            on_row=lambda row: at_once(tables.line(row), file=sys.stderr),
        )
    if results.studies:
        say(f"The results are in {out}.")
    if not results.all_right:
        raise typer.Exit(FAILED)
