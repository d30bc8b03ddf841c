"""The options of a solver, checked once. docs/api.md says what each one does."""

import dataclasses
import difflib
import enum
import math
import numbers
from collections.abc import Callable, Mapping, Sequence
from typing import Any

LOCAL_SWITCH_RULES = ("all", "best", "random")  # They only pick among local improvements.
# The first of each is the default.
CHOICES = {
    "method": ("objective", "strategy", "value", "interior"),
    "start": ("warm", "random", "first"),
    "updates": ("at-optimum", "every-pivot"),
    "phase_one": ("primal", "dual"),
    "pivot_rule": (
        *("dantzig", "bland", "steepest-edge", "greatest-improvement", "random-edge"),
        *("zadeh", "cunningham", "devex", "random-facet"),
    ),
    "switch_rule": (*LOCAL_SWITCH_RULES, "combined", "look-ahead"),
    "precision": ("float64", "float32", "exact"),
}
_NUMBERS: dict[str, tuple[Any, str]] = {
    "noise": (numbers.Real, "a finite number"),
    "tolerance": (numbers.Real, "a finite number"),
    "max_steps": (numbers.Integral, "an integer"),
}


class Purpose(enum.IntEnum):
    """What a draw from `seed` is for. Floats and rationals must agree, or their counts differ."""

    START = 1
    NOISE = 2
    FACTORS = 3
    PIVOT = 4
    SWITCH = 5


@dataclasses.dataclass(frozen=True)
class PivotRule:
    """A pivot rule with a memory: a pytree of arrays for each game, kept through its whole run.

    `init(edges)` gives the first memory, where `edges` is above every edge's index.
    `score(candidates, memory)` gives one score for each basis edge, and the highest leaves.
    `update(memory, pivot)` gives the memory after a pivot that the rule chose.
    Sweeps and searches name the rule after its function `score`. A rule that needs no memory may
    be a plain function of `candidates`.

    For each basis edge, `candidates` has `edge`, `reduced_cost`, `improving`, `random`,
    `edge_length()`, `step_length()` and `improvement()`. `pivot` has the edges `leaving` and
    `entering`, and for each edge of the game `random` and `row()`. Both have the scalars `pivots`,
    `updates` and `feasible`. docs/rules.md defines them.
    """

    init: Callable[[int], Any]
    score: Callable[[Any, Any], Any]
    update: Callable[[Any, Any], Any]

    def __post_init__(self) -> None:
        for name, function in vars(self).items():
            if not callable(function):
                raise TypeError(f"a PivotRule's {name} must be a function, not {function!r}")

    def __call__(self, candidates: Any, memory: Any) -> Any:
        return self.score(candidates, memory)


@dataclasses.dataclass(frozen=True, eq=False)
class Options:
    method: str = "objective"
    start: Any = "warm"
    updates: str = "at-optimum"
    phase_one: str = "primal"
    pivot_rule: str | Callable[..., Any] = "dantzig"
    switch_rule: str | Callable[..., Any] = "all"
    noise: float | None = None
    tolerance: float | None = None
    offset_factors: bool = False
    seed: Any = 0
    max_steps: int | None = None
    precision: str = "float64"

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            value = getattr(self, name)
            if name == "start" and not isinstance(value, str):
                continue
            if name in ("pivot_rule", "switch_rule") and callable(value):
                continue
            if not isinstance(value, str) or value not in choices:
                own = {"pivot_rule": ", a function or a PivotRule", "switch_rule": " or a function"}
                listed = ", ".join(choices) + own.get(name, "")
                raise ValueError(f"{name} must be one of {listed}, not {value!r}")
        for name, (kind, noun) in _NUMBERS.items():
            value = getattr(self, name)
            if value is not None and not (isinstance(value, kind) and 0 <= value < math.inf):
                raise ValueError(f"{name} must be {noun}, 0 or more, not {value!r}")
        if str(getattr(self.seed, "dtype", "")).startswith("key"):
            raise ValueError(
                "seed must be an integer here, not a JAX key; solve_one and stepper take keys"
            )
        if isinstance(self.switch_rule, PivotRule):
            raise ValueError("a PivotRule is a value for pivot_rule, not for switch_rule")
        if self.offset_factors not in (False, True):
            raise ValueError(f"offset_factors must be True or False, not {self.offset_factors!r}")
        if self.precision == "exact" and self.method == "interior":
            raise ValueError(
                "method interior cannot run with precision exact, since each Newton step would "
                "multiply the length of the numbers; use float64"
            )

    @property
    def is_warm(self) -> bool:
        """Whether objective improvement begins with the warm start."""
        return self.method == "objective" and isinstance(self.start, str) and self.start == "warm"


@dataclasses.dataclass(frozen=True, eq=False)
class ReductionOptions(Options):
    """For a reduction. It proves the strategy itself, so `kernels/scales.py` checks nothing.

    It may limit the warm start's steps of value iteration. With `max_steps=0`, only the start runs.
    """

    first_iterations: int | None = None  # Before the first evaluation.
    max_iterations: int | None = None  # No later round begins that would pass this total.


_DEFAULTS = Options()


def parse_options(given: Mapping[str, Any], others: Sequence[str] = ()) -> Options:
    """`others` are the caller's own keywords, for the hint at a name that is misspelt."""
    if not given:
        return _DEFAULTS  # Checking takes as long as solving a small game.
    known = [field.name for field in dataclasses.fields(Options)]
    for name in given.keys() - known:
        close = difflib.get_close_matches(name, meant := [*others, *known], n=1)
        hint = f"did you mean {close[0]}?" if close else f"the options are {', '.join(meant)}"
        raise TypeError(f"there is no option {name}; {hint}")
    return Options(**given)
