"""Turns what a caller passes for a game into checked arrays, or says what is wrong with it.

Traced values cannot be looked at, so only their shapes are checked; the solver checks the rest.
"""

import functools
import math
import warnings
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxdpg.errors import InvalidGameError
from jaxdpg.games.coefficients import (
    as_number,
    discount_as_float,
    probability_as_float,
    quick_floats,
    weight_as_float,
    weight_as_fraction,
)

_LARGEST_EXACT_INTEGER = 2**53
_ALIGNMENT = 64  # JAX's CPU back end uses an array in place only if it starts on such a boundary.


class Coefficients(NamedTuple):
    floats: Any
    exact: Any = None  # An object array of the same shape, where the floats only approximate.

    def each(self, change: Callable[[Any], Any]) -> "Coefficients":
        return Coefficients(change(self.floats), None if self.exact is None else change(self.exact))


def is_traced(*arrays: object) -> bool:
    return any(isinstance(array, jax.core.Tracer) for array in arrays)


def frozen(array: Any, shape: tuple[int, ...], dtype: Any = None) -> Any:
    """A read-only copy, broadcast to `shape`."""
    if is_traced(array):
        return jnp.broadcast_to(array, shape)
    copy = aligned(shape, dtype or array.dtype)
    copy[...] = array
    copy.flags.writeable = False
    return copy


def aligned(shape: tuple[int, ...], dtype: Any) -> Any:
    """As `np.empty`, but JAX can use it without a copy."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.empty(size + _ALIGNMENT, np.uint8)
    skip = -memory.ctypes.data % _ALIGNMENT
    return memory[skip : skip + size].view(dtype).reshape(shape)


def as_flags(given: Any) -> Any:
    flags = as_array(given, "maximiser")
    if is_traced(flags) or flags.dtype == bool:
        return flags.astype(bool)
    if flags.dtype.kind not in "iuf" or not np.isin(flags, (0, 1)).all():
        raise InvalidGameError("maximiser must be True or False for each vertex")
    return flags.astype(bool)


def as_vertices(given: Any, what: str, vertices: int) -> Any:
    numbers = as_array(given, what)
    if is_traced(numbers) or numbers.size == 0:
        return numbers
    kind = numbers.dtype.kind
    if kind not in "iuf" or (kind == "f" and (numbers != np.floor(numbers)).any()):
        raise InvalidGameError(f"{what} must hold vertex numbers, which are small integers")
    if numbers.min() < 0 or numbers.max() >= vertices:
        index = first_true((numbers < 0) | (numbers >= vertices))
        raise InvalidGameError(
            f"{_place(index)}the {what} {numbers[index]} is out of range: "
            f"the vertices are 0 to {vertices - 1}"
        )
    return numbers


def as_weights(given: Any) -> Coefficients:
    return _as_coefficients(given, "weight", weight_as_float, np.isfinite)


def as_exact_weights(given: Any) -> np.ndarray:
    """Weights of any size, as an array of `Fraction`s."""
    array = np.array(
        given if isinstance(given, list | tuple) else as_array(given, "weight"), object
    )
    once = functools.cache(weight_as_fraction)  # A million edges may share one long number.

    def convert(item: object) -> Fraction:
        return once(as_number(item, "weight"))

    exact = (_at(index, convert, item) for index, item in np.ndenumerate(array))
    return np.fromiter(exact, object, array.size).reshape(array.shape)


def as_discounts(given: Any) -> Coefficients:
    return _as_coefficients(given, "discount", discount_as_float, lambda x: (x >= 0) & (x < 1))


def as_probabilities(given: Any) -> Coefficients:
    return _as_coefficients(given, "probability", probability_as_float, np.isfinite)


def common_batch(vertex_arrays: dict[str, Any], edge_arrays: dict[str, Any]) -> tuple[int, ...]:
    """Checks that all lengths agree, and returns the batch's shape: () or (games,)."""
    arrays = vertex_arrays | edge_arrays
    for what, array in arrays.items():
        if array.ndim not in (1, 2):
            raise InvalidGameError(
                f"{what} must have one axis, or two in a batch, but has shape {array.shape}"
            )
    lengths = {what: array.shape[-1] for what, array in edge_arrays.items()}
    games = {what: len(array) for what, array in arrays.items() if array.ndim == 2}
    for counted, counts in (("edges", lengths), ("games", games)):
        if len(set(counts.values())) > 1:
            listed = ", ".join(f"{what} has {count}" for what, count in counts.items())
            raise InvalidGameError(f"the lengths differ in the number of {counted}: {listed}")
    return tuple(set(games.values()))


