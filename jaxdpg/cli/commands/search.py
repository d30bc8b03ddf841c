"""`jaxdpg search`: evolves games on which the solver takes many steps."""

from pathlib import Path
from typing import Annotated, Any

import typer

from jaxdpg.cli import flags
from jaxdpg.cli.commands.generate import FAMILY_NAMES
from jaxdpg.cli.console import say
from jaxdpg.cli.rules import rule_called
from jaxdpg.errors import InvalidGameError
from jaxdpg.messages import counted
from jaxdpg.options import CHOICES, Options
from jaxdpg.runtime.progress import progress_bar


def search(
    context: typer.Context,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Save the search here. Run again to go on.")
    ],
    path: Annotated[
        str | None,
        typer.Argument(metavar="PATH", help="A discounted game to start from, not a family."),
    ] = None,
    family: Annotated[
        str | None, typer.Option(metavar="NAME", help=f"One of {FAMILY_NAMES}.  [default: uniform]")
    ] = None,
    vertices: Annotated[
        int | None, typer.Option(metavar="N", help="Vertices per game.  [default: 16]")
    ] = None,
    degree: Annotated[
        int | None, typer.Option(metavar="N", help="The out-degree.  [default: 4]")
    ] = None,
    discount: Annotated[
        str | None,
        typer.Option(metavar="X", help="The family's discount, or that of edges that have none."),
    ] = None,
    counter: Annotated[
        str, typer.Option(metavar="NAME", help="What to make high: rounds, or a field of stats.")
    ] = "pivots",
    generations: Annotated[
        int, typer.Option(min=1, metavar="N", help="Stop when there are so many in all.")
    ] = 100,
    population: Annotated[
        int | None,
        typer.Option(metavar="N", help="Games per generation.  [default: 256, or 32 if exact]"),
    ] = None,
    method: flags.Method = Options.method,
    start: flags.Start = "first",
    updates: flags.Updates = Options.updates,
    phase_one: flags.PhaseOne = Options.phase_one,
    pivot_rule: flags.PivotRule = CHOICES["pivot_rule"][0],
    switch_rule: flags.SwitchRule = CHOICES["switch_rule"][0],
    offset_factors: flags.OffsetFactors = False,
    max_steps: flags.MaxSteps = None,
    precision: flags.Precision = Options.precision,
    seed: Annotated[
        int, typer.Option(metavar="N", help="The seed of the games, mutations and solver.")
    ] = 0,
) -> None:
    """Search for games that take many pivots or rounds.

    Each generation keeps the games with the highest counts, and mutates them. The hardest game so
    far is always in DIR/hardest.dot.
    """
    from jaxdpg.lab.worst_case.checkpoint import HARDEST
    from jaxdpg.lab.worst_case.evolution import evolve, plan_search

    flags.warn_of_unused(context, [method], [switch_rule])
    plan = plan_search(
        game=None if path is None else _first_game(path, discount),
        family=family,
        vertices=vertices,
        degree=degree,
        discount=discount if path is None else None,
        counter=counter,
        population=population,
        method=method,
        start=start,
        updates=updates,
        phase_one=phase_one,
        pivot_rule=rule_called(pivot_rule),
        switch_rule=rule_called(switch_rule),
        offset_factors=offset_factors,
        max_steps=max_steps,
        precision=precision,
        seed=seed,
    )
    with progress_bar("Searching", generations) as advance:
        found = evolve(plan, generations, out, advance)
    history, name = found.history, plan.counter.replace("_", " ")
    say(
        f"The record is {found.count:,} {name} after {counted(len(history), 'generation')}, "
        f"from {history['record'].iloc[0]:,} in the first. The game is in {out / HARDEST}."
    )
    if discarded := int(history["discarded"].sum()):
        say(f"Discarded {counted(discarded, 'run')} that ended unsolved or had to begin again.")


def _first_game(path: str, discount: Any) -> Any:
    from jaxdpg.formats.files import read

    try:
        return read(path, discount=discount)
    except InvalidGameError as error:
        if "--mean-payoff" not in str(error):
            raise
        # The reader's advice names a flag that this command lacks.
        raise InvalidGameError(
            f"{path} has no discount, and a search needs a discounted game; --discount gives one"
        ) from None
