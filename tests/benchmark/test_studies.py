"""Which timings a plan asks for. Nothing is solved."""

import dataclasses

import pytest

from jaxdpg.benchmark import make_plan, studies
from jaxdpg.benchmark.plan import Plan
from jaxdpg.solving.devices import local_devices


@pytest.fixture(autouse=True)
def _no_timing(monkeypatch):
    def describe(plan, jobs, measure):
        return [
            (job.games, job.solver.precision, "GPU" if job.devices.lockstep else "CPU", job.path)
            for job in jobs
        ]

    monkeypatch.setattr(Plan, "in_time", describe)


def test_beside_a_gpu_the_cpu_is_timed_in_every_case():
    both = [local_devices()._replace(lockstep=True), local_devices()]
    plan = make_plan(brief=True, batches=[8, 2], scale=2**-10)
    plan = dataclasses.replace(plan, processors=both)
    ways = [("CPU", "solve"), ("GPU", "solve"), ("GPU", "jit(vmap)"), ("GPU", "lockstep")]
    cases = [(8, "float64"), (8, "float32"), (2, "float64"), (4, "float64")]
    assert list(studies.paths(plan)) == [(*case, *way) for case in cases for way in ways]
    assert [run[2] for run in studies.precision(plan)] == ["GPU", "CPU"] * 4


@pytest.mark.parametrize(("brief", "count"), [(True, 1), (False, 4)])
def test_a_brief_run_on_a_cpu_compiles_lockstep_once_and_last(brief, count):
    found = [run[3] for run in studies.paths(make_plan(brief=brief))]
    assert found.count("lockstep") == found[-count:].count("lockstep") == count
