"""The driver for a CPU core, with its own ways to keep a basis and to solve equations."""
