import pickle
import subprocess
import sys
import types
from pathlib import Path

import numpy as np
import pytest

import jaxdpg
from jaxdpg.solving import devices

GAMES = jaxdpg.stack([jaxdpg.random_games(70, 4, 2), jaxdpg.random_games(7, 40, (1, 5), (0, 0.99))])
OPTIONS = {"start": "random", "seed": np.arange(len(GAMES))}


@pytest.fixture(scope="module")
def found():
    done = subprocess.run(
        [sys.executable, "-W", "error::UserWarning", "-m", "tests.solving.several_devices"],
        input=pickle.dumps((GAMES, OPTIONS)),
        cwd=Path(__file__).parents[2],
        capture_output=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr.decode()
    return pickle.loads(done.stdout)


@pytest.mark.parametrize("path", ["cores", "lockstep"])
def test_four_devices_give_the_same_answers_and_counts(found, path):
    alone = jaxdpg.solve(GAMES, **OPTIONS)
    assert found["devices"] == 4
    np.testing.assert_allclose(found[path].values, alone.values, atol=1e-11)
    np.testing.assert_array_equal(found[path].strategy, alone.strategy)
    np.testing.assert_equal(vars(found[path].stats), vars(alone.stats))
    assert not found[path].status.any()


def test_solve_one_is_safe_under_shard_map(found):
    np.testing.assert_allclose(found["shard_map"].values, jaxdpg.solve(GAMES[:8]).values, atol=1e-3)


@pytest.mark.parametrize("platform", ["tpu", "METAL"])
def test_another_platform_gets_the_cpu_and_one_warning(monkeypatch, platform):
    foreign, game = types.SimpleNamespace(platform=platform), GAMES[0]
    monkeypatch.setattr(devices, "_default_devices", lambda: (foreign,))
    with pytest.warns(UserWarning, match=f"uses the CPU and not the {platform}") as caught:
        found = [
            jaxdpg.solve(game),
            jaxdpg.solve([game])[0],
            jaxdpg.solve_one(game, method="value"),
        ]
    assert (len(caught), [one.status for one in found]) == (1, [0, 0, 0])


def test_a_trace_runs_on_the_cpu_beside_a_gpu(monkeypatch):
    gpu, real = types.SimpleNamespace(platform="gpu"), devices._devices_of
    monkeypatch.setattr(devices, "_devices_of", lambda name: real(name) if name else (gpu,))
    assert devices.local_devices().lockstep
    assert jaxdpg.trace(GAMES[0], start="first")[-1].kind == "end"
