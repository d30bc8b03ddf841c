"""What a compiled solver is given: the options, as `Settings`, and the games.

This imports none of the solver, so a stored program runs without loading it.
"""

import dataclasses
from typing import Any, NamedTuple, Self

import jax
import numpy as np

from jaxdpg.kernels import hashes
from jaxdpg.kernels.rules.handles import OwnRule
from jaxdpg.kernels.run import Stage
from jaxdpg.options import CHOICES, LOCAL_SWITCH_RULES, Options, ReductionOptions
from jaxdpg.runtime.memory import host_memory, in_gib

LARGEST_DEGREE = 32  # A program for one out-degree has code for each edge of a vertex.
# With chance, the simplex keeps an n × n matrix. In a larger game, the warm start does without.
MOST_IN_A_MATRIX = 2048
_MATRIX_COPIES = 4  # What XLA may hold at once.
AUTOMATIC = -1  # A setting that follows from the game.
MOST_STEPS = 2**30
OUTSIDE = "outside"  # In place of a rule: the step waits for scores that are computed elsewhere.
_TRYING_RULE = "greatest-improvement"
_NO_REDUCTION = ReductionOptions()
# A program can read these at run time, each as an index. Any other choice is always fixed.
_NAMES: dict[str, tuple[Any, ...]] = {
    "start": ("random", "first", "given"),
    "updates": CHOICES["updates"],
    "phase_one": CHOICES["phase_one"],
    "switch_rule": ("best", "random"),
    "offset_factors": (False, True),
}


@jax.tree_util.register_static
@dataclasses.dataclass(frozen=True)
class Fixed:
    """A choice that is compiled into a program."""

    value: Any


class Settings(NamedTuple):
    """The options as a pytree. Changing one that is not `Fixed` compiles nothing."""

    method: Fixed
    pivot_rule: Fixed
    start: Any
    updates: Any
    phase_one: Any
    switch_rule: Any
    offset_factors: Any
    max_steps: Any
    noise: Any
    tolerance: Any
    for_reduction: Any  # This and the rest are those of `ReductionOptions`.
    first_iterations: Any
    max_iterations: Any

    def asks(self, option: str, choice: Any) -> Any:
        """Whether an option has this value. The answer is a NumPy boolean if it is fixed."""
        given = getattr(self, option)
        if isinstance(given, Fixed):
            return np.bool_(given.value == choice)
        return given == _NAMES[option].index(choice) if choice in _NAMES[option] else np.False_

    @property
    def fixed(self) -> tuple[Any, ...]:
        """All that a program is specific to, beside its shapes and its driver."""
        return tuple(one.value if isinstance(one, Fixed) else None for one in self)

    @property
    def proposing_rule(self) -> Any:
        """The switch rule, if it proposes whole strategies; otherwise None."""
        rule = self.switch_rule.value if isinstance(self.switch_rule, Fixed) else "all"
        return None if rule in LOCAL_SWITCH_RULES else rule

    def read_at_run_time(self) -> Self:
        """So that one program serves many choices. A core skips a branch for free."""
        indices: dict[str, Any] = {
            option: np.int32(names.index(value))
            for option, names in _NAMES.items()
            if (value := getattr(self, option).value) in names
        }
        return self._replace(**indices)

    @property
    def own_rules(self) -> dict[str, OwnRule]:
        """A user's rules, by their kinds."""
        return {kind: rule for kind, rule in self._rules.items() if isinstance(rule, OwnRule)}

    def asks_outside(self, *kinds: str) -> bool:
        """Whether the rule of one of these kinds, or by default of any, runs outside the step."""
        return any(self._rules[kind] == OUTSIDE for kind in kinds or self._rules)

    def with_outside(self, *kinds: str) -> Self:
        rules: dict[str, Any] = {f"{kind}_rule": Fixed(OUTSIDE) for kind in kinds}
        return self._replace(**rules)

    @property
    def _rules(self) -> dict[str, Any]:
        return {"pivot": self.pivot_rule.value, "switch": self.proposing_rule}

    @property
    def stays_in_h(self) -> bool:
        """Whether it is known when compiling that no primal pivot is one of phase one."""
        return isinstance(self.phase_one, Fixed) and self.phase_one.value == "dual"

    @property
    def may_try_pivots(self) -> bool:
        """Whether the pivot rule may ask what each pivot would do."""
        return "pivot" in self.own_rules or self.pivot_rule.value in (OUTSIDE, _TRYING_RULE)

    def for_review(self) -> Self:
        """For rounds that only certify searches, and so need no code for the warm start."""
        return self._replace(start=Fixed("given"))

    def for_stage(self, stage: Stage) -> Self:
        """Without the choices that a stage ignores, so that more runs share its program."""
        is_read = not isinstance(self.updates, Fixed)
        # Algorithm 1 is given its σ. Only lockstep, where all is fixed, asks where that came from.
        is_given = is_read and stage != Stage.CERTIFY and self.asks("method", "objective")
        settings = self._replace(start=np.int32(0)) if is_given else self
        if stage in (Stage.STEP, Stage.RULE):
            return settings
        # Rules differ only in the state that they need. A user's has one, wherever it runs.
        alike = _TRYING_RULE if self.may_try_pivots else "dantzig"
        alike = OUTSIDE if self.own_rules or self.asks_outside() else alike
        alike = "dantzig" if stage == Stage.CERTIFY else alike
        return settings._replace(pivot_rule=Fixed(alike), switch_rule=Fixed("all"))


