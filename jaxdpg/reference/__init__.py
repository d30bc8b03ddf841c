"""Objective improvement in plain NumPy, with dense matrices, to be read beside the paper.

It shares no code with the JAX solver, but makes the same choices and so the same pivots. It is
slow, and repairs nothing: a game that float64 cannot decide keeps a status that says so.
"""

from jaxdpg.reference.algorithm import solve

__all__ = ["solve"]
