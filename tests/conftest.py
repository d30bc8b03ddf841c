import os
import shutil
import tempfile
from pathlib import Path

import pytest

SHARED_GAMES = Path(__file__).parents[2] / "shared" / "games"


def pytest_configure(config):
    # Compiling is most of the suite's time, so workers and subprocesses share what they compile.
    # jaxdpg keeps its own programs in this folder too, and so none in the user's.
    if "JAX_COMPILATION_CACHE_DIR" not in os.environ:
        cache = os.environ["JAX_COMPILATION_CACHE_DIR"] = tempfile.mkdtemp(prefix="jaxdpg-tests-")
        config.add_cleanup(lambda: shutil.rmtree(cache, ignore_errors=True))
    for variable in ("JAXDPG_CACHE", "JAXDPG_LOCKSTEP"):
        os.environ.pop(variable, None)


@pytest.fixture(scope="session")
def shared_games():
    if not SHARED_GAMES.is_dir():
        pytest.skip("the public game collections are not at ../shared/games")
    return SHARED_GAMES


@pytest.fixture
def cache(tmp_path):
    """An empty folder in which JAX keeps every program."""
    import jax  # Only now, after `pytest_configure` has set its environment.
    from jax.experimental.compilation_cache import compilation_cache

    def configure(settings):
        for name, value in settings.items():
            jax.config.update(name, value)
        compilation_cache.reset_cache()

    settings = {
        "jax_compilation_cache_dir": str(tmp_path),
        "jax_persistent_cache_min_compile_time_secs": 0,
    }
    before = {name: jax.config.values[name] for name in settings}
    configure(settings)
    yield tmp_path
    configure(before)
