"""Run by test_devices.py, in a process whose JAX has four CPU devices."""

import pickle
import sys

import jax
import numpy as np

import jaxdpg
from jaxdpg.solving import devices, scheduler, wide

jax.config.update("jax_num_cpu_devices", 4)
jax.config.update("jax_disable_most_optimizations", True)  # Compiling is nearly all of this run.
games, options = pickle.load(sys.stdin.buffer)
found = {"devices": devices.local_devices().number, "narrow": jaxdpg.solve(games, **options)}

widths = found["widths"] = []
programs = wide.wide_programs


def watched(*arguments):
    advance = programs(*arguments).advance

    def watch(shared, chunk, run):
        widths.append((len(chunk.key), len(chunk.key.sharding.device_set)))
        return advance(shared, chunk, run)

    return programs(*arguments)._replace(advance=watch)


wide.wide_programs = watched
scheduler.local_devices = lambda: devices.local_devices()._replace(wide=True)
found["wide"] = jaxdpg.solve(games, **options)

mesh, spec = devices.local_devices().mesh, devices.GAMES
mapped = jax.shard_map(jax.vmap(jaxdpg.solve_one), mesh=mesh, in_specs=spec, out_specs=spec)
found["shard_map"] = jax.tree.map(np.asarray, jax.jit(mapped)(games[:8]))
pickle.dump(found, sys.stdout.buffer)
