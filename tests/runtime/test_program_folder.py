import os
import types

import pytest

from jaxdpg.runtime import program_folder, stored_programs


@pytest.fixture
def settings(tmp_path, monkeypatch):
    """JAX's, as they are if the user has set none."""
    values = {"jax_enable_compilation_cache": True, "jax_compilation_cache_dir": None}
    monkeypatch.setattr(program_folder.jax, "config", types.SimpleNamespace(values=values))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    return values


def test_the_folder_is_made_private(settings, tmp_path):
    folder = program_folder.program_folder()
    assert folder == tmp_path / "jaxdpg" / "programs"
    assert (folder.stat().st_mode | folder.parent.stat().st_mode) & 0o077 == 0


@pytest.mark.parametrize("part", ["jaxdpg", "jaxdpg/programs"])
@pytest.mark.parametrize("fault", ["a file in the way", "open to others", "another user's"])
def test_the_folder_is_used_only_if_ours(settings, tmp_path, monkeypatch, part, fault):
    path = tmp_path / part
    path.parent.mkdir(0o700, exist_ok=True)
    if fault == "a file in the way":
        path.touch()
    elif fault == "open to others":
        path.mkdir()
        path.chmod(0o777)
    else:
        monkeypatch.setattr(os, "getuid", lambda: tmp_path.stat().st_uid + 1)
    assert program_folder.program_folder() is None


def test_the_settings_of_jax_choose_another_folder_or_none(settings, tmp_path):
    settings["jax_compilation_cache_dir"] = str(tmp_path / "chosen")
    assert program_folder.program_folder() == tmp_path / "chosen" / "programs"
    settings["jax_enable_compilation_cache"] = False
    assert program_folder.program_folder() is None


def test_pruning_spares_other_files_and_the_programs_that_fit(settings, tmp_path):
    settings["jax_compilation_cache_max_size"] = 10
    sizes = {"c" * 64: 6, "b" * 64: 6, "notes.txt": 99, "a" * 64: 11}  # The oldest first.
    for age, (name, size) in enumerate(sizes.items()):
        (tmp_path / name).write_bytes(bytes(size))
        os.utime(tmp_path / name, (age, age))
    program_folder.prune(tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {"b" * 64, "notes.txt"}


def test_no_program_is_kept_once_the_package_has_changed_on_disk(monkeypatch):
    assert stored_programs.path_of("any", [])
    monkeypatch.setattr(stored_programs, "_IMPORTED_AT", 0)
    assert stored_programs.path_of("any", []) is None
