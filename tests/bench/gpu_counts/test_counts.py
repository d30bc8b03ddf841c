import jax
import numpy as np
import pytest
from jax import lax

from bench.gpu_counts import hlo, sites
from bench.gpu_counts.costs import Cost, cost_of

# A loop whose body gathers 8 of 1,000 floats, and a branch of which one side copies them all.
PROGRAM = """HloModule example

%fused (a: f32[1000], b: s32[8,1]) -> f32[8] {
  %a = f32[1000]{0} parameter(0)
  %b = s32[8,1]{1,0} parameter(1)
  ROOT %taken = f32[8]{0} gather(%a, %b), offset_dims={}, slice_sizes={1}
}

%body (state: (f32[1000], s32[8,1])) -> f32[8] {
  %state = (f32[1000]{0}, /*index=1*/s32[8,1]{1,0}) parameter(0)
  %all = f32[1000]{0} get-tuple-element(%state), index=0
  %at = s32[8,1]{1,0} get-tuple-element(%state), index=1
  ROOT %few = f32[8]{0} fusion(%all, %at), kind=kLoop, calls=%fused
}

%nothing (flag: pred[]) -> pred[] {
  ROOT %flag = pred[] parameter(0)
}

%copying (old: f32[1000]) -> f32[1000] {
  %old = f32[1000]{0} parameter(0)
  ROOT %new = f32[1000]{0} copy(%old)
}

ENTRY %main (x: f32[1000]) -> f32[1000] {
  %x = f32[1000]{0} parameter(0)
  %loop = f32[8]{0} while(%x), condition=%nothing, body=%body, metadata={op_name="site_0"}LENGTH
  ROOT %y = f32[1000]{0} conditional(%x), branch_computations={%nothing, %copying}, \
metadata={op_name="site_1"}
}
"""


@pytest.mark.parametrize(
    ("length", "waits"), [("", 6 + 1), (', backend_config={"known_trip_count":{"n":"5"}}', 1)]
)
def test_costs_follow_the_turns(length, waits):
    program = hlo.parse(PROGRAM.replace("LENGTH", length))
    gather = 8 * 32 + 8 * 4 + 8 * 4  # A sector for each element, the indices, and the result.
    assert cost_of(program, {0: [5], 1: [0, 1]}) == Cost(5 + 1, waits, 5 * gather + 8000)
    assert cost_of(program, {0: [5], 1: [1, 0]}) == Cost(5, waits, 5 * gather)


def test_a_loop_of_unknown_turns_is_not_guessed():
    with pytest.raises(ValueError, match="turns are unknown"):
        cost_of(hlo.parse(PROGRAM.replace("LENGTH", "")), {1: [0, 1]})


def test_each_call_of_a_loop_is_counted_apart_in_the_code_for_a_gpu():
    @jax.jit
    def collatz(n):
        def step(n):
            return lax.cond(n % 2 == 1, lambda: 3 * n + 1, lambda: n // 2)

        return lax.while_loop(lambda n: n > 1, step, n)

    def both(n):
        return collatz(n) + collatz(lax.platform_dependent(cpu=lambda: n, default=lambda: n + 2))

    result, turns = sites.run_with_counters(both, np.int32(6))
    assert result == 2
    found = list(turns.values())  # The choice of platform lies between the two calls.
    assert found[:2] == [[8], [6, 2]]  # 6, 3, 10, 5, 16, 8, 4, 2, 1
    assert found[-2:] == [[3], [3, 0]]  # 8, 4, 2, 1


def test_a_cpu_stands_in_for_the_library_that_factors_matrices():
    def factored(matrices):
        batch, pivots = matrices.shape[:1], jax.ShapeDtypeStruct(matrices.shape[:2], np.int32)
        results = matrices, pivots, jax.ShapeDtypeStruct(batch, np.int32)
        factors, swaps, _ = jax.ffi.ffi_call("cusolver_getrf_ffi", results)(matrices)
        return factors, jax.ffi.ffi_call("cu_lu_pivots_to_permutation", pivots)(swaps - 1)

    matrices = np.float32([[[1, 2], [4, 4]], [[2, 1], [1, 3]]])
    (factors, order), turns = sites.run_with_counters(factored, matrices)
    assert factors.tolist() == [[[4, 4], [0.25, 1]], [[2, 1], [0.5, 2.5]]]
    assert (order.tolist(), turns) == ([[1, 0], [0, 1]], {})
