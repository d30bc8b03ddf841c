"""Times the compiling of every program that `jaxdpg bench` uses on an H100. It needs no GPU."""

import argparse
import dataclasses
import os
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any

import jax

import jaxdpg
from bench.gpu_counts import _described_gpu
from jaxdpg.benchmark import headline, make_plan, studies, tables
from jaxdpg.benchmark.budget import Job
from jaxdpg.benchmark.plan import Plan
from jaxdpg.errors import BAD_INPUT
from jaxdpg.kernels.run import Stage
from jaxdpg.messages import complain, describe
from jaxdpg.solving.devices import Devices

_JAX_START = [sys.executable, "-c", "import jax.numpy as j; j.zeros(1)"]


class H100(Devices):
    name = "H100"
    memory = 60 * 2**30  # JAX takes three quarters.


def main() -> int:
    argparse.ArgumentParser(prog="python -m bench.gpu_compile", description=__doc__).parse_args()
    try:
        plan = usual_plan_for(H100(tuple(_described_gpu().device_set), lockstep=True))
    except (OSError, ValueError) as error:
        complain(f"bench: {describe(error)}")
        return BAD_INPUT
    rows, total, starts = [], 0.0, []
    for main, *beside in headline.jobs_of(plan):
        # JAX's start is taken between the compilations, so that both see the same machine.
        starts.append(_processor_seconds(subprocess.check_call, _JAX_START))
        for job in (main, *beside):
            # What a second time takes is not compiling.
            first, again = (_processor_seconds(_compile, plan, job) for _ in range(2))
            total += (seconds := first - again)
            row = {
                "workload": job.workload,
                "device": job.devices.name,
                "processor s": f"{seconds:.1f}",
            }
            rows.append(row | ({"memory": _share_of_allowance(plan, job)} if job is main else {}))
    print(tables.markdown(rows))
    start = min(starts)
    print(f"\nIn all {total:.0f} s: {total / start:.0f} times JAX's start ({start:.2f} s).")
    return 0


def usual_plan_for(gpu: Devices) -> Plan:
    plan = make_plan(brief=True)
    plan = dataclasses.replace(plan, processors=[gpu, *plan.processors])
    if others := set(studies.usual_studies(plan)) - {"headline"}:
        raise ValueError(f"this does not know the programs of the {min(others)} study")
    return plan


def _compile(plan: Plan, job: Job) -> None:
    if job.devices.lockstep:
        headline.programs_of(plan, job)
    else:  # `solve` compiles as it goes.
        jaxdpg.solve(jaxdpg.random_games(job.games, job.vertices), **job.solver.options)


def _share_of_allowance(plan: Plan, job: Job) -> str:
    """What XLA plans for the largest stage, of what the benchmark allows for the batch."""
    _, cut, solver = headline.programs_of(plan, job)
    plans = [
        solver.program(stage, cut.out_info)[0].memory_analysis()
        for stage in (Stage.CERTIFY, Stage.START, Stage.STEP)
    ]
    most = max(
        p.argument_size_in_bytes + p.output_size_in_bytes + p.temp_size_in_bytes for p in plans
    )
    return f"{most / (job.games * headline.BYTES_PER_GAME):.0%}"


def _processor_seconds(work: Callable[..., Any], *arguments: Any) -> float:
    """Of all threads and child processes. Other work on the machine hardly changes it."""

    def so_far() -> float:
        return time.process_time() + os.times().children_user + os.times().children_system

    before = so_far()
    work(*arguments)
    return so_far() - before


if __name__ == "__main__":
    # The plugin then loads without CUDA's libraries, and nothing is found in a cache.
    os.environ.setdefault("JAX_SKIP_CUDA_CONSTRAINTS_CHECK", "1")
    os.environ |= {"JAX_PLATFORMS": "cpu", "JAXDPG_CACHE": "0"}
    jax.config.update("jax_platforms", "cpu")
    jax.config.update("jax_enable_compilation_cache", False)
    sys.exit(main())
