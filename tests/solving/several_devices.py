"""Run by test_devices.py, in a process whose JAX has four CPU devices."""

import pickle
import sys

import jax
import numpy as np

import jaxdpg
from jaxdpg.solving import devices
from tests.support.lockstep import in_lockstep

jax.config.update("jax_num_cpu_devices", 4)
jax.config.update("jax_disable_most_optimizations", True)  # Compiling is nearly all of this run.
games, options = pickle.load(sys.stdin.buffer)
found = {"devices": jax.local_device_count(), "cores": jaxdpg.solve(games, **options)}
with in_lockstep():
    found["lockstep"] = jaxdpg.solve(games, **options)

mesh, spec = devices.Devices(tuple(jax.local_devices()), lockstep=False).mesh, devices.GAMES
mapped = jax.shard_map(jax.vmap(jaxdpg.solve_one), mesh=mesh, in_specs=spec, out_specs=spec)
found["shard_map"] = jax.tree.map(np.asarray, jax.jit(mapped)(games[:8]))
pickle.dump(found, sys.stdout.buffer)
