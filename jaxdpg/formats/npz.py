"""One game or a padded batch, as NumPy arrays in a zip archive. Nothing is pickled."""

import json
import math
import zipfile
from collections.abc import Callable, Sequence
from typing import IO, Any

import numpy as np

from jaxdpg import validation
from jaxdpg.coefficients import Number
from jaxdpg.errors import InvalidGameError
from jaxdpg.formats import limits
from jaxdpg.formats.decoding import size_of
from jaxdpg.formats.names import shown
from jaxdpg.formats.numerals import spelled
from jaxdpg.game import (
    FILLERS,
    PADDING,
    Game,
    arrays_of,
    as_batch,
    assemble,
    given_discounts,
    given_weights,
    is_batch,
    labels_of,
    sizes,
    unpadded,
)
from jaxdpg.labels import Labels

MAGIC = (b"PK\x03\x04", b"PK\x05\x06")
VERSION = 1

_TYPES = {  # The types that each array may have, without their byte order.
    "version": ("i4", "i8"),
    "maximiser": ("b1",),
    "source": ("i4", "i8"),
    "target": ("i4", "i8"),
    "weight": ("f4", "f8"),
    "discount": ("f4", "f8"),
    "labels": ("u1",),
}


def write(game: Game, file: IO[bytes]) -> None:
    game = game if is_batch(game) else unpadded(game)
    arrays: dict[str, Any] = dict(zip(FILLERS, map(np.asarray, arrays_of(game)), strict=True))
    if game._labels:
        labels = json.dumps([_described(one) for one in as_batch(game)], separators=(",", ":"))
        # First, since a damaged zip directory can hide the last members without an error.
        arrays = {"labels": np.frombuffer(labels.encode(), np.uint8)} | arrays
    limits.check_size(sum(array.nbytes for array in arrays.values()), limits.MAX_ARCHIVE_BYTES)
    np.savez(file, version=VERSION, **arrays)


def read(file: IO[bytes]) -> Game:
    try:
        arrays = _arrays(file)
    except InvalidGameError:
        raise
    except Exception as error:  # zipfile and NumPy's header parser raise a dozen kinds.
        raise InvalidGameError(
            f"the .npz archive is damaged or cut short ({shown(str(error))})"
        ) from None
    _check_shapes(arrays)
    _check_edges(arrays)
    validation.as_weights(arrays["weight"])
    validation.as_discounts(arrays["discount"])
    kept = []
    for name in FILLERS:
        array = arrays.pop(name)
        dtype = np.int32 if array.dtype.kind == "i" else array.dtype
        kept.append(validation.frozen(array, array.shape, dtype))
    game = assemble(kept)
    return assemble(kept, _labels(arrays["labels"], as_batch(game))) if "labels" in arrays else game


def _described(game: Game) -> dict[str, Any]:
    """What the arrays leave out. In JSON, a string is an exact number and any other a float."""
    labels = labels_of(game)
    described: dict[str, Any] = {"names": labels.names} if labels.names else {}
    for what, given in (("weight", given_weights), ("discount", given_discounts)):
        if getattr(labels, what) is not None:
            described[what] = [n if isinstance(n, float) else spelled(n) for n in given(game)]
    return described


def _arrays(file: IO[bytes]) -> dict[str, Any]:
    packed = size_of(file)
    limits.check_size(packed, limits.MAX_ARCHIVE_BYTES)
    with zipfile.ZipFile(file) as archive:
        members = {member.filename.removesuffix(".npy"): member for member in archive.infolist()}
        unpacked = sum(member.file_size for member in members.values())
        limits.check_unpacked_size(unpacked, packed, limits.MAX_ARCHIVE_BYTES)
        if members.keys() & {"[Content_Types].xml", "mimetype"}:
            raise InvalidGameError("the file is a workbook; save it as CSV")
        if "version" not in members:
            raise InvalidGameError("the archive has no format version, so jaxdpg did not write it")
        version = _array(archive, members["version"], "version").tolist()
        if version != VERSION:
            raise InvalidGameError(
                f"the archive has format version {shown(str(version))}, but this jaxdpg reads "
                f"version {VERSION}; a newer one needs a newer jaxdpg"
            )
        if missing := [name for name in FILLERS if name not in members]:
            raise InvalidGameError(f"the archive has no array called {' or '.join(missing)}")
        if unknown := members.keys() - _TYPES.keys():
            raise InvalidGameError(f"the archive has the unknown member {shown(min(unknown))}")
        return {name: _array(archive, member, name) for name, member in members.items()}


