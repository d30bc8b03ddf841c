"""Expands a sweep's settings into its games, its configurations of the solver and its batches."""

import dataclasses
import itertools
import math
import numbers
import os
import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from jaxdpg.games.families import FAMILIES, family_called
from jaxdpg.games.families.lower_bounds import LowerBound
from jaxdpg.games.families.sampling import (
    DEFAULT_DEGREE,
    DEFAULT_DISCOUNT,
    DEFAULT_OUTCOMES,
    discount_range,
    whole_number,
)
from jaxdpg.games.kinds import AnyGame, DiscountedGame
from jaxdpg.lab.experiment.columns import IGNORED, PERTURBATION_AXES, SOLVER_AXES
from jaxdpg.lab.experiment.sources import Source
from jaxdpg.lab.experiment.sources.batch import Batch
from jaxdpg.lab.experiment.sources.drawn import Drawn
from jaxdpg.lab.experiment.sources.given import Given, members_of
from jaxdpg.lab.experiment.sources.own_games import OWN_FAMILIES
from jaxdpg.lab.experiment.sources.perturbation import LAWS, SCALES, Perturbation
from jaxdpg.lab.experiment.sources.stored import Stored, survey
from jaxdpg.lab.experiment.user_functions import Pinned, name_of, pin
from jaxdpg.messages import shown
from jaxdpg.options import CHOICES, LOCAL_SWITCH_RULES, Options, parse_options

_DRAWN_DEFAULTS = {
    "family": "uniform",
    "vertices": 64,
    "degree": DEFAULT_DEGREE,
    "discount": DEFAULT_DISCOUNT,
    "outcomes": DEFAULT_OUTCOMES,
}
_SETTINGS = (*_DRAWN_DEFAULTS, *PERTURBATION_AXES, "games", "runs", "files", "mean_payoff", "batch")
_DRAWN_GAMES = 1000
_EXACT_BATCH = 8  # A batch is lost if the sweep is killed, and rationals are slow.
_COLD_START = "random"
_LARGEST_SEED = 2**63 - 1  # Rows hold it in a signed column.

# The axes that affect each method. Varying any other would only repeat rows.
_AXES_OF = {
    "objective": SOLVER_AXES,
    "strategy": ("method", "start", "switch_rule"),
    "value": ("method", "start"),
    "interior": ("method", "start"),
}


_Point: TypeAlias = tuple[Any, ...]


class Configuration(NamedTuple):
    options: Options
    columns: dict[str, Any]

    @property
    def key(self) -> tuple[Any, ...]:
        return tuple(self.columns[axis] for axis in SOLVER_AXES)


class Task(NamedTuple):
    """The rows to solve from one batch. A source or a configuration is its place in the plan."""

    source: int
    start: int  # The index of the batch's first game.
    wanted: Mapping[int, Sequence[int]]  # For each configuration, indices in ascending order.
    whole: bool = True  # False if the folder has some of the batch's rows already.
    batch: Batch | None = None  # The games themselves, for a worker that cannot make them.

    @property
    def indices(self) -> list[int]:
        return sorted(set().union(*self.wanted.values()))


@dataclasses.dataclass(frozen=True)
class Plan:
    sources: Sequence[Source]
    configurations: Sequence[Configuration]
    functions: Sequence[Pinned]  # The values of any axis that are a user's functions.
    batch: int | None
    settings: dict[str, Any]  # The arguments of the sweep, as JSON values.

    @property
    def rows(self) -> int:
        return len(self.configurations) * sum(source.games for source in self.sources)

    def tasks(self) -> Iterator[Task]:
        """Takes the sources in turn, so that an unfinished sweep has some of each."""
        places = range(len(self.configurations))
        for turn in itertools.zip_longest(*(one.batches(self.batch) for one in self.sources)):
            for source, indices in enumerate(turn):
                if indices:
                    yield Task(source, indices.start, dict.fromkeys(places, indices))


