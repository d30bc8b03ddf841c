"""`jaxdpg verify`."""

from typing import Annotated

import typer

from jaxdpg.cli import flags


def verify(
    game: Annotated[str, typer.Argument(metavar="GAME", help="A game, an .npz batch or a folder.")],
    solution: Annotated[
        str,
        typer.Argument(metavar="SOLUTION", help="Lines of solve --json, or - for standard input."),
    ],
    discount: flags.Discount = None,
    mean_payoff: flags.MeanPayoff = False,
) -> None:
    """Prove a solution in rationals, without the solver.

    The exit code is 0 if it is within its error_bound, or exactly optimal where that is 0; 1 if it
    is refuted; and 2 for bad input.
    """
    from jaxdpg.cli.files import Reader
    from jaxdpg.cli.verifying import verify_and_report

    raise typer.Exit(verify_and_report(game, solution, Reader(discount, mean_payoff)))
