"""Times jaxdpg on this machine's devices, and checks every answer. See docs/performance.md.

A study is a function that yields measurements: one for each solver on each workload. To add a
solver or a study, give it a line in `studies.SOLVERS` or `studies.STUDIES`. A study that needs
another package or program belongs in the checkout's `bench/`.
"""

from jaxdpg.benchmark.check import check_device
from jaxdpg.benchmark.plan import make_plan
from jaxdpg.benchmark.results import load
from jaxdpg.benchmark.runner import run

__all__ = ["check_device", "load", "make_plan", "run"]