def settings_of(options: Options, dtype: Any) -> Settings:
    """With every choice fixed. A user's rule must come as its `OwnRule`."""

    def number(value: float | None, dtype: Any, most: float) -> Any:
        return np.asarray(AUTOMATIC if value is None else min(value, most), dtype)

    largest, is_objective = float(np.finfo(dtype).max), options.method == "objective"
    has_rule = is_objective or options.switch_rule in LOCAL_SWITCH_RULES
    reduction = options if isinstance(options, ReductionOptions) else _NO_REDUCTION
    return Settings(
        method=Fixed(options.method),
        pivot_rule=Fixed(options.pivot_rule if is_objective else "dantzig"),
        start=Fixed(options.start if isinstance(options.start, str) else "given"),
        updates=Fixed(options.updates),
        phase_one=Fixed(options.phase_one),
        switch_rule=Fixed(options.switch_rule if has_rule else "all"),
        offset_factors=Fixed(bool(options.offset_factors)),
        max_steps=number(options.max_steps, np.int32, MOST_STEPS),
        noise=number(options.noise, dtype, largest),
        tolerance=number(options.tolerance, dtype, largest),
        for_reduction=np.bool_(reduction is options),
        first_iterations=number(reduction.first_iterations, np.int32, MOST_STEPS),
        max_iterations=number(reduction.max_iterations, np.int32, MOST_STEPS),
    )


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Instance:
    """One game as a program takes it, or many along a leading axis."""

    arrays: tuple[Any, ...]  # Those of a `Game` or a `FoldedGame`.
    key: Any  # [], uint32.
    # Set if edge e leaves vertex e // degree in every game.
    degree: int | None = dataclasses.field(default=None, metadata={"static": True})
    # If the host has not seen the games, each is tested for the degree, dead ends and its start.
    is_checked: bool = dataclasses.field(default=True, metadata={"static": True})
    # Set once a certificate has seen the game, which is then not tested for sound numbers again.
    is_valid: bool = dataclasses.field(default=False, metadata={"static": True})

    @property
    def n(self) -> int:
        return int(self.arrays[0].shape[-1])

    @property
    def m(self) -> int:
        return int(self.weight.shape[-1])

    @property
    def weight(self) -> Any:
        return self.arrays[3]

    @property
    def has_chance(self) -> bool:
        return bool(self.arrays[2].ndim > self.weight.ndim)


def key_of(seed: Any, *higher: Any) -> Any:
    """Folds integer seeds into 32 bits each. They have up to 64, or come word by word."""
    if seed.dtype.kind not in "iu":
        raise ValueError(f"seed must be an integer of at most 64 bits, or one per game, not {seed}")
    wide = (
        seed.astype("i4" if seed.dtype.kind == "i" else "u4") if seed.dtype.itemsize < 4 else seed
    )
    high = key_of(*higher) if higher else (wide >> 16 >> 16).astype("u4")
    with np.errstate(over="ignore"):
        return wide.astype("u4") ^ hashes.mix(high)


def is_raw_key(seed: Any) -> bool:
    """Whether an array has the form that `jax.random.PRNGKey` gives."""
    return bool(seed.shape == (2,) and seed.dtype == np.uint32)


def needs_no_matrix(options: Options, vertices: int) -> bool:
    """Whether a game with chance is left to the warm start alone."""
    return options.is_warm and vertices > MOST_IN_A_MATRIX


def refuse_large_matrix(options: Options, vertices: int, at_once: int = 1) -> None:
    """Raises if so many games with chance would each need a matrix, and those do not fit."""
    if options.method == "objective" and not options.is_warm and vertices > MOST_IN_A_MATRIX:
        size, memory = at_once * _MATRIX_COPIES * 8 * vertices**2, host_memory()
        if size > memory:
            raise MemoryError(
                f"with chance, a cold start keeps a matrix of {vertices:,} rows and columns, which "
                f"needs {in_gib(size)} of memory, but there are {in_gib(memory)}; use the warm "
                "start, or strategy improvement"
            )
