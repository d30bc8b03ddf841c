import jax
import numpy as np
import pytest

from jaxdpg.kernels.search.cycling import new_watch, watch_basis


@pytest.mark.parametrize(("period", "cycles"), [(6, True), (1000, False)])
def test_the_watch_sees_a_cycle_of_bases_and_nothing_else(period, cycles):
    def pivot(watch, turn):
        watch = watch_basis(watch, turn % period, (turn + 1) % period)
        return watch, watch.cycles

    assert jax.lax.scan(pivot, new_watch(), np.arange(60, dtype=np.int32))[1].any() == cycles
