"""The uniform family drawn by JAX, so that a game need never be on the host."""

import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxdpg.errors import InvalidGameError
from jaxdpg.games.discounted import Game, assemble
from jaxdpg.games.families.sampling import (
    DEFAULT_DEGREE,
    DEFAULT_DISCOUNT,
    degree_range,
    whole_number,
)
from jaxdpg.games.validation import as_discounts, is_traced

_UNROLLED = 8  # Up to this out-degree, XLA gets the successors as one expression to fuse.


def random_game(
    key: jax.Array, vertices: int, degree: int = DEFAULT_DEGREE, discount: Any = DEFAULT_DISCOUNT
) -> Game:
    """One game of the uniform family, drawn from a JAX key, for `jit`, `vmap` and `scan`.

    It has the law of `random_games`, but other random numbers, in JAX's current precision. The key
    and the discount may be traced. `vertices` and `degree` fix the shapes, so they may not.
    """
    if is_traced(vertices, degree):
        raise TypeError("vertices and degree fix the game's shapes, so they must be static in jit")
    vertices, degree = whole_number(vertices, "vertices", 1), whole_number(degree, "degree", 1)
    degree_range(degree, vertices)
    return assemble(_draw(_one_key(key), vertices, degree, _one_discount(discount)))


@functools.partial(jax.jit, static_argnums=(1, 2))
def _draw(key: jax.Array, vertices: int, degree: int, discount: jax.Array) -> list[jax.Array]:
    for_owners, for_targets, for_weights = jax.random.split(key, 3)
    edges = vertices * degree
    return [
        jax.random.bernoulli(for_owners, np.float32(0.5), (vertices,)),
        jnp.arange(edges, dtype=np.int32) // degree,
        _successors(for_targets, vertices, degree).ravel(),
        jax.random.uniform(for_weights, (edges,), discount.dtype, -1, 1),
        jnp.full(edges, discount),
    ]


def _successors(key: jax.Array, vertices: int, degree: int) -> jax.Array:
    """[vertices, degree]: distinct in each row, and in uniformly random order.

    Each place draws a rank among the vertices that earlier places have left. That is a Lehmer code,
    which is decoded from the back in degree² steps a vertex, however many vertices there are.
    """
    place = jnp.arange(degree, dtype=np.int32)[None]
    ranks = jax.random.randint(key, (vertices, degree), 0, vertices - place, np.int32)

    def make_room(ranks: jax.Array, taken: jax.Array) -> tuple[jax.Array, None]:
        moves_up = (place > taken) & (ranks >= ranks[:, taken, None])
        return jnp.where(moves_up, ranks + 1, ranks), None

    return jax.lax.scan(make_room, ranks, place[0], reverse=True, unroll=degree <= _UNROLLED)[0]


def _one_key(key: Any) -> jax.Array:
    is_array = isinstance(key, jax.Array | np.ndarray)
    if not (is_array and jnp.issubdtype(key.dtype, jax.dtypes.prng_key)):
        try:
            key = jax.random.wrap_key_data(key)
        except (TypeError, AttributeError):
            found = f"{key.dtype} in shape {key.shape}" if is_array else type(key).__name__
            raise TypeError(
                f"key must be a JAX key, such as jax.random.key(0), not {found}"
            ) from None
    if key.shape:
        raise ValueError(
            f"random_game takes one key, not a batch in shape {key.shape}; map it with jax.vmap"
        )
    return jnp.asarray(key)


def _one_discount(given: Any) -> jax.Array:
    discount, dtype = as_discounts(given).floats, jnp.result_type(float)
    if discount.ndim:
        raise InvalidGameError(f"discount must be one number, but has shape {discount.shape}")
    if not is_traced(discount) and discount.astype(dtype) == 1:
        raise InvalidGameError(f"the discount {given} is 1 in {dtype}; turn on jax_enable_x64")
    return jnp.asarray(discount, dtype)
