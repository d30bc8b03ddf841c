"""Games in files and in networkx graphs. docs/formats.md describes each format."""

from jaxdpg.formats.files import game_files, read, write, write_parity_solution
from jaxdpg.formats.networkx import from_networkx, to_networkx

__all__ = ["from_networkx", "game_files", "read", "to_networkx", "write", "write_parity_solution"]
