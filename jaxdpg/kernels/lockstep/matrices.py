"""The factors of I - P in lockstep, by the GPU's own library."""

from typing import Any

import jax.numpy as jnp
from jax import Array
from jax.scipy import linalg

# Up to so many rows, factoring beats iterating, whose loop of unknown length makes the host wait.
ALWAYS_FACTORED = 128


def factor(flows: Array) -> Any:
    return linalg.lu_factor(jnp.eye(len(flows), dtype=flows.dtype) - flows)


def solve(factors: Any, b: Array, transposed: bool = False) -> Array:
    """The x with x = b + flows.T @ x, or if `transposed` with x = b + flows @ x."""
    x: Array = linalg.lu_solve(factors, b, trans=int(not transposed))
    return x
