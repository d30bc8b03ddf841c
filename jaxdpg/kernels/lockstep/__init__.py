"""The driver for a GPU, with its own ways to keep a basis and to solve equations."""
