"""The host's side of solving: shapes, chunks, threads and devices, and the exact last resort."""

from jaxdpg.solving.scheduler import solve_discounted

__all__ = ["solve_discounted"]
