"""How long the rounds of the warm start are, and when it hands over to the simplex."""

from typing import Any

FIRST_STEPS = 8
ROUND_STEPS = 4
STEPS_PER_VIOLATION = 8  # About what the simplex spends on mending one.
LONGER_WITH_CHANCE = 2  # An evaluation costs more there, so a round takes more steps.


def steps_per_matrix(vertices: Any, edges: Any, contraction: Any, library: Any) -> Any:
    """About what the simplex spends on its first inverse, in a game with chance.

    Where there is no room for one, pass infinitely many vertices. The rounds then go on until more
    steps could change no float.
    """
    most = library.minimum(1024 / (1 - contraction), 2**24)
    return library.minimum(vertices**3 / (16 * edges), most)