def _array(archive: zipfile.ZipFile, member: zipfile.ZipInfo, name: str) -> Any:
    """Checks what a member claims to hold before any memory is set aside for it."""
    # zipfile unpacks other methods without regard to the stated size.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InvalidGameError(f"the array {name} is compressed in a way that NumPy does not use")
    with archive.open(member) as stream:
        if np.lib.format.read_magic(stream) != (1, 0):
            raise InvalidGameError(f"the array {name} is not in version 1.0 of NumPy's format")
        shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
        if dtype.hasobject:
            raise InvalidGameError(f"the array {name} holds pickled objects, which are never read")
        if dtype.str[1:] not in _TYPES[name]:
            raise InvalidGameError(f"the array {name} has the wrong type, {shown(str(dtype))}")
        if math.prod(shape) * dtype.itemsize != member.file_size - stream.tell():
            raise InvalidGameError(f"the array {name} is damaged: its size does not fit its shape")
        stream.seek(0)
        array = np.lib.format.read_array(stream, allow_pickle=False)
    return array.astype(dtype.newbyteorder("="), copy=False)


def _check_shapes(arrays: dict[str, Any]) -> None:
    maximiser, *per_edge = FILLERS
    validation.common_batch({maximiser: arrays[maximiser]}, {n: arrays[n] for n in per_edge})
    if len({arrays[name].ndim for name in FILLERS}) > 1:
        raise InvalidGameError("some arrays have a batch axis and some have none")
    if 0 in (arrays["maximiser"].shape[-1], arrays["source"].shape[-1]):
        raise InvalidGameError("the game has no vertices or no edges")


def _check_edges(arrays: dict[str, Any]) -> None:
    def refuse(wrong: Any, axis: str, cause: str) -> None:
        if wrong.any():
            *game, index = np.unravel_index(wrong.argmax(), wrong.shape)
            raise InvalidGameError(f"{f'game {game[0]}: ' if game else ''}{axis} {index} {cause}")

    maximiser, source, target = arrays["maximiser"], arrays["source"], arrays["target"]
    width = maximiser.shape[-1]
    padding = (source == PADDING) & (source.ndim == 2)
    refuse(~padding & ((source < 0) | (source >= width)), "edge", "has a source out of range")
    refuse(padding[..., :-1] & ~padding[..., 1:], "edge", "is padding, but a true edge follows")
    for name in ("target", "weight", "discount"):
        refuse(padding & (arrays[name] != FILLERS[name]), "edge", f"is padding, but has a {name}")
    # Only a batch has padded vertices: those after the last source.
    last = source.max(axis=-1, keepdims=True).clip(0) if source.ndim == 2 else width - 1
    refuse(~padding & ((target < 0) | (target > last)), "edge", "has a target out of range")
    has_edge = np.zeros((*source.shape[:-1], width + 1), bool)  # Padding marks the spare column.
    np.put_along_axis(has_edge, source, True, axis=-1)
    is_vertex = (np.arange(width) <= last) | maximiser
    refuse(is_vertex & ~has_edge[..., :-1], "vertex", "has no outgoing edge")


def _labels(stored: Any, batch: Game) -> list[Labels | None]:
    try:
        described = json.loads(stored.tobytes())
    except (ValueError, RecursionError):
        raise InvalidGameError("the labels are damaged: they are not JSON") from None
    if not _is_list(described, len(batch), {dict}):
        raise InvalidGameError("the labels are damaged: there must be one entry a game")
    labels: list[Labels | None] = []
    for game, (entry, vertices, edges) in enumerate(zip(described, *sizes(batch), strict=True)):
        try:
            names = entry.get("names")
            if names is not None and not _is_list(names, vertices, {str}):
                raise InvalidGameError("there must be one name a vertex")
            names = validation.as_names(names, (), vertices)[0]
            weight = _exact(entry.get("weight"), batch.weight[game, :edges], validation.as_weights)
            discount = _exact(
                entry.get("discount"), batch.discount[game, :edges], validation.as_discounts
            )
        except InvalidGameError as error:
            raise InvalidGameError(f"the labels of game {game} are damaged: {error}") from None
        labels.append(Labels(names, weight, discount) if entry else None)
    return labels


def _exact(
    numbers: Any, floats: Any, parse: Callable[[Any], validation.Coefficients]
) -> Sequence[Number] | None:
    if numbers is None:
        return None
    if not _is_list(numbers, len(floats), {str, float}):
        raise InvalidGameError("there must be one exact number an edge")
    parsed = parse(numbers)
    if not np.array_equal(parsed.floats, floats):
        raise InvalidGameError("an exact number differs from its float")
    exact: Sequence[Number] | None = parsed.exact
    return exact


def _is_list(items: Any, length: int, types: set[type]) -> bool:
    return isinstance(items, list) and len(items) == length and set(map(type, items)) <= types
