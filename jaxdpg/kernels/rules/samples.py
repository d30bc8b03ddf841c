"""Traces users' own rules on made-up arguments, to check them before anything is compiled."""

import dataclasses
import functools
import re
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxdpg.games.validation import is_traced
from jaxdpg.kernels.arrays import indices, take
from jaxdpg.kernels.cpu import xla
from jaxdpg.kernels.rules import notes, switch
from jaxdpg.kernels.rules.handles import OwnRule, handle_of
from jaxdpg.kernels.rules.pivot import Candidates, ChosenPivot
from jaxdpg.kernels.settings import Fixed, Instance, Settings, settings_of
from jaxdpg.options import Options

_KEEPS_STATE = (
    "keeps a value from one call to the next, and so leaks a JAX tracer. A rule is traced, so it "
    "cannot keep state in a closure, a global or an attribute; a pivot rule can have a memory, as "
    "jaxdpg.PivotRule(init, score, update)"
)
_CALLING = {
    "pivot": "A pivot rule takes candidates alone, unless it is a jaxdpg.PivotRule(init, score, "
    "update). The arrays that it gets may be padded beyond the game's size.",
    "switch": "The arrays that a switch rule gets may be padded beyond the game's size.",
}
_IS_NOT_NATIVE = (
    "does not fit into native code; a rule that sorts, scatters, calls back to Python or sums "
    "thousands of floats has this effect; solve is not affected, nor is a stepper's pivot rule"
)


class Sample(NamedTuple):
    """A function that passes through a rule, and returns something like its argument."""

    function: Callable[[Any], Any]
    argument: Any  # Only its shapes and types matter.


def with_handles(options: Options, vertices: int, edges: int, dtype: Any) -> Options:
    """The options, with each rule of a user's checked and replaced by its `OwnRule`.

    The caller must keep the given options, since a handle does not keep its rule alive.
    """
    for kind in ("pivot", "switch") if options.method == "objective" else ():
        if callable(rule := getattr(options, name := f"{kind}_rule")):
            with jax.numpy_dtype_promotion("standard"):
                found: Any = _handle(kind, rule, vertices, edges, dtype)
            options = dataclasses.replace(options, **{name: found})
    return options


def sample_of(kind: str, settings: Settings, vertices: int, edges: int, dtype: Any) -> Sample:
    costs = jax.ShapeDtypeStruct((vertices,), dtype)
    if kind == "switch":
        return Sample(functools.partial(_through_switch, settings.proposing_rule, edges), costs)
    alone = settings._replace(switch_rule=Fixed("all"))
    first = jax.eval_shape(lambda: notes.first_notes(alone, vertices, edges, dtype))
    return Sample(functools.partial(_through_pivot, alone, edges), (costs, first and first.pivot))


def measures_of(settings: Settings, vertices: int, edges: int, dtype: Any) -> set[str]:
    """The fields of `Trials` that the pivot rule asks for."""
    asked: set[str] = set()
    if settings.may_try_pivots and not settings.asks_outside("pivot"):
        function, argument = sample_of("pivot", settings, vertices, edges, dtype)
        jax.eval_shape(functools.partial(function, asked=asked), argument)  # type: ignore[call-arg]
    return asked - {"edge_length"}


def obstacle_to_native(settings: Settings, games: Instance) -> str | None:
    """Why a CPU cannot run a solver with these rules as one native function."""
    shape = games.n, games.m, games.weight.dtype

    def of_rule(kind: str, rule: OwnRule) -> str | None:
        if rule.is_native is None:  # A trial with a callback would make LLVM print an error.
            sample = sample_of(kind, settings, *shape)
            rule.is_native = not rule.calls_python and xla.can_be_native(*sample)
        return None if rule.is_native else f"its {kind} rule {_IS_NOT_NATIVE}"

    tests = (functools.partial(of_rule, *item) for item in settings.own_rules.items())
    return xla.obstacle_to_native(*tests, dtype=games.weight.dtype)


def is_native(settings: Settings, games: Instance) -> bool:
    """Warns if not."""
    if cause := obstacle_to_native(settings, games):
        xla.warn_of_slowness(cause)
    return not cause


def _handle(kind: str, rule: Any, *shape: Any) -> OwnRule:
    on_trial = OwnRule(signature=None)
    on_trial.follow(rule)
    options: Any = {f"{kind}_rule": on_trial}

    def traced() -> OwnRule:
        function, argument = sample_of(kind, settings_of(Options(**options), shape[2]), *shape)
        try:
            jaxpr = jax.make_jaxpr(function)(argument)
        except jax.errors.UnexpectedTracerError as error:
            raise ValueError(f"your {kind} rule {_KEEPS_STATE}") from error
        except TypeError as error:
            error.add_note(_CALLING[kind])
            raise
        text = re.sub(r"0x[0-9a-f]+", "", str(jaxpr))
        constants = [one for one in jaxpr.consts if not is_traced(one)]
        tracers = [id(one) for one in jaxpr.consts if is_traced(one)]
        signature = (tuple(tracers), kind, shape, hash((text, *map(_content, constants))))
        calls = len(re.findall(r"_callback\[", text)) + bool(jaxpr.effects)
        batched = len(re.findall("vmap_method=(expand_dims|broadcast_all)", text))
        return OwnRule(signature, bool(tracers), calls > 0, calls > batched)

    handle, is_new = handle_of(rule, traced())
    if is_new and (again := traced()).signature != handle.signature:
        handle.signature = object()  # So that the next call warns again.
        if again.reads_tracers:
            raise ValueError(f"your {kind} rule {_KEEPS_STATE}")
        warnings.warn(
            f"your {kind} rule computes something else each time that Python calls it, but it is "
            "traced, and not called for each choice; draw from its argument's random, and keep "
            "state in a jaxdpg.PivotRule",
            stacklevel=1,
        )
    return handle


def _content(constant: Any) -> bytes:
    is_key = jnp.issubdtype(constant.dtype, jax.dtypes.prng_key)
    with jax.ensure_compile_time_eval():
        return np.asarray(jax.random.key_data(constant) if is_key else constant).tobytes()


def _through_pivot(settings: Settings, edges: int, given: Any, asked: Any = None) -> Any:
    costs, memory = given
    edge, of_edges = (costs > 1).astype(jnp.int32), _of_edges(costs, edges)
    scalars = edge[0], edge[0] + 1, costs[0] < 0

    def measure(name: str) -> Array:
        if asked is not None:
            asked.add(name)
        return jnp.add(costs, {"edge_length": 1, "step_length": 2, "improvement": 3}[name])

    candidates = Candidates(edge, costs, costs < 0, costs / 2, *scalars, measure)
    scores, memory = notes.pivot_scores(settings, candidates, memory, edges)
    if memory:
        pivot = ChosenPivot(edge[-1], edge[-1] + 1, *scalars, of_edges, lambda: of_edges + 1)
        memory = notes.remembering(settings, memory, pivot)
    return costs + scores, memory


def _through_switch(rule: Any, edges: int, costs: Array) -> Array:
    offset = _of_edges(costs, edges)
    source, sharp = (offset > 1).astype(jnp.int32), offset == 0
    made_up = switch.Switches(
        *(source, offset, -offset, sharp, ~sharp, offset < 1, offset / 2, source[0]),
        highest=lambda score: offset + score,
        prices=lambda costs: offset * costs,
        offset_ahead=lambda steps: offset - steps,
    )
    return costs + take(switch.scores(rule, made_up), (costs > 1).astype(jnp.int32))


def _of_edges(costs: Array, edges: int) -> Array:
    return take(costs, indices(edges) % len(costs))