def make_plan(
    *,
    games: Any = None,
    runs: int | None = None,
    seed: int = 0,
    batch: int | None = None,
    files: Any = None,
    mean_payoff: bool = False,
    **grid: Any,
) -> Plan:
    """Checks the arguments of `sweep`, all of them before any work is done."""
    grid = {name: value for name, value in grid.items() if value is not None}
    perturbations, smoothing = _perturbations(*(grid.pop(name, None) for name in PERTURBATION_AXES))
    names = [name for name in (*_DRAWN_DEFAULTS, *SOLVER_AXES) if name in grid]
    axes = {name: _axis(grid[name], name) for name in names}
    grid, functions = grid | axes, _functions(axes)
    shape = {name: grid.pop(name) for name in _DRAWN_DEFAULTS if name in grid}
    if "discount" in shape:
        shape["discount"] = [discount_range((one, one))[0] for one in shape["discount"]]
    given = games if isinstance(games, AnyGame) or _is_several(games) else None
    families = shape.get("family", ["uniform"]) if files is None and given is None else []
    count = _count(None if given is not None else games, runs, families)
    seed = whole_number(seed, "seed", 0, _LARGEST_SEED)
    batch = None if batch is None else whole_number(batch, "batch", 1)
    configurations, solver_settings = _configurations(grid)
    sources: Sequence[Source]
    if given is not None:
        if files is not None or mean_payoff:
            raise ValueError("files and mean_payoff do not go with games in memory")
        sources, settings = _given(given, shape, perturbations, count, seed)
    elif files is not None:
        sources, settings = _stored(files, shape, perturbations, mean_payoff, count, seed)
    elif mean_payoff:
        raise ValueError("mean_payoff applies to your own games, not to a family")
    else:
        sources, settings = _drawn(shape, perturbations, count, seed)
    settings |= smoothing | {"games": count, "seed": seed, "batch": batch} | solver_settings
    settings["rule_fingerprints"] = {name_of(one): one.fingerprint for one in functions}
    if settings["precision"] == "exact":
        batch = batch or _EXACT_BATCH
    elif any(map(_lower_bound, families)):
        warnings.warn("counts on a hard family mean little without precision exact", stacklevel=1)
    return Plan(sources, configurations, functions, batch, settings)


def drawn_points(axes: Mapping[str, Any]) -> list[_Point]:
    """Each distinct family, size, out-degree and discount; and with chance, number of outcomes."""
    grid = itertools.product(*(axes[name] for name in _DRAWN_DEFAULTS if name in axes))
    return list(dict.fromkeys(itertools.starmap(_point, grid)))


def _point(family: Any, vertices: int, degree: int, discount: float, *outcomes: int) -> _Point:
    """A family may fix the out-degree. A hard one has only some sizes, and no other parameter."""
    if hard := _lower_bound(family):
        return family, len(hard.parity_game(vertices).maximiser), None, None
    return (
        family,
        vertices,
        _fixed_degree(family) or degree,
        discount,
        *outcomes * _has_chance(family),
    )


def _has_chance(family: Any) -> bool:
    return not callable(family) and family_called(family).has_chance


def _lower_bound(family: Any) -> LowerBound | None:
    return None if callable(family) else family_called(family).lower_bound


def _fixed_degree(family: Any) -> int | None:
    return None if callable(family) else family_called(family).degree


def _count(games: Any, runs: Any, families: Sequence[Any]) -> int:
    """The number of a family's games, or of runs per game of the user's, given by either name."""
    if runs is None:
        default = 1 if all(map(_lower_bound, families)) else _DRAWN_GAMES
        return whole_number(default if games is None else games, "games", 1)
    if families or games is not None:
        raise ValueError("runs applies to your own games, and takes the place of a number of games")
    return whole_number(runs, "runs", 1)


def _drawn(
    shape: Mapping[str, list[Any]], perturbations: list[Perturbation], games: int, seed: int
) -> tuple[list[Drawn], dict[str, Any]]:
    axes: dict[str, Any] = {name: shape.get(name, [one]) for name, one in _DRAWN_DEFAULTS.items()}
    for name in ("vertices", "degree", "outcomes"):
        axes[name] = [whole_number(value, name, 1) for value in axes[name]]
    if not any(map(_has_chance, axes["family"])):
        if "outcomes" in shape:
            raise ValueError("no family here has chance, so no outcomes; try stochastic or mdp")
        del axes["outcomes"]
    random = [family for family in axes["family"] if not _lower_bound(family)]
    for name, unused in {"degree": all(map(_fixed_degree, random)), "discount": not random}.items():
        if unused and name in shape:
            warnings.warn(
                f"the {name} is not used, since each family here has its own", stacklevel=1
            )
    sources = [
        Drawn(family, vertices, degree, discount, seed, games, perturbation, *outcomes)
        for family, vertices, degree, discount, *outcomes in drawn_points(axes)
        for perturbation in perturbations
    ]
    for source in sources:
        source.check()
    return sources, axes | {"family": list(map(name_of, axes["family"]))}


def _stored(
    paths: Any,
    shape: Mapping[str, Any],
    perturbations: list[Perturbation],
    mean_payoff: bool,
    runs: int,
    seed: int,
) -> tuple[list[Stored], dict[str, Any]]:
    if unused := sorted(shape.keys() - {"discount"}):
        raise ValueError(f"games from files have their own {' and '.join(unused)}")
    discounts = shape.get("discount", [None])
    files = survey(_values(paths, "files"), discounts[0], mean_payoff)
    for file in files:
        if any(one.size for one in perturbations) and not file.discounted:
            raise ValueError(f"only discounted games can be perturbed, and {file.path} is not one")
        if len(discounts) > 1 and not file.takes_discount:
            raise ValueError(f"{file.path} needs no discount, so several would only repeat rows")
    sources = [
        Stored(files, runs, discount, perturbation, mean_payoff, seed)
        for discount, perturbation in itertools.product(dict.fromkeys(discounts), perturbations)
    ]
    return sources, {
        "files": {file.path: file.checksum for file in files},
        "discount": shape.get("discount"),
        "mean_payoff": bool(mean_payoff),
    }


