"""What the commands share: errors, the cache's folder, the stopwatch and the progress bar."""

import os
import sys
import time

import jax
import pytest

from jaxdpg.cli import cache, console
from jaxdpg.cli.timing import Stopwatch, length_of_union


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("solve", "Missing argument"),
        ("solve paper.dot --pivot-rule blend", "not one of dantzig, bland"),
        ("solve paper.dot --tolerance nan", "tolerance must be"),
        ("solve paper.dot --check -1", "--check"),
        ("solve paper.dot --seed 99999999999999999999999", "seed"),
        ("solve weights.csv --discount 1", "[0, 1)"),
        ("solve weights.csv --discount 0.5 --mean-payoff", "one or the other"),
        ("solve - -", "only once"),
        ("verify - -", "only once"),
        ("verify paper.dot absent.jsonl", "absent.jsonl"),
    ],
)
def test_bad_arguments(run, command, cause):
    code, out, err = run(command)
    assert (code, out) == (2, "")
    assert cause in err.splitlines()[-1]


def test_a_closed_pipe_ends_quietly(run, monkeypatch):
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "w") as pipe, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", pipe)
        assert run("solve paper.dot --json") == (141, "", "")


@pytest.mark.parametrize(("stream", "lines"), [("stdout", 0), ("stderr", 1)])
def test_a_closed_stream_stays_out_of_the_other(run, monkeypatch, stream, lines):
    with monkeypatch.context() as patch:
        patch.setattr(sys, stream, None)
        result = run("solve dead-end.dot --json")
    assert (result.code, len(result.lines)) == (2, lines)


def test_a_missing_extra_is_named(run, monkeypatch):
    for name in [name for name in sys.modules if name.startswith("jaxdpg.lab")]:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.setitem(sys.modules, "pandas", None)
    code, _, err = run("report folder")
    assert (code, err.count("\n")) == (2, 1)
    assert "[lab]" in err


@pytest.mark.parametrize("fault", [None, "a file in the way", "open to others", "chosen elsewhere"])
def test_the_cache_folder_is_used_only_if_ours(tmp_path, monkeypatch, fault):
    folder, settings = tmp_path / "jaxdpg", {}
    monkeypatch.setattr(jax.config, "update", settings.__setitem__)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    if fault != "chosen elsewhere":
        monkeypatch.delenv("JAX_COMPILATION_CACHE_DIR")
    if fault == "a file in the way":
        folder.touch()
    if fault == "open to others":
        folder.mkdir()
        folder.chmod(0o777)
    cache.keep_compiled_programs()
    assert settings.get("jax_compilation_cache_dir") == (None if fault else str(folder))


def test_only_a_first_call_counts_as_compiling():
    function, first, second = jax.jit(lambda x: x + 1), Stopwatch(), Stopwatch()
    for stopwatch in first, second:
        with stopwatch.running():
            function(1.0)
    assert first.compiling > 0 == second.compiling
    assert length_of_union([(7, 8), (0, 4), (1, 2), (3, 5)]) == 6


def test_a_progress_bar_goes_to_standard_error(monkeypatch, capsys):
    monkeypatch.setattr(console, "_PATIENCE_SECONDS", 0)
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    with console.progress_bar("Solving", 1) as advance:
        advance.expect(8)
        advance(4)
        deadline, printed = time.monotonic() + 60, ("", "")
        while "4/9" not in printed[1] and time.monotonic() < deadline:
            time.sleep(0.01)
            printed = capsys.readouterr()
            assert printed.out == ""
    assert "4/9" in printed[1]
