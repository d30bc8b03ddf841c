"""The content of a sweep's HTML report: its sections, captions and warnings."""

from collections.abc import Sequence
from pathlib import Path

from jaxdpg.formats.atomic import replacing
from jaxdpg.lab.analysis.dataset import Dataset
from jaxdpg.lab.analysis.groups import ROUNDS, Group, telling_axes
from jaxdpg.lab.experiment.columns import CENSUS, IGNORED, SOLVER_AXES
from jaxdpg.lab.experiment.folder import Folder
from jaxdpg.lab.experiment.releases import ROUNDING_FAULT, may_have_rounded_games
from jaxdpg.lab.report import notes, wording
from jaxdpg.lab.report.figures import illustrate
from jaxdpg.lab.report.page import Page
from jaxdpg.lab.report.recipe import recipe
from jaxdpg.messages import counted

_SUMMARY = (
    "per game, with 95% confidence intervals in grey; “?” is a bound that needs more games. "
    "“Hardest game” is the index of the game with the maximum. With 95% confidence, the share of "
    "all such games that would exceed this maximum is at most “above max”."
)
_PAIRED = (
    "The difference is taken game by game, and has a 95% confidence interval. “Fewer” and “more” "
    "are the shares of games with a lower and a higher count than under the control."
)


def write_report(dataset: Dataset, path: Path) -> None:
    groups = dataset.groups()
    methods = {group.axes["method"] for group in groups}
    counter = "pivots" if "objective" in methods else ROUNDS
    drawn = illustrate(dataset, counter)
    page = Page(
        "Pivot counts of objective improvement" if counter == "pivots" else "Rounds per game"
    )
    _introduce(page, dataset)
    _warn_if_unfinished(page, dataset.folders)
    if any(map(may_have_rounded_games, dataset.folders)):
        page.warning(
            f"The perturbed runs may have wrong counts, since {ROUNDING_FAULT}. For a game that "
            "has such numbers, run the sweep again in another folder."
        )

    if "growth" in drawn:
        page.heading("Growth with size")
        page.figure(drawn["growth"])
        page.table(
            dataset.growth(counter),
            f"Least-squares fits of mean {counter} = factor · vertices ^ exponent, on logarithms. "
            "“Last slope” is the exponent between the two largest sizes alone. Where it is far "
            "from the fitted exponent, the growth is not a power law over these sizes. A fit "
            "needs a mean above 0 at two sizes or more.",
        )

    if "perturbation" in drawn:
        page.heading("Smoothed analysis")
        page.figure(drawn["perturbation"])

    page.heading("Distribution")
    page.table(dataset.summary(counter), f"{counter.capitalize()} {_SUMMARY}")
    page.figure(drawn["distributions"])
    page.figure(drawn["tails"])
    if not (paired := dataset.compare(counter)).empty:
        first = next(g for g in groups if counter == ROUNDS or g.axes["method"] == "objective")
        control = wording.describe({axis: first.axes[axis] for axis in SOLVER_AXES})
        page.table(paired, f"{counter.capitalize()} compared with a control: {control}. {_PAIRED}")

    if "objective" in methods:
        page.heading("The two phases")
        page.figure(drawn["phases"])
        page.table(
            dataset.overview().drop(columns=["median", "max"]),
            "Mean pivots per game, in all and in each phase, and mean rounds per game. A round is "
            "a linear program of objective improvement, or an iteration of another method.",
        )
        page.heading("Linear programs" + (" and rounds" if "strategy" in methods else ""))
        page.figure(drawn["rounds"])
    if methods >= {"objective", "strategy"}:
        paired = dataset.where(method=["objective", "strategy"]).compare(ROUNDS, method="strategy")
        page.table(paired, f"Rounds, with strategy improvement as the control. {_PAIRED}")

    _count_other_work(page, dataset, groups)
    _show_times(page, dataset)

    page.heading("Reproducing this")
    for folder in dataset.folders:
        page.code(recipe(folder.settings))
    for axis, values in dataset.chosen:
        page.paragraph(f"This page has only the rows whose {axis} is in {values}.")
    for environment in dataset.environments():
        page.paragraph(
            "Solved with " + ", ".join(f"{name} {text}" for name, text in environment.items()) + "."
        )
    with replacing(path) as file:
        file.write(page.html().encode(errors="xmlcharrefreplace"))


def _introduce(page: Page, dataset: Dataset) -> None:
    groups = dataset.groups()
    rows, unsolved, repaired, restarted = (
        sum(group.census[name] for group in groups) for name in CENSUS
    )
    configurations = len({tuple(group.axes[axis] for axis in SOLVER_AXES) for group in groups})
    varied = telling_axes([group.axes for group in groups])
    first = max(
        (group.axes for group in groups),
        key=lambda axes: (axes["method"] == "objective", axes["perturbation"]),
    )
    held = {
        axis: value
        for axis, value in first.items()
        if axis not in varied and all(group.axes[axis] in (value, IGNORED) for group in groups)
    }
    solved = f"{counted(rows, 'run')} in {counted(configurations, 'configuration')} of the solver"
    page.paragraph(
        f"{solved}. "
        + (f"The sweep varies {', '.join(map(wording.name_of, varied))}. " if varied else "")
        + f"These are fixed: {wording.describe(held)}."
    )
    if unsolved or repaired:
        page.warning(
            f"Of {rows:,} runs, {unsolved:,} ended unsolved, and {repaired:,} were repaired in "
            "exact arithmetic. The statistics include them, with the counts that they reached "
            "until then."
        )
        if repaired:
            page.warning(notes.repair_note(dataset))
    else:
        page.paragraph(f"All {rows:,} runs ended with a certificate, and none needed repair.")
    if restarted:
        page.warning(
            f"{restarted:,} runs met numerical trouble and restarted. Their counts include the "
            "restart, which always uses the dual phase one."
        )


def _count_other_work(page: Page, dataset: Dataset, groups: Sequence[Group]) -> None:
    """The work that pivots and linear programs do not show."""
    methods = {group.axes["method"] for group in groups if group.hardest["iterations"][0]}
    if "objective" in methods:
        page.heading("Value iteration within objective improvement")
        steps = dataset.where(method="objective").summary("iterations")
        page.table(steps, f"Its steps, in the warm start or a switch rule, {_SUMMARY}")
    if "interior" in methods:
        page.heading("Newton steps")
        steps = dataset.where(method="interior").summary(ROUNDS)
        page.table(steps, f"The interior method's rounds, which are Newton steps, {_SUMMARY}")


def _show_times(page: Page, dataset: Dataset) -> None:
    if times := notes.explained_times(dataset):
        page.heading("Time")
        for caveat in times.caveats:
            page.warning(caveat)
        page.table(
            times.table,
            f"{times.meaning} Pivots and rounds are means per game. “µs per pivot” divides the "
            "whole time by the pivots, so it includes the start and the certificate. Unlike "
            "counts, times vary from run to run, most of all where “seconds” is small.",
        )


def _warn_if_unfinished(page: Page, folders: Sequence[Folder]) -> None:
    for folder in folders:
        if (rows := sum(len(part.read(["index"])) for part in folder.parts)) < folder.rows:
            which = f" in {folder.path}" if len(folders) > 1 else ""
            page.warning(
                f"The sweep{which} is unfinished: it has {rows:,} of {folder.rows:,} rows."
            )
