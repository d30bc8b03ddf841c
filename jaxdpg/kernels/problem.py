"""A game's inequations, together with the solver's settings and its driver."""

import dataclasses
from collections.abc import Callable
from typing import Any

import chex
import jax
import jax.numpy as jnp
from jax import Array

from jaxdpg.kernels import hashes, tolerances
from jaxdpg.kernels.arrays import magnitude
from jaxdpg.kernels.chance import chance_inequations
from jaxdpg.kernels.driver import Driver
from jaxdpg.kernels.inequations import Inequations, inequations
from jaxdpg.kernels.settings import MOST_STEPS, Instance, Settings
from jaxdpg.options import Purpose


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Problem:
    game: Inequations
    settings: Settings
    driver: Driver
    key: Array  # [], uint32.
    contraction: Array  # []: λ*, the largest discount.
    tolerance: Array  # []
    # The tolerance that steers the search. A loose one must not change what is counted.
    strict_tolerance: Array  # []
    is_checked: bool = dataclasses.field(metadata={"static": True})  # See `Instance`.

    def draw(self, purpose: Purpose, turn: Any, index: Array) -> Array:
        draws: Array = hashes.uniform(self.key, purpose, turn, index, self.contraction.dtype)
        return draws

    @property
    def at_own_scale(self) -> Array:
        """A tolerance looser than the default is only relative to the game's largest value."""
        asked: Array = ~self.settings.for_reduction & (self.tolerance <= self.strict_tolerance)
        return asked


def pose(driver: Driver, settings: Settings, instance: Instance) -> Problem:
    """The driver gets its step limit here, since the default follows from the game."""
    chex.assert_shape(instance.key, ())
    rows: Callable[..., Inequations] = chance_inequations if instance.has_chance else inequations
    game = rows(instance, driver.graphs, driver.stored_signs)
    # The default is far above what Bland's rule, the slowest, takes on random games.
    n, m = (size.astype(jnp.float32) for size in (game.vertices, game.edges))
    ample = jnp.minimum(100_000 + 20 * m * jnp.sqrt(n), MOST_STEPS).astype(jnp.int32)
    max_steps = jnp.where(settings.max_steps < 0, ample, settings.max_steps)
    contraction = magnitude(game.discount)
    default = tolerances.default_tolerance(contraction, game.tolerated)
    tolerance = jnp.where(settings.tolerance < 0, default, settings.tolerance)
    return Problem(
        game=game,
        settings=settings,
        driver=dataclasses.replace(driver, max_steps=max_steps),
        key=instance.key,
        contraction=contraction,
        tolerance=tolerance,
        strict_tolerance=jnp.minimum(tolerance, default),
        is_checked=instance.is_checked,
    )
