"""What jaxdpg raises for bad input."""


class InvalidGameError(ValueError):
    """The input is not a game. The message names the cause and where it lies."""
