"""`jaxdpg convert`."""

from pathlib import Path
from typing import Annotated

import typer

from jaxdpg.cli import flags


def convert(
    source: Annotated[str, typer.Argument(metavar="IN", help="A file, or - for standard input.")],
    out: Annotated[
        str,
        typer.Argument(
            metavar="OUT",
            help="A file whose name ends in its format, - for DOT on standard output, "
            "or a folder for a batch.",
        ),
    ],
    discount: flags.Discount = None,
    mean_payoff: flags.MeanPayoff = False,
) -> None:
    """Write a game in another format.

    Every number, every name and the order of the edges are kept.
    """
    from jaxdpg import formats
    from jaxdpg.cli import files
    from jaxdpg.reductions.games import is_batch_of_games

    files.refuse_overwriting(out, [source])
    game = files.Reader(discount, mean_payoff).read(source)
    if is_batch_of_games(game) and not files.names_a_file(out):
        files.write_folder(game, len(game), Path(out))
    else:
        formats.write(game, out)
