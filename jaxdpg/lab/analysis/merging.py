"""Reads one or more sweeps' folders as a single sequence of rows, in bounded memory."""

import itertools
import json
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from jaxdpg.lab.experiment.columns import OUTCOME, SAME_GAME, SOLVER_AXES, SOLVER_SETTINGS
from jaxdpg.lab.experiment.folder import Folder, Part
from jaxdpg.lab.experiment.releases import refuse_mixed_counts
from jaxdpg.lab.experiment.timing import Timing
from jaxdpg.messages import shown

_CHUNK_ROWS = 50_000  # A few megabytes: enough rows to make pandas' overhead negligible.


def has_own_games(settings: Mapping[str, Any]) -> bool:
    return "files" in settings or "given" in settings


def refuse_unlike(folders: Sequence[Folder]) -> None:
    """Refuses folders that differ in a way that no column shows, since tables would pool them."""
    for one, other in itertools.combinations(folders, 2):
        if difference := next(_differences(one.settings, other.settings), None):
            raise ValueError(f"{one.path} and {other.path} cannot be read together: {difference}")
    if len(folders) > 1:
        refuse_mixed_counts(folders)


def merged_settings(folders: Sequence[Folder]) -> dict[str, Any]:
    """Each axis has the values of all folders. A setting in which they differ becomes a list."""
    merged: dict[str, Any] = {}
    for name in dict.fromkeys(name for folder in folders for name in folder.settings):
        values = [folder.settings[name] for folder in folders if name in folder.settings]
        if all(value == values[0] for value in values):
            merged[name] = values[0]
        elif name in ("files", "rule_fingerprints"):
            merged[name] = {key: one for value in values for key, one in value.items()}
        else:
            each = itertools.chain(*(v if isinstance(v, list) else [v] for v in values))
            merged[name] = list({json.dumps(value): value for value in each}.values())
    return merged


def chunks(folders: Sequence[Folder]) -> Iterator[pd.DataFrame]:
    """Every run once, by source, batch, configuration and game. A game's rows share a chunk."""
    settings = merged_settings(folders)
    held, rows = [], 0
    for parts in _by_source(folders):
        for batch in _batches(parts):
            held.append(batch)
            if (rows := rows + len(batch)) >= _CHUNK_ROWS:
                yield _in_order(held, settings)
                held, rows = [], 0
    if held:
        yield _in_order(held, settings)


def timings(folders: Sequence[Folder]) -> Iterator[Timing]:
    """By source. A run that is in two folders was timed twice, perhaps on two devices."""
    return (one for parts in _by_source(folders) for part in parts for one in part.timings())


def _differences(one: Mapping[str, Any], other: Mapping[str, Any]) -> Iterator[str]:
    if has_own_games(one) != has_own_games(other):
        yield "one has your own games, and the other a family's"
    for name in SOLVER_SETTINGS:
        if one[name] != other[name]:
            yield f"{name} is {one[name]} in one and {other[name]} in the other"
    for name, fingerprint in one["rule_fingerprints"].items():
        if other["rule_fingerprints"].get(name, fingerprint) != fingerprint:
            yield f"they have different functions called {shown(name)}"


def _by_source(folders: Sequence[Folder]) -> list[list[Part]]:
    found: dict[Any, list[Part]] = {}
    for folder in folders:
        seed = folder.settings["seed"]
        lists = {n: found.setdefault((seed, key), []) for n, key in folder.sources.items()}
        for part in folder.parts:
            lists[part.source].append(part)
    return list(found.values())


def _batches(parts: Sequence[Part]) -> Iterator[pa.Table]:
    """One source's rows, cut wherever a part starts. No later part has a game before that cut."""
    starting = defaultdict(list)
    for part in parts:
        starting[part.start].append(part)
    waiting: list[pa.Table] = []  # What is left of each part, by index. Slicing it copies nothing.
    for start, end in itertools.pairwise([*sorted(starting), np.iinfo(np.int64).max]):
        waiting += [part.read().sort_by("index") for part in starting[start]]
        cuts = [(rows, np.searchsorted(rows["index"].to_numpy(), end)) for rows in waiting]
        yield pa.concat_tables(rows[:cut] for rows, cut in cuts)
        waiting = [rows[cut:] for rows, cut in cuts if cut < len(rows)]


def _in_order(batches: Sequence[pa.Table], settings: Mapping[str, Any]) -> pd.DataFrame:
    table = pa.concat_tables(batches)
    batch = np.repeat(np.arange(len(batches)), list(map(len, batches)))
    places = [pc.index_in(table[axis], pa.array(settings[axis])) for axis in SOLVER_AXES]
    keys = [batch, *(place.fill_null(0).to_numpy() for place in places), table["index"].to_numpy()]
    order = np.lexsort(keys[::-1])
    rows = table.take(order).to_pandas()
    # Looking for repeated runs is slow, so first see whether any two neighbours could be one.
    if np.diff(np.array(keys)[:, order]).any(axis=0).all():
        return rows
    run = [*SAME_GAME, *SOLVER_AXES]
    rows = rows.drop_duplicates([*run, *OUTCOME], ignore_index=True)
    if len(twice := rows[rows.duplicated(run)]):
        row = twice.iloc[0]
        raise ValueError(
            f"the folders disagree on the counts of {row['family']} game {row['index']} of "
            f"{row['vertices']} vertices; load them one at a time"
        )
    return rows
