import dataclasses
import functools

import jax
import pytest

from jaxdpg.benchmark import headline, make_plan, studies, tables
from jaxdpg.benchmark.paths import Solver
from jaxdpg.runtime.stopwatch import Stopwatch
from jaxdpg.solving.devices import Devices, local_devices
from tests.support.lockstep import QUICK_COMPILING

VALUE = Solver("jaxdpg value", {"method": "value"})  # It compiles fastest.


def with_a_gpu(**flags):
    both = [local_devices()._replace(lockstep=True), local_devices()]
    return dataclasses.replace(make_plan(brief=True, **flags), processors=both)


def batches_of(plan):
    return [(main.games, main.solver.precision) for main, *_ in headline.jobs_of(plan)]


@pytest.mark.parametrize(("gib", "full"), [(60, 65536), (3, 32768)])
def test_a_gpu_gets_three_batches_that_fit_its_memory(monkeypatch, gib, full):
    monkeypatch.setattr(Devices, "memory", gib * 2**30)
    double, single = "float64", "float32"
    expected = [(64, double), (1, double), (1, single)]
    assert batches_of(with_a_gpu()) == [(full // part, name) for part, name in expected]
    assert studies.usual_studies(with_a_gpu()) == ["headline"]
    assert studies.usual_studies(with_a_gpu(sizes=[16])) == ["headline", "size"]


def test_a_batch_that_cannot_fit_is_not_compiled(monkeypatch):
    monkeypatch.setattr(headline, "programs_of", pytest.fail)
    rows = list(headline.headline(with_a_gpu(batches=[2**22])))
    assert [row.failure for row in rows] == ["too large for the memory"] * 2


def test_running_out_of_memory_costs_one_attempt_a_row(monkeypatch):
    def exhaust(plan, job):
        attempts.append(job.games)
        raise jax.errors.JaxRuntimeError("RESOURCE_EXHAUSTED: Out of memory")

    attempts = []
    monkeypatch.setattr(headline, "programs_of", exhaust)
    rows = list(headline.headline(with_a_gpu(batches=[16])))
    assert ([row.failure for row in rows], attempts) == (["out of memory"] * 2, [16, 16])


def test_a_gpu_and_the_cpu_solve_the_same_games():
    rows = headline.headline(with_a_gpu(batches=[4]), VALUE)
    gpu, cpu = next(rows), next(rows)
    assert (gpu.path, cpu.path, gpu.wrong, cpu.wrong) == ("lockstep", "solve", 0, 0)
    assert gpu.iterations == cpu.iterations > 0
    assert tables.cells_of(gpu, [gpu, cpu])["speed-up"] == tables.figure(gpu.speed_up)


def test_a_gpu_needs_no_program_but_those_that_are_compiled_ahead(monkeypatch):
    """`bench.gpu_compile` rests on this."""
    quickly = functools.partialmethod(jax.stages.Lowered.compile, QUICK_COMPILING)
    monkeypatch.setattr(jax.stages.Lowered, "compile", quickly)
    plan = with_a_gpu(batches=[4])
    plan = dataclasses.replace(plan, processors=plan.processors[:1])
    (job,) = next(headline.jobs_of(plan))
    headline.programs_of(plan, job)
    with (stopwatch := Stopwatch()).running():
        row = next(headline.headline(plan))
    assert (stopwatch.compiling, row.wrong) == (0, 0)
    assert row.phase_one_pivots > 0
