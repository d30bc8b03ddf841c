import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import jax
import numpy as np
import pytest

import jaxdpg
from jaxdpg.games.batches import arrays_of
from jaxdpg.kernels.run import Stage
from jaxdpg.kernels.settings import Instance, settings_of
from jaxdpg.options import Options
from jaxdpg.runtime import program_folder
from jaxdpg.solving import compiling
from jaxdpg.solving.chance import folded
from jaxdpg.solving.devices import Devices, local_devices
from jaxdpg.solving.programs import Program

COUNTING_COMPILATIONS = """
import jax, jaxdpg
settings, events = dict(jax.config.values), []
jax.monitoring.register_event_duration_secs_listener(lambda event, _, **more: events.append(event))
assert jaxdpg.solve(jaxdpg.random_games(1, 5)[0]).status == 0
assert jax.config.values == settings
print(any("backend_compile" in event for event in events))
"""


def builds_needed(rule="dantzig", length=3):
    """Runs a small program as a new process would."""
    devices, builds, numbers = local_devices(), [], np.ones(length, np.float32)

    def build(name):
        builds.append(name)
        return devices.jitted(name, lambda x: 2 * x + 1, None, ()).lower(numbers).compile(), True

    program = Program(("double", rule, length), devices)
    program.obtain(build)
    assert program.compiled(numbers).tolist() == [3] * length
    return len(builds)


def test_a_program_is_built_once_for_each_shape_and_kept_once(cache):
    assert [builds_needed(), builds_needed(), builds_needed(length=4)] == [1, 0, 1]
    assert [path.parent.name for path in cache.rglob("*") if path.is_file()] == ["programs"] * 2


@pytest.mark.parametrize("kept", [slice(0), slice(100), slice(-9)])
def test_a_damaged_program_is_replaced_by_one_that_runs(cache, kept):
    builds_needed()
    (stored,) = (cache / "programs").iterdir()
    stored.write_bytes(stored.read_bytes()[kept])
    assert [builds_needed(), builds_needed()] == [1, 0]


def test_a_program_with_a_rule_of_ones_own_is_always_traced(cache):
    assert [builds_needed(abs), builds_needed(abs)] == [1, 1]


def test_a_folder_that_refuses_writes_costs_only_a_compilation(cache, monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr("pathlib.Path.write_bytes", refuse)
    assert [builds_needed(), builds_needed()] == [1, 1]


def test_the_switch_keeps_none_and_loads_none(cache, monkeypatch):
    builds_needed()
    monkeypatch.setenv("JAXDPG_CACHE", "0")
    assert [builds_needed(), builds_needed(length=4), builds_needed(abs)] == [1, 1, 1]
    assert [path.parent.name for path in cache.rglob("*") if path.is_file()] == ["programs"]


def test_the_programs_used_longest_ago_make_way(cache, monkeypatch):
    for length in (3, 4):
        builds_needed(length=length)
    files = list((cache / "programs").iterdir())
    for file in files:
        os.utime(file, (0, 0))
    monkeypatch.setattr(program_folder, "_MOST_BYTES", 2.5 * files[0].stat().st_size)
    assert [builds_needed(length=length) for length in (3, 5, 3, 5, 4)] == [0, 1, 0, 0, 1]


def test_the_limit_of_jax_holds_for_these_programs_too(cache, monkeypatch):
    chosen = dict(jax.config.values, jax_compilation_cache_max_size=0)
    monkeypatch.setattr(program_folder.jax, "config", type("Config", (), {"values": chosen}))
    (cache / ("a" * 64)).write_text("a program")
    program_folder.prune(cache)
    assert not list(cache.iterdir())


def test_solve_keeps_programs_by_default_even_for_two_processes_at_once(tmp_path):
    environment = os.environ | {"XDG_CACHE_HOME": str(tmp_path)}
    del environment["JAX_COMPILATION_CACHE_DIR"]

    def compiles(_=None):
        command = [sys.executable, "-W", "error", "-c", COUNTING_COMPILATIONS]
        return subprocess.check_output(command, env=environment, text=True).strip()

    with ThreadPoolExecutor(2) as pool:
        assert "True" in list(pool.map(compiles, range(2)))
    assert compiles() == "False"
    assert len(list((tmp_path / "jaxdpg" / "programs").iterdir())) == 1


@pytest.mark.parametrize(("family", "is_fit"), [("uniform", True), ("stochastic", False)])
def test_lockstep_on_a_cpu_is_stored_unless_it_needs_lapack_set_up(monkeypatch, family, is_fit):
    games = folded(jaxdpg.random_games(2, 6, family=family))
    instance = Instance(tuple(arrays_of(games)), np.zeros(2, np.uint32))
    as_gpu = Devices(tuple(jax.local_devices()[:1]), lockstep=True)
    settings = settings_of(Options(method="strategy"), np.float64)
    monkeypatch.setattr(jax.stages.Lowered, "compile", lambda _: "the program")
    with jax.enable_x64(True):
        compile_it = compiling.traced(as_gpu, Stage.START, settings, instance, "start")
    assert compile_it() == ("the program", is_fit)