def batch_with_discounts(
    vertex_arrays: dict[str, Any], edge_arrays: dict[str, Any], discount: Any
) -> tuple[int, ...]:
    """As `common_batch`, with one discount for all, for each game or for each edge."""
    batch, named = common_batch(vertex_arrays, edge_arrays), {"discount": discount}
    if discount.shape[1:] == (1,):
        return common_batch(vertex_arrays | named, edge_arrays)
    if discount.shape == batch and len(discount.shape) == 1 and len(discount) > 1:
        advice = "for one discount for each game, give them the shape [games, 1]"
        if len(discount) != edge_arrays["source"].shape[-1]:
            raise InvalidGameError(f"a flat discount must have one number for each edge; {advice}")
        warnings.warn(f"a flat discount has one number for each edge; {advice}", stacklevel=3)
    return common_batch(vertex_arrays, edge_arrays | named) if discount.ndim else batch


def as_names(given: Any, batch: tuple[int, ...], vertices: int) -> list[tuple[str, ...] | None]:
    """The names of each game. A batch may share one list of them."""
    games = batch[0] if batch else 1
    if given is None:
        return [None] * games
    if isinstance(given, str) or not hasattr(given, "__iter__"):
        raise InvalidGameError("names must be a list, with one name per vertex")
    given = list(given)
    if batch and given and isinstance(given[0], list | tuple | np.ndarray):
        if len(given) != games:
            raise InvalidGameError(f"there are {games} games but {len(given)} lists of names")
        return [as_names(names, (), vertices)[0] for names in given]
    names = tuple(map(str, given))
    if len(names) != vertices:
        raise InvalidGameError(f"there are {vertices} vertices but {len(names)} names")
    if len(set(names)) < vertices:
        last = {name: vertex for vertex, name in enumerate(names)}
        twice = next(name for vertex, name in enumerate(names) if last[name] != vertex)
        raise InvalidGameError(f"two vertices have the name {twice!r}")
    return [names] * games


def as_start(given: Any, source: Any, shape: tuple[int, ...]) -> Any:
    """Checks a joint strategy for a game or a batch. `shape` is that of `maximiser`."""
    start = as_array(given, "start")
    if start.dtype.kind not in "iu" or start.shape not in (shape, shape[-1:]):
        raise InvalidGameError(
            f"start must hold an edge's index for each vertex, in shape {shape}, "
            f"but it has {start.dtype} in shape {start.shape}"
        )
    if is_traced(start, source):
        return start.astype(np.int32)
    start, source = np.broadcast_to(start, shape), np.asarray(source)
    in_range = (start >= 0) & (start < source.shape[-1])
    leaves = np.take_along_axis(source, np.where(in_range, start, 0).astype(np.int32), axis=-1)
    vertex = np.arange(shape[-1])
    illegal = ~(in_range & (leaves == vertex)) & (vertex <= source.max(axis=-1, keepdims=True))
    if illegal.any():
        *game, culprit = index = first_true(illegal)
        where = f"game {game[0]}: " if game else ""
        raise InvalidGameError(
            f"{where}the start is illegal: edge {start[index]} does not leave vertex {culprit}"
        )
    return start.astype(np.int32)


