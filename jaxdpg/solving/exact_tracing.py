"""`trace` with `precision="exact"`: the steps of objective improvement, in `Fraction`s."""

import dataclasses

import numpy as np

from jaxdpg.exact.chance import in_rationals
from jaxdpg.exact.own_rules import with_rules_on_fractions
from jaxdpg.exact.rationals import as_fraction, as_fractions
from jaxdpg.games.batches import unpadded
from jaxdpg.games.kinds import DiscountedGame
from jaxdpg.kernels.settings import key_of
from jaxdpg.options import Options
from jaxdpg.reference.methods import run_method
from jaxdpg.reference.objective import Search
from jaxdpg.reference.pivot_rules import Chooser
from jaxdpg.reference.rationals.arithmetic import Rationals
from jaxdpg.reference.rationals.corner import RationalCorner
from jaxdpg.runtime.stages import announce
from jaxdpg.solving.chance import folded_start
from jaxdpg.solving.tracing import KINDS, Step, as_given, step_after, with_end

_KINDS = KINDS | {"start": "start", "restarts": "restart"}


def steps_of(game: DiscountedGame, options: Options) -> list[Step]:
    game, start, steps = unpadded(game), options.start, list[Step]()
    if not isinstance(start, str):
        start = folded_start(game, start)
    seed = key_of(np.asarray(options.seed)).item()
    options = with_rules_on_fractions(dataclasses.replace(options, start=start, seed=seed))

    def record(counter: str, search: Search) -> None:
        strategy, corner = search.run.strategy, search.corner
        assert isinstance(corner, RationalCorner)
        height = as_fraction(sum(corner.offsets[e].real * search.factors[e] for e in strategy))
        values = as_fractions(corner.values(strategy))
        edges = strategy.astype(np.int32), corner.basis.astype(np.int32)
        steps.append(step_after(steps, _KINDS[counter], height, values, *edges))

    rational = in_rationals(game)
    run = run_method(Rationals(rational), options, record)
    announce("")
    if not steps:  # The start was co-optimal: record it.
        Search(run, Chooser(run), options.noise, options.offset_factors)
    ended = with_end(steps, as_fractions(run.system.valuation(run.strategy)))
    return as_given(game, ended, lambda values: as_fractions(rational.shown_values(values)))
