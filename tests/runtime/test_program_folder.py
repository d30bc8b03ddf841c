import os
import types

import pytest

from jaxdpg.runtime import program_folder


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