def refuse_dead_ends(source: Any, vertices: int, names: Sequence[tuple[str, ...] | None]) -> None:
    if is_traced(source):
        return
    has_edge = np.zeros((*source.shape[:-1], vertices), bool)
    np.put_along_axis(has_edge, source, True, axis=-1)
    if not has_edge.all():
        *game, vertex = first_true(~has_edge)
        named = names[game[0] if game else 0]
        where = f"game {game[0]}: " if game else ""
        name = named[vertex] if named else str(vertex)
        name = name if name.isprintable() else repr(name)
        raise InvalidGameError(f"{where}vertex {name} has no outgoing edge")


def as_array(given: Any, what: str) -> Any:
    if is_traced(given):
        return given
    if isinstance(given, np.ma.MaskedArray) and given.mask.any():
        raise InvalidGameError(f"{what} has masked entries, and nothing is guessed for them")
    try:
        return np.asarray(given)
    except jax.errors.TracerArrayConversionError:
        return jnp.asarray(given)
    except ValueError:
        raise InvalidGameError(
            f"the rows of {what} differ in length; jaxdpg.stack pads games of different sizes"
        ) from None


def _as_coefficients(
    given: Any, what: str, as_float: Callable[[Any], float], allowed: Callable[[Any], Any]
) -> Coefficients:
    # NumPy would pad every text to the longest, and turn any float beside it into text too.
    has_text = isinstance(given, list | tuple) and any(isinstance(item, str) for item in given)
    array = np.array(given, object) if has_text else as_array(given, what)
    if is_traced(array):
        return Coefficients(array if array.dtype.kind == "f" else array.astype(float))
    if floats_are_exact(array, given):
        floats = array if array.dtype in (np.float32, np.float64) else array.astype(np.float64)
        if allowed(floats).all():
            return Coefficients(floats)
        index = first_true(~allowed(floats))
        _at(index, as_float, float(floats[index]))
    return _one_by_one(array if has_text else np.array(given, object), what, as_float, allowed)


def _one_by_one(
    given: Any, what: str, as_float: Callable[[Any], float], allowed: Callable[[Any], Any]
) -> Coefficients:
    """Converts each distinct number once, and decimal text in bulk: a file may hold millions."""
    items = given.ravel().tolist()
    if set(map(type, items)) == {str}:
        numbers = list(map(str.strip, items))
    else:
        places = zip(np.ndindex(given.shape), items, strict=True)
        numbers = [_at(index, as_number, item, what) for index, item in places]
    distinct = list(dict.fromkeys(numbers))
    floats = np.array(quick_floats(distinct))
    for doubtful in np.flatnonzero(~allowed(floats)).tolist():
        try:
            floats[doubtful] = as_float(distinct[doubtful])
        except InvalidGameError as error:
            index = np.unravel_index(numbers.index(distinct[doubtful]), given.shape)
            raise InvalidGameError(f"{_place(index)}{error}") from None
    if len(distinct) < len(numbers):
        nearest = dict(zip(distinct, floats.tolist(), strict=True))
        floats = np.fromiter(map(nearest.__getitem__, numbers), np.float64)
    exact = np.fromiter(numbers, object)
    return Coefficients(floats.reshape(given.shape), exact.reshape(given.shape))


def _at(index: tuple[int, ...], convert: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return convert(*arguments)
    except InvalidGameError as error:
        raise InvalidGameError(f"{_place(index)}{error}") from None


def floats_are_exact(array: Any, given: Any) -> bool:
    if array.dtype.kind not in "biuf":
        return False
    if array.size == 0 or (array.dtype.kind == "f" and not isinstance(given, list | tuple)):
        return True
    # A list may hide a long integer among its floats.
    return not (np.abs(array.astype(np.float64)) >= _LARGEST_EXACT_INTEGER).any()


def first_true(mask: Any) -> tuple[int, ...]:
    return tuple(int(axis) for axis in np.unravel_index(np.argmax(mask), np.shape(mask)))


def _place(index: tuple[Any, ...]) -> str:
    """A prefix for a message that says where an index points, such as "game 2, edge 5: "."""
    return ("", "edge {}: ", "game {}, edge {}: ", "")[min(len(index), 3)].format(*index)
