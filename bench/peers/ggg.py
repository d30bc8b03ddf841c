"""The discounted solvers of Game Graph Gym (github.com/gamegraphgym/ggg), as built by the user."""

import json
import subprocess
import tempfile
from pathlib import Path

import numpy as np

import jaxdpg

METHODS = ("objective", "strategy", "value")
ROUNDING = 5.01e-7  # It prints six decimals.


def find_program(folder: Path, method: str) -> Path:
    name = f"ggg_stochastic_discounted_solver_{method}"
    for path in sorted(folder.rglob(name)):
        if path.is_file():
            return path.resolve()
    raise FileNotFoundError(f"{folder} holds no program {name}")


def solve(program: Path, game: jaxdpg.Game, limit: float) -> tuple[float, np.ndarray]:
    """The seconds that the program says it took to solve, without reading, and the values."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "game.dot")
        jaxdpg.write(game, path)
        command = [program, "--format", "json", path]
        try:
            run = subprocess.run(command, capture_output=True, text=True, timeout=limit)
        except subprocess.TimeoutExpired:
            raise TimeoutError from None
    if run.returncode:
        raise RuntimeError(f"the program ended with code {run.returncode}")
    answer = json.loads(run.stdout.splitlines()[-1])
    values = np.full(len(game.names), np.nan)
    by_name = np.argsort(game.names)  # It numbers the vertices so: v10 comes before v2.
    for number, value in answer["solution"]["values"].items():
        values[by_name[int(number)]] = value
    return answer["time"] / 1000, values
