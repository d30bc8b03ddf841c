"""Pure JAX for one game. Shapes count vertices by n and edges by m, padding included.

`objective.py` is the paper's Algorithm 1, and the place to start reading.
"""
