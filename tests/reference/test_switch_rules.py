import pytest

import jaxdpg
from jaxdpg import reference


@pytest.mark.parametrize(
    ("solve", "precision"), [(reference.solve, "float64"), (jaxdpg.solve, "exact")]
)
def test_a_rule_may_change_the_offsets_that_it_is_given(solve, precision):
    def in_place(switches):
        score = switches.offset
        score *= -1
        return score

    game = jaxdpg.random_games(1, 14)[0]
    changing, pure = (
        solve(game, start="first", switch_rule=rule, precision=precision).stats
        for rule in (in_place, lambda switches: -switches.offset)
    )
    assert changing == pure
