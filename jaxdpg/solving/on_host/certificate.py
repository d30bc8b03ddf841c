"""The certificate of `kernels/certificate.py` and `kernels/scales.py`, for a sparse game."""

from typing import NamedTuple

import numpy as np

from jaxdpg.kernels import tolerances
from jaxdpg.solution import Status
from jaxdpg.solving.on_host.distributions import Array
from jaxdpg.solving.on_host.evaluation import EPS, TINY, Chain
from jaxdpg.solving.on_host.inequations import Inequations


class Certificate(NamedTuple):
    strategy: Array  # [n]
    values: Array  # [n]: val(σ).
    offers: Array  # [m]: at those values.
    size: float  # Their largest magnitude.
    error_bound: float
    violations: int = 0
    wrong: Array | None = (
        None  # [n]: where a vertex has a better edge at its own scale, if any has.
    )
    undecided: bool = False

    def meets(self, tolerance: float) -> bool:
        is_within = self.error_bound <= tolerance * self.size and self.error_bound < np.inf
        return bool(is_within and self.wrong is None and not self.undecided)


class Judge:
    def __init__(self, game: Inequations, tolerance: float | None) -> None:
        self.game, self._is_default = game, tolerance is None
        default = max(1e-9, tolerances.WITH_CHANCE * EPS / (1 - game.contraction))
        self.tolerance = default if tolerance is None else tolerance
        self.strict_tolerance = min(self.tolerance, default)
        self._mixes_quickly = True  # As the last strategy did.

    def certify(self, strategy: Array) -> Certificate:
        game = self.game
        chain = Chain(game, strategy, self._mixes_quickly)
        values, residuals = chain.evaluate(game.weight[strategy], self.strict_tolerance)
        self._mixes_quickly = chain.equations.mixes_quickly
        offers = game.offers(values, closely=True)
        shortfall = game.best(offers) - game.owner * values
        residual, size = np.abs(residuals).max(), np.abs(values).max()
        rounding = (3 + game.chances.roundings) * EPS * size + 8 * TINY * (size > 0)
        distance = residual + max(residual, shortfall.max()) + 2 * rounding
        slack = max((1 - game.contraction) - EPS / 2, 0)
        bound = distance and np.nan_to_num(
            distance / slack * (1 + 8 * EPS), nan=np.inf, posinf=np.inf
        )
        violations = int(np.sum(~(shortfall <= residual + 4 * EPS * size)))
        found = Certificate(strategy, values, offers, size, bound, violations)
        looks = self.tolerance <= self.strict_tolerance and found.meets(self.tolerance)
        return self._at_own_scales(chain, found) if looks else found

    def status(self, certificate: Certificate, is_out_of_steps: bool) -> Status:
        loosest = tolerances.loosest(certificate.values) if self._is_default else np.inf
        if certificate.meets(min(self.tolerance, loosest)):
            return Status.OPTIMAL
        if is_out_of_steps:
            return Status.STEP_LIMIT
        return Status.UNCERTIFIED if np.isfinite(certificate.size) else Status.OUT_OF_RANGE

    def _at_own_scales(self, chain: Chain, found: Certificate) -> Certificate:
        """A vertex's scale is what its play earns with all weights made positive."""
        game, tolerance, sizes = self.game, self.tolerance, np.abs(self.game.weight)

        def is_small(size: Array) -> Array:
            return (found.error_bound > tolerance * size) & (tolerances.SMALL * found.size > size)

        if not (has_small_value := is_small(np.abs(found.values))).any():
            return found
        scale = chain.evaluate(sizes[found.strategy], self.strict_tolerance)[0]
        edge_scale = sizes + np.abs(game.later(scale))
        offsets = (game.owner * found.values)[game.source] - found.offers
        gain = game.best(-offsets - (4 + game.chances.roundings) * EPS * edge_scale)
        harmless = max(tolerance * (1 - game.contraction), 32 * EPS) * scale + TINY / EPS
        wrong = is_small(scale) & (gain > harmless)
        # Large weights that cancel can hide whether a play of far smaller weights is better.
        here, unit = scale[game.source], sizes.min(where=sizes > 0, initial=np.inf)
        blur, fine = 4 * EPS * np.maximum(here, edge_scale), np.minimum(here, edge_scale)
        hidden = (offsets <= blur) & (blur > 8 * tolerance * np.maximum(fine, unit))
        undecided = bool((hidden & has_small_value[game.source]).any() or unit < TINY)
        if not (wrong.any() or undecided):
            return found
        count = int(wrong.sum())
        return found._replace(violations=count, wrong=wrong if count else None, undecided=undecided)
