"""The flags of every command that reads a game."""

from typing import Annotated

import typer

Discount = Annotated[
    str | None,
    typer.Option(metavar="X", help="The discount of edges that have none, such as 0.9 or 2/3."),
]
MeanPayoff = Annotated[
    bool, typer.Option("--mean-payoff", help="Read the weights as those of a mean-payoff game.")
]
