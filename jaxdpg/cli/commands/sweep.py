"""`jaxdpg sweep`: counts pivots over a grid of games and options."""

from pathlib import Path
from typing import Annotated, Any

import typer

from jaxdpg.cli import flags
from jaxdpg.cli.commands.generate import FAMILY_NAMES
from jaxdpg.cli.console import say, show_table
from jaxdpg.cli.flags import listed, truth
from jaxdpg.cli.rules import OWN_RULE, rule_called
from jaxdpg.errors import FAILED
from jaxdpg.messages import complain
from jaxdpg.options import CHOICES, Options
from jaxdpg.runtime.progress import progress_bar


def _axis(meaning: str, default: str) -> Any:
    return typer.Option(metavar="LIST", help=f"{meaning}.  [default: {default}]")


def _choices(option: str, default: str | None = None) -> Any:
    return _axis(f"Any of {', '.join(CHOICES[option])}", default or CHOICES[option][0])


def _rules(option: str) -> Any:
    return _axis(f"Any of {', '.join(CHOICES[option])}, {OWN_RULE}", CHOICES[option][0])


def sweep(
    context: typer.Context,
    paths: Annotated[
        list[Path] | None,
        typer.Argument(metavar="PATH", help="Your own games, in place of a family."),
    ] = None,
    games: Annotated[
        int | None,
        typer.Option(metavar="N", help="Games per size (1,000), or runs per hard or own game (1)."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Save the rows here. Run again to resume or grow."),
    ] = None,
    family: Annotated[list[str] | None, _axis(f"Any of {FAMILY_NAMES}", "uniform")] = None,
    vertices: Annotated[list[str] | None, _axis("Sizes, such as 16,32,64", "64")] = None,
    degree: Annotated[list[str] | None, _axis("Out-degrees", "4")] = None,
    outcomes: Annotated[list[str] | None, _axis("Outcomes per action, with chance", "3")] = None,
    discount: Annotated[
        list[str] | None, _axis("Discounts; with files, for the edges that have none", "0.95")
    ] = None,
    perturbation: Annotated[
        list[str] | None, _axis("Random change of the weights, as a share of the scale", "0")
    ] = None,
    perturbation_law: Annotated[
        list[str] | None, _axis("Any of uniform, gaussian", "uniform")
    ] = None,
    perturbation_scale: Annotated[
        list[str] | None, _axis("Any of largest (weight), each (weight's own size)", "largest")
    ] = None,
    mean_payoff: flags.MeanPayoff = False,
    method: Annotated[list[str] | None, _choices("method")] = None,
    start: Annotated[list[str] | None, _choices("start", "random")] = None,
    phase_one: Annotated[list[str] | None, _choices("phase_one")] = None,
    pivot_rule: Annotated[list[str] | None, _rules("pivot_rule")] = None,
    switch_rule: Annotated[list[str] | None, _rules("switch_rule")] = None,
    updates: Annotated[list[str] | None, _choices("updates")] = None,
    offset_factors: Annotated[list[str] | None, _axis("Any of false, true", "false")] = None,
    noise: Annotated[float | None, typer.Option(metavar="X", help="As in solve.")] = None,
    tolerance: Annotated[float | None, typer.Option(metavar="X", help="As in solve.")] = None,
    max_steps: Annotated[int | None, typer.Option(metavar="N", help="As in solve.")] = None,
    precision: Annotated[
        str, typer.Option(metavar="NAME", help="As in solve. The hard families need exact.")
    ] = Options.precision,
    seed: Annotated[
        int, typer.Option(metavar="N", help="The seed of the games and of the solver.")
    ] = 0,
    batch: Annotated[
        int | None, typer.Option(metavar="N", help="Games solved and saved together.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
) -> None:
    """Count pivots, and time them, over a grid of games and solver options.

    A LIST is one value, or several with commas between them. Every combination of options solves
    the same games, by default from a cold start. The exit code is 1 if a game ended unsolved.
    """
    from jaxdpg.lab.experiment.plan import make_plan
    from jaxdpg.lab.report.notes import printed
    from jaxdpg.lab.results import run

    for path in paths or ():
        if not path.exists():
            raise ValueError(f"{path}: no such file; a flag's values take commas, not spaces")
    plan = make_plan(
        files=paths or None,
        games=games,
        family=listed(family, "family"),
        vertices=listed(vertices, "vertices", int),
        degree=listed(degree, "degree", int),
        outcomes=listed(outcomes, "outcomes", int),
        discount=listed(discount, "discount"),
        perturbation=listed(perturbation, "perturbation", float),
        perturbation_law=listed(perturbation_law, "perturbation-law"),
        perturbation_scale=listed(perturbation_scale, "perturbation-scale"),
        mean_payoff=mean_payoff,
        method=listed(method, "method"),
        start=listed(start, "start"),
        phase_one=listed(phase_one, "phase-one"),
        pivot_rule=listed(pivot_rule, "pivot-rule", rule_called),
        switch_rule=listed(switch_rule, "switch-rule", rule_called),
        updates=listed(updates, "updates"),
        offset_factors=listed(offset_factors, "offset-factors", truth),
        noise=noise,
        tolerance=tolerance,
        max_steps=max_steps,
        precision=precision,
        seed=seed,
        batch=batch,
    )
    flags.warn_of_unused(context, plan.settings["method"], plan.settings["switch_rule"])
    with progress_bar("Sweeping", plan.rows) as advance:
        results = run(plan, out, scheduler, advance)
        blocks = printed(results)
    for place, block in enumerate(blocks):
        if place:
            say()
        if isinstance(block, str):
            say(block)
        else:
            show_table(block.headings, block.rows, left=block.axes)
    if unsolved := results.overview()["unsolved"].sum():
        complain(
            f"jaxdpg: {unsolved:,} of {plan.rows:,} runs ended unsolved; the table counts them"
        )
        raise typer.Exit(FAILED)