def _given(
    games: Any, shape: Mapping[str, Any], perturbations: list[Perturbation], runs: int, seed: int
) -> tuple[list[Given], dict[str, Any]]:
    if shape:
        raise ValueError(f"games in memory have their own {' and '.join(shape)}")
    members = members_of(games)
    is_perturbed = any(one.size for one in perturbations)
    if is_perturbed and not all(isinstance(game, DiscountedGame) for game in members):
        raise ValueError("only discounted games can be perturbed, and some of these are not")
    sources = [Given(members, runs, perturbation, seed) for perturbation in perturbations]
    return sources, {"given": sources[0].record(len(members))}


def _perturbations(size: Any, law: Any, scale: Any) -> tuple[list[Perturbation], dict[str, Any]]:
    sizes = _values(0 if size is None else size, "perturbation")
    if not all(isinstance(one, numbers.Real) and 0 <= float(one) < math.inf for one in sizes):
        raise ValueError(f"perturbation must be a finite number, 0 or more, not {size!r}")
    if any(one and not float(one) for one in sizes):
        raise ValueError("a perturbation is too close to 0 for float64")
    sizes = list(dict.fromkeys(map(float, sizes)))
    kinds = {
        "perturbation_law": _choices(law, "perturbation_law", LAWS),
        "perturbation_scale": _choices(scale, "perturbation_scale", SCALES),
    }
    if size is None and (law is not None or scale is not None):
        warnings.warn("with no perturbation, its law and scale are not used", stacklevel=1)
    each = itertools.starmap(Perturbation.of, itertools.product(sizes, *kinds.values()))
    return list(dict.fromkeys(each)), {"perturbation": sizes} | (kinds if any(sizes) else {})


def _choices(given: Any, name: str, allowed: Collection[str]) -> list[str]:
    values = _values(next(iter(allowed)) if given is None else given, name)
    for value in values:
        if not isinstance(value, str) or value not in allowed:
            raise ValueError(f"{name} must be one of {', '.join(allowed)}, not {value!r}")
    return values


def _configurations(given: Mapping[str, Any]) -> tuple[list[Configuration], dict[str, Any]]:
    fixed = {name: value for name, value in given.items() if name not in SOLVER_AXES}
    base = parse_options(fixed | {"start": _COLD_START}, others=_SETTINGS)
    axes = {name: given.get(name, [getattr(base, name)]) for name in SOLVER_AXES}
    if not all(isinstance(start, str) for start in axes["start"]):
        raise ValueError(f"in a sweep, start must be one of {', '.join(CHOICES['start'])}")
    configurations = {}
    for values in itertools.product(*axes.values()):
        chosen = dict(zip(axes, values, strict=True))
        obeyed = {
            name: chosen[name] for name in _AXES_OF[dataclasses.replace(base, **chosen).method]
        }
        if obeyed["method"] == "strategy" and obeyed["switch_rule"] not in LOCAL_SWITCH_RULES:
            obeyed["switch_rule"] = "all"  # It has no basis for the other rules to look at.
        columns = dict.fromkeys(SOLVER_AXES, IGNORED) | {"offset_factors": False}
        columns |= {name: _label(value) for name, value in obeyed.items()}
        configuration = Configuration(dataclasses.replace(base, **obeyed), columns)
        configurations[configuration.key] = configuration
    return list(configurations.values()), {
        **{name: [_label(value) for value in values] for name, values in axes.items()},
        "noise": None if base.noise is None else float(base.noise),
        "tolerance": None if base.tolerance is None else float(base.tolerance),
        "max_steps": None if base.max_steps is None else int(base.max_steps),
        "precision": base.precision,
    }


def _functions(axes: Mapping[str, list[Any]]) -> list[Pinned]:
    """The user's functions on any axis. Rows hold only their names, so each needs its own."""
    built_in = {**CHOICES, "family": (*FAMILIES, *OWN_FAMILIES)}
    named: dict[str, Pinned] = {}
    for axis, values in axes.items():
        for function in [value for value in values if isinstance(value, Pinned)]:
            name, taken = name_of(function), ("", IGNORED, *built_in.get(axis, ()))
            if name in taken or named.setdefault(name, function) != function:
                raise ValueError(
                    f"the name {shown(name)} is taken; give your function, or your PivotRule's "
                    "score, another __name__"
                )
    return list(named.values())


def _label(option: Any) -> Any:
    return name_of(option) if isinstance(option, str | Pinned) else bool(option)


def _axis(given: Any, name: str) -> list[Any]:
    return [pin(value) if callable(value) else value for value in _values(given, name)]


def _is_several(given: Any) -> bool:
    return bool(np.iterable(given)) and not isinstance(given, str | os.PathLike)


def _values(given: Any, name: str) -> list[Any]:
    """One value or several, as a list without repeats."""
    values: list[Any] = []
    for value in given if _is_several(given) else [given]:
        if value not in values:
            values.append(value)
    if not values:
        raise ValueError(f"{name} needs at least one value")
    return values
