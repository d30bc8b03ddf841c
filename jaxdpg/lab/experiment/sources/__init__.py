"""Where a sweep's games come from: a family, files or memory. Each source numbers its games.

A source's `key` tells it from the sweep's other sources, and stays the same as the sweep grows.
"""

from typing import Any, TypeAlias

import pandas as pd

from jaxdpg.games.kinds import AnyGame, MeanPayoffGame
from jaxdpg.lab.experiment.columns import one_row
from jaxdpg.lab.experiment.sources.drawn import Drawn
from jaxdpg.lab.experiment.sources.given import Given, game_in_memory
from jaxdpg.lab.experiment.sources.own_games import KINDS, OWN_FAMILIES
from jaxdpg.lab.experiment.sources.perturbation import Perturbation
from jaxdpg.lab.experiment.sources.stored import Stored, read_unchanged
from jaxdpg.lab.experiment.user_functions import recall

Source: TypeAlias = Drawn | Stored | Given


def remake(row: Any) -> AnyGame:
    """The game of one row of a sweep, made again from that row alone."""
    row = one_row(row, ("family", "seed", "index"))
    family, seed, index = row["family"], int(row["seed"]), int(row["index"])
    perturbation = Perturbation.in_row(row)
    if family not in OWN_FAMILIES:
        if not pd.isna(row.get("checksum")):
            family = recall(family, row["checksum"])
        degree = None if pd.isna(row["degree"]) else int(row["degree"])
        outcomes = None if pd.isna(row.get("outcomes")) else int(row["outcomes"])
        shape = int(row["vertices"]), degree, float(row["discount"])
        return Drawn(family, *shape, seed, 1, perturbation, outcomes).make([index]).games[0]
    if pd.isna(row["file"]):
        game = game_in_memory(row)
    else:
        discount = None if pd.isna(row["discount"]) else row["discount"]
        mean_payoff = family.startswith(KINDS[MeanPayoffGame])
        game = read_unchanged(row["file"], row["checksum"], discount, mean_payoff)[
            int(row["member"])
        ]
    perturbed: AnyGame = perturbation.runs_of(game, seed, [index])[0]
    return perturbed
