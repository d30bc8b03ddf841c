"""Says which optional part of jaxdpg to install."""

import contextlib
from collections.abc import Iterator


@contextlib.contextmanager
def needs_extra(extra: str) -> Iterator[None]:
    """Turns a missing package into a message that names the extra which holds it."""
    try:
        yield
    except ModuleNotFoundError as error:
        package = (error.name or "").partition(".")[0]
        raise ModuleNotFoundError(
            f"this needs {package}, from the extra jaxdpg[{extra}]; "
            f"in a checkout, run: pip install -e '.[{extra}]'",
            name=error.name,
        ) from error
