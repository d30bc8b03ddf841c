"""Calls users' own rules on made-up arguments, to learn what they compute with."""

import functools
from collections.abc import Callable
from typing import TypeAlias

import jax.numpy as jnp
from jax import Array

from jaxdpg.kernels.arrays import indices, take
from jaxdpg.kernels.search import switch_rules
from jaxdpg.kernels.settings import Settings
from jaxdpg.kernels.simplex import pivot_rules

Sample: TypeAlias = Callable[[Array], Array]  # From n floats to n floats, by way of a rule.


def rule_samples(settings: Settings, edges: int) -> dict[str, Sample]:
    """One for each kind of rule that a user supplied."""
    samples: dict[str, Sample] = {}
    if callable(settings.pivot_rule.value):
        samples["pivot"] = functools.partial(_pivot_scores, settings)
    if callable(settings.proposing_rule):
        samples["switch"] = functools.partial(_switch_scores, settings.proposing_rule, edges)
    return samples


def _pivot_scores(settings: Settings, costs: Array) -> Array:
    return pivot_rules.scores(settings, pivot_rules.made_up(costs, lambda _: costs + 1))


def _switch_scores(rule: switch_rules.Rule, edges: int, costs: Array) -> Array:
    offset = take(costs, indices(edges) % len(costs))
    source, sharp = (offset > 1).astype(jnp.int32), offset == 0
    made_up = switch_rules.Switches(
        *(source, offset, -offset, sharp, sharp, sharp, offset / 2, source[0]),
        highest=lambda score: offset + score,
        prices=lambda costs: offset + costs,
        offset_ahead=lambda steps: offset + steps,
    )
    return take(switch_rules.scores(rule, made_up), (costs > 1).astype(jnp.int32))
