import dataclasses
import time

import pytest

from jaxdpg.benchmark import make_plan
from jaxdpg.benchmark.budget import Job
from jaxdpg.benchmark.paths import COLD_PRIMAL
from jaxdpg.benchmark.results import LEFT_OUT
from jaxdpg.solving.devices import local_devices

NARROW = Job("narrow", 64, 1024, COLD_PRIMAL, local_devices()._replace(lockstep=True))
WIDE = NARROW._replace(workload="wide", games=65536)


def taking(job, seconds, compiling):
    row = job.failed(None)
    return lambda: [dataclasses.replace(row, seconds=seconds, compile_seconds=compiling)]


@pytest.mark.parametrize(
    ("seconds", "compiling", "fits"), [(0.05, 10, True), (0.05, 500, False), (10, 10, False)]
)
def test_a_narrow_batch_tells_whether_a_wide_one_would_end_in_time(seconds, compiling, fits):
    plan = make_plan(minutes=15)
    assert plan.in_time([NARROW], taking(NARROW, seconds, compiling))[0].seconds
    (wide,) = plan.in_time([WIDE], taking(WIDE, 1, 1) if fits else pytest.fail)
    assert (wide.workload, wide.failure) == ("wide", None if fits else LEFT_OUT)
    assert plan.in_time([NARROW], taking(NARROW, 1, 1))[0].seconds


def test_the_first_job_is_not_begun_without_time_to_compile():
    plan = dataclasses.replace(make_plan(), deadline=time.monotonic() + 5)
    assert plan.in_time([NARROW], pytest.fail)[0].failure == LEFT_OUT
