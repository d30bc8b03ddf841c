"""The command or the Python call that runs a sweep again."""

import shlex
from collections.abc import Mapping
from typing import Any

from jaxdpg.lab.experiment.columns import PERTURBATION_AXES

_MOST_FILES_LISTED = 8
_COMMAND_WIDTH = 90


def recipe(settings: Mapping[str, Any]) -> str:
    """A shell command, or Python if the sweep was given something that only Python can pass."""
    given = {k: v for k, v in settings.items() if v is not None and v is not False}
    if not any(given["perturbation"]):
        del given["perturbation"]
    functions, notes = list(given.pop("rule_fingerprints")), []
    if "files" in given:
        given["files"] = list(given["files"])
        if (count := len(given["files"])) > _MOST_FILES_LISTED:
            given["files"] = ["FILES"]
            notes.append(f"# FILES: the {count:,} files that _sweep.json lists, in that order.")
    needs_python = functions or "given" in given
    return "\n".join([*(_call(given, functions) if needs_python else _command(given)), *notes])


def _command(settings: Mapping[str, Any]) -> list[str]:
    words = list(map(shlex.quote, settings.get("files", ())))
    for name, value in settings.items():
        flag = f"--{name.replace('_', '-')}"
        if value is True:
            words.append(flag)
        elif name != "files":
            values = value if isinstance(value, list) else [value]
            words.append(f"{flag} {shlex.quote(','.join(map(str, values)).lower())}")
    lines = ["jaxdpg sweep"]
    for word in words:
        if len(lines[-1]) + len(word) > _COMMAND_WIDTH:
            lines[-1:] = [f"{lines[-1]} \\", " "]
        lines[-1] += f" {word}"
    return lines


def _call(settings: Mapping[str, Any], functions: list[str]) -> list[str]:
    # A function's name may be any text, so it appears only quoted, in a comment.
    variables = {name: f"function_{number}" for number, name in enumerate(functions, 1)}

    def code(name: str, value: Any) -> str:
        if isinstance(value, list) and name not in PERTURBATION_AXES:  # A family may be "gaussian".
            return f"[{', '.join(variables.get(one) or repr(one) for one in value)}]"
        return repr(value)

    notes = [f"# {variable} is your function {name!r}." for name, variable in variables.items()]
    arguments = {name: code(name, value) for name, value in settings.items() if name != "given"}
    if "given" in settings:
        notes.append(f"# your_games are the {settings['given']['games']:,} that you passed.")
        arguments |= {"games": "your_games", "runs": arguments["games"]}
    return [*notes, "jaxdpg.lab.sweep(", *(f"    {k}={v}," for k, v in arguments.items()), ")"]
