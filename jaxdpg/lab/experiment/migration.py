"""Reads the records and rows of a sweep's earlier formats as those of today's."""

import itertools
from collections.abc import Mapping
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from jaxdpg.lab.experiment.columns import IGNORED, SCHEMA
from jaxdpg.lab.experiment.plan import drawn_points
from jaxdpg.lab.experiment.sources.perturbation import Perturbation

# Before format 3 there was one law and one scale, and only a user's own games were perturbed.
_ONLY_KIND = {"perturbation_law": "uniform", "perturbation_scale": "largest"}


def record_of_today(record: dict[str, Any]) -> dict[str, Any]:
    if record["format_version"] < 2:
        record = record | {"sources": _sources_in_format_1(record["settings"])}
    return _from_format_2(record) if record["format_version"] < 3 else record


def rows_of_today(rows: pa.Table) -> pa.Table:
    def column(field: pa.Field) -> Any:
        if field.name in rows.column_names:
            return rows[field.name]
        if field.name in _ONLY_KIND:
            return pc.if_else(pc.equal(rows["perturbation"], 0), IGNORED, _ONLY_KIND[field.name])
        return pa.nulls(len(rows), field.type)

    return pa.Table.from_arrays(list(map(column, SCHEMA)), schema=SCHEMA)


def are_same_settings(stored: dict[str, Any], planned: dict[str, Any]) -> bool:
    """Before format 3, games in memory had no exact checksum. That alone is no change."""
    if "given" in stored and "given" in planned:
        stored = stored | {"given": planned["given"] | stored["given"]}
    return stored == planned


def _sources_in_format_1(settings: Mapping[str, Any]) -> dict[int, Any]:
    """Format 1 could not grow, so it numbered the sources by their place in the grid."""
    if "files" not in settings:
        return dict(enumerate(drawn_points(settings)))
    discounts = dict.fromkeys(settings["discount"] or [None])
    return dict(enumerate(itertools.product(discounts, settings["perturbation"])))


def _from_format_2(record: dict[str, Any]) -> dict[str, Any]:
    def with_perturbation(key: Any) -> tuple[Any, ...]:
        is_family = isinstance(key[0], str)  # Other sources are a discount and a perturbation.
        *rest, size = (*key, 0) if is_family else key
        return *rest, *Perturbation.of(size).key

    settings = dict(record["settings"])
    if is_perturbed := any(settings.setdefault("perturbation", [0.0])):
        settings |= {axis: [value] for axis, value in _ONLY_KIND.items()}
    sources = {number: with_perturbation(key) for number, key in dict(record["sources"]).items()}
    return record | {"settings": settings, "sources": sources, "unchecked": is_perturbed}
