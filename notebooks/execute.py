"""Runs the notebooks at a reduced size and changes nothing, or refreshes their outputs."""

import argparse
import os
import tempfile
import time
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from traitlets.config import Config

from jaxdpg.formats.atomic import replacing

FOLDER = Path(__file__).parent


def main() -> None:
    notebooks = {path.name.partition("-")[0]: path for path in sorted(FOLDER.glob("*.ipynb"))}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("numbers", nargs="*", help="which notebooks; all by default")
    parser.add_argument("--refresh", action="store_true", help="run at full size, and save")
    arguments = parser.parse_args()
    if unknown := set(arguments.numbers) - notebooks.keys():
        parser.error(f"there is no notebook {min(unknown)}; there are {', '.join(notebooks)}")
    os.environ["JAXDPG_QUICK"] = "" if arguments.refresh else "1"
    os.environ.pop("JAXDPG_URL", None)  # With it, notebook 4 would install over this checkout.
    with tempfile.TemporaryDirectory() as scratch:
        if not arguments.refresh:
            os.environ.setdefault("JAX_COMPILATION_CACHE_DIR", scratch)
        for path in map(notebooks.__getitem__, arguments.numbers or notebooks):
            start = time.perf_counter()
            notebook = execute(path, FOLDER if arguments.refresh else Path(scratch), Path(scratch))
            if arguments.refresh:
                with replacing(path) as file:
                    file.write(f"{nbformat.writes(notebook)}\n".encode())
            print(f"{path.name}: {time.perf_counter() - start:.0f} s", flush=True)


def execute(path: Path, working_folder: Path, scratch: Path) -> nbformat.NotebookNode:
    # Where there are Unix sockets, the kernel need not open a port.
    transport = {"transport": "ipc", "ip": str(scratch / "kernel")} if os.name == "posix" else {}
    return NotebookClient(
        nbformat.read(path, as_version=4),
        resources={"metadata": {"path": working_folder}},
        config=Config({"KernelManager": transport}),
        record_timing=False,
        coalesce_streams=True,
    ).execute()


if __name__ == "__main__":
    main()
