"""Which games the host solves. This imports no SciPy, unless a large batch must be tried."""

from typing import Any

from jaxdpg.games.batches import arrays_of, is_batch
from jaxdpg.games.stochastic.game import StochasticGame
from jaxdpg.games.stochastic.sparse import Sizes, sizes_of, sparse_game_of
from jaxdpg.kernels.settings import MOST_IN_A_MATRIX
from jaxdpg.options import Options

_MOST_SMALL = 512  # Up to so many players' vertices, even a dense elimination is quick.
_LARGE_TABLE = 2**19  # Entries of one game's padded table.
_MOST_PADDING = 4  # Times what was given.


def is_for_the_host(game: Any, options: Options) -> bool:
    """A cold start and the interior method need the kernels, and so does float32."""
    has_method = options.is_warm or options.method in ("strategy", "value")
    if not (isinstance(game, StochasticGame) and has_method and options.precision == "float64"):
        return False
    games = len(game) if is_batch(game) else 1
    if max(array.size for array in arrays_of(game)) <= _MOST_SMALL * games:
        return False
    if not fits_the_kernels(sizes := sizes_of(game)):
        return True
    if games == 1:
        return sizes.vertices > _MOST_SMALL or sizes.edges * sizes.outcomes >= _LARGE_TABLE
    if sizes.vertices <= _MOST_SMALL:
        return False
    from jaxdpg.solving.on_host.evaluation import mixes_slowly

    # If they need no elimination, the kernels are quicker for many games.
    return mixes_slowly(sparse_game_of(game[0]))


def fits_the_kernels(sizes: Sizes) -> bool:
    table = sizes.edges * sizes.outcomes
    is_bloated = table >= _LARGE_TABLE and table > _MOST_PADDING * (sizes.given + sizes.edges)
    return sizes.vertices <= MOST_IN_A_MATRIX and not is_bloated
