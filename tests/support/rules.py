"""Rules that several tests share, so that each is compiled once."""

import jax.numpy as jnp

import jaxdpg


def at_random(switches):
    """Proposes strategies that are mostly worse, which the solver must not take as they are."""
    return switches.random


def least_released(candidates, releases):
    return -releases[candidates.edge]


own_zadeh = jaxdpg.PivotRule(
    lambda edges: jnp.zeros(edges, int),
    least_released,
    lambda releases, pivot: releases.at[pivot.leaving].add(1),
)

own_devex = jaxdpg.PivotRule(
    jnp.ones,
    lambda candidates, weights: candidates.reduced_cost**2 / weights[candidates.edge],
    lambda weights, pivot: (
        jnp.maximum(weights, pivot.row() ** 2 * weights[pivot.leaving]).at[pivot.leaving].set(1)
    ),
)
