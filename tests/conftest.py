import os
import shutil
import tempfile
from pathlib import Path

import pytest

SHARED_GAMES = Path(__file__).parents[2] / "shared" / "games"


def pytest_configure(config):
    # Compiling is most of the suite's time, so workers and subprocesses share what they compile.
    if "JAX_COMPILATION_CACHE_DIR" not in os.environ:
        cache = os.environ["JAX_COMPILATION_CACHE_DIR"] = tempfile.mkdtemp(prefix="jaxdpg-tests-")
        config.add_cleanup(lambda: shutil.rmtree(cache, ignore_errors=True))


@pytest.fixture(scope="session")
def shared_games():
    if not SHARED_GAMES.is_dir():
        pytest.skip("the public game collections are not at ../shared/games")
    return SHARED_GAMES
