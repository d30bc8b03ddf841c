"""Runs the GPU's code on a CPU."""

import contextlib
import functools
from unittest import mock

import jax

from jaxdpg.solving import devices, scheduler

# Compiling is nearly all of such a run, and these options make it three times quicker.
QUICK_COMPILING = {"xla_backend_optimization_level": 0}
if jax.__version_info__ < (0, 11):
    QUICK_COMPILING["xla_cpu_use_fusion_emitters"] = False


@contextlib.contextmanager
def in_lockstep():
    """Within this, `solve` treats the CPU as it would a GPU."""
    quickly = functools.partialmethod(jax.stages.Lowered.compile, QUICK_COMPILING)
    as_gpu = devices.Devices(tuple(jax.local_devices()), lockstep=True)
    with (
        mock.patch.object(scheduler, "local_devices", return_value=as_gpu),
        mock.patch.object(jax.stages.Lowered, "compile", quickly),
    ):
        yield
