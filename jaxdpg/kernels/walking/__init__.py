"""Graph primitives as plain loops, each in linear time: the back end for a CPU core.

`doubling.py` has the same functions for wide devices. Nothing here sorts or scatters, so that XLA
can compile a whole solver into one native function. Those used in several places are jitted, to be
traced once.
"""

from jaxdpg.kernels.walking.forest import echoes, factor, solve, solve_transposed
from jaxdpg.kernels.walking.links import column, link, rehang, rows
from jaxdpg.kernels.walking.scatters import scatter_add, segment_max

__all__ = [
    "column",
    "echoes",
    "factor",
    "link",
    "rehang",
    "rows",
    "scatter_add",
    "segment_max",
    "solve",
    "solve_transposed",
]
