"""What must be said beside a sweep's tables, in the terminal and in the report alike."""

from typing import NamedTuple

import pandas as pd

from jaxdpg.lab.analysis.dataset import Dataset
from jaxdpg.lab.experiment.columns import IGNORED
from jaxdpg.lab.report.wording import TextTable, as_text
from jaxdpg.messages import printable
from jaxdpg.options import CHOICES


class Times(NamedTuple):
    table: pd.DataFrame  # It has the column "device" only if there are several.
    meaning: str
    caveats: list[str]


def printed(dataset: Dataset) -> list[TextTable | str]:
    """The tables and notes that the command prints, and `Results` too."""
    if not dataset.groups():
        return ["no rows"]
    blocks: list[TextTable | str] = [as_text(dataset.overview()), repair_note(dataset)]
    if times := explained_times(dataset):
        blocks += [as_text(times.table), times.meaning, *times.caveats]
    return list(filter(None, blocks))


def repair_note(dataset: Dataset) -> str:
    """Empty unless some runs needed repair."""
    if not (repaired := [group for group in dataset.groups() if group.census["repaired"]]):
        return ""
    can_be_exact = any(group.axes["method"] != "interior" for group in repaired)
    return (
        f"{sum(group.census['repaired'] for group in repaired):,} of {_runs(dataset):,} runs "
        "needed repair, so their counts mean little: they cover only the work done before it."
        + ' For true counts, use --precision exact, or precision="exact" in Python.'
        * can_be_exact
    )


def explained_times(dataset: Dataset) -> Times | None:
    """None if no run has a time."""
    if (table := dataset.times()).empty:
        return None
    caveats, (device, *others) = [], table["device"].unique()
    if others:
        caveats.append("These times are from different devices. Compare only those of one device.")
    if (timed := table["games"].sum()) < _runs(dataset):
        caveats.append(
            f"Only {timed:,} of {_runs(dataset):,} runs have a time. Earlier versions of jaxdpg "
            "recorded none, and a batch is left out if only some of its games were chosen."
        )
    if _has_own_rule(dataset):
        caveats.append(
            "A rule of your own may have run outside the compiled step, where a pivot takes longer "
            "than with a built-in rule; docs/rules.md says when."
        )
    where = "" if others else f", on {printable(device)}"
    meaning = (
        f"Wall-clock time of solving games in batches, without compiling{where}. Games are padded "
        "to a few sizes, so compare times at the same size."
    )
    return Times(table if others else table.drop(columns="device"), meaning, caveats)


def _has_own_rule(dataset: Dataset) -> bool:
    return any(
        group.axes[axis] not in (*CHOICES[axis], IGNORED)
        for group in dataset.groups()
        for axis in ("pivot_rule", "switch_rule")
    )


def _runs(dataset: Dataset) -> int:
    return sum(group.census["games"] for group in dataset.groups())
