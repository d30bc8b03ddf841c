import jax
import numpy as np

from jaxdpg.kernels.lockstep.ratio_test import loop_free_ratio_test
from jaxdpg.kernels.simplex.corner import Corner, Passed
from jaxdpg.kernels.simplex.ratio_tests import primal_ratio_test


def test_the_test_without_a_loop_stops_at_the_same_edge():
    looping, loop_free = jax.jit(primal_ratio_test), jax.jit(loop_free_ratio_test)
    rng, zero, calls = np.random.default_rng(0), np.float32(0), []
    for _ in range(300):
        # Small integers give many ties.
        offsets = np.float32(rng.integers(-6, 3, 12) * rng.choice([1, 1, 9], 12))
        rates = np.float32(rng.integers(-1, 4, 12))
        slope = -rates[offsets < 0].sum(keepdims=True)
        if slope >= 0:
            continue
        corner = Corner(None, offsets, zero, np.float32(1e-6), slope, zero, zero, Passed.none(zero))
        stop = loop_free(corner, 0, rates)
        calls.append(1)
        while not stop.is_decided:
            stop = loop_free(corner._replace(passed=stop.passed), 0, rates)
            calls[-1] += 1
        assert stop[:2] == looping(corner, 0, rates)[:2]
    assert {1, 2, 3} <= set(calls)
