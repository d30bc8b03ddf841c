"""Experiments on pivot counts: sweeps, their statistics and their pictures. See docs/lab.md."""

from jaxdpg.extras import needs_extra

with needs_extra("lab"):
    from jaxdpg.lab.drawing import draw
    from jaxdpg.lab.results import Results, load
    from jaxdpg.lab.running import sweep
    from jaxdpg.lab.sources import remake

__all__ = ["Results", "draw", "load", "remake", "sweep"]
