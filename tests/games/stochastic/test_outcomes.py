import jax
import numpy as np
import pytest

from jaxdpg.games.stochastic.outcomes import Outcomes


@pytest.mark.parametrize(
    "bounds",
    [[0, 1, 1, 6, 9, 9], [0, 9], [0, 0, 0], range(10), [[0, 2, 2, 7], [0, 4, 8, 9]]],
    ids=["empty rows", "one row", "no entry", "single entries", "a padded batch"],
)
def test_traced_rows_are_summed_in_a_fixed_order(bounds):
    numbers = 2.0 ** np.arange(18).reshape(2, 9)
    outcomes = Outcomes(np.zeros(9, int), np.ones(9), np.array(bounds))
    sums = jax.jit(outcomes.sums)
    np.testing.assert_array_equal(sums(numbers), outcomes.sums(numbers))
    assert "scatter" not in sums.lower(numbers).as_text()
