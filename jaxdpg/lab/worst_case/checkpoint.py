"""A search on disk: one file with all that it takes to go on, and the hardest game beside it."""

import dataclasses
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from jaxdpg.errors import resumable
from jaxdpg.formats.atomic import replacing
from jaxdpg.formats.files import save as save_game
from jaxdpg.games.batches import labels_of
from jaxdpg.games.discounted import Game, given_discounts, given_weights, stack

FORMAT_VERSION = 1
HARDEST = "hardest.dot"
_RECORD = "_search.json"


@dataclasses.dataclass(frozen=True)
class Checkpoint:
    survivors: Game  # A batch, the hardest game first.
    counts: list[int]  # One for each survivor.
    history: list[dict[str, Any]]  # A row for each generation so far.


def save(folder: Path, settings: Mapping[str, Any], checkpoint: Checkpoint) -> None:
    record = {"format_version": FORMAT_VERSION, "settings": settings} | vars(checkpoint)
    record["survivors"] = list(map(as_json, checkpoint.survivors))
    with resumable(folder, "search"):
        with replacing(folder / _RECORD) as file:
            file.write(f"{json.dumps(record)}\n".encode())
        save_game(checkpoint.survivors[0], folder / HARDEST)


def restore(folder: Path, settings: Mapping[str, Any]) -> Checkpoint | None:
    """Where the search with these settings stopped, or None if the folder is empty."""
    if not (file := folder / _RECORD).exists():
        if any(not path.name.startswith(".") for path in folder.iterdir()):
            raise ValueError(f"{folder} is not empty and holds no search; choose another folder")
        return None
    try:
        record = json.loads(file.read_bytes())
        if not (is_newer := record["format_version"] > FORMAT_VERSION):
            survivors = stack(Game.from_edges(**game) for game in record["survivors"])
            checkpoint = Checkpoint(survivors, list(record["counts"]), list(record["history"]))
            stored = dict(record["settings"])
    except (ValueError, KeyError, TypeError):
        raise ValueError(f"{file} is damaged") from None
    if is_newer:
        raise ValueError(f"{folder} is from a later version of jaxdpg; upgrade it")
    for name, now in settings.items():
        if (before := stored.get(name)) != now:
            raise ValueError(
                f"{folder} holds a search with other settings ({name} was {json.dumps(before)} "
                f"and is now {json.dumps(now)}); choose another folder"
            )
    return checkpoint


def as_json(game: Game) -> dict[str, Any]:
    """The arguments of `Game.from_edges`. A float stays one, and an exact number becomes text."""
    numbers = {"weight": given_weights(game), "discount": given_discounts(game)}
    fields = {name: getattr(game, name).tolist() for name in ("maximiser", "source", "target")}
    for name, column in numbers.items():
        fields[name] = [number if isinstance(number, float) else str(number) for number in column]
    return fields | {"names": labels_of(game).names}
