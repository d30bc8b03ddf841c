"""The hardware and the software of a run. Nothing here tells whose machine it is."""

import contextlib
import importlib.metadata
import platform
from typing import Any

import jax

from jaxdpg import __version__
from jaxdpg.messages import counted
from jaxdpg.runtime.system import processor_name
from jaxdpg.solving.devices import Devices, cores, local_devices

CPU = "CPU"

_PACKAGES = ("jax", "jaxlib", "numpy", "numba", "scipy")


def processors() -> list[Devices]:
    """The devices that `solve` uses. If those are GPUs, the CPU follows, to give their speed-up."""
    found = [local_devices()]
    if found[0].lockstep:
        with contextlib.suppress(OSError), jax.default_device("cpu"):  # JAX_PLATFORMS may bar it.
            found.append(local_devices())
    return found


def label_of(devices: Devices) -> str:
    return CPU if devices.members[0].platform == "cpu" else devices.name


def hardware() -> dict[str, Any]:
    devices = local_devices()
    return {
        "backend": devices.members[0].platform,
        "device": devices.members[0].device_kind,
        "devices": devices.number,
        "processor": processor_name(),
        "cores": cores(),
        "system": f"{platform.system()} {platform.machine()}",
    }


def description(hardware: dict[str, Any]) -> str:
    processor = f"{counted(hardware['cores'], 'core')} of {hardware['processor']}"
    if hardware["backend"] == "cpu":
        return processor
    return f"{hardware['devices']} × {hardware['device']}, and {processor}"


def versions() -> dict[str, str]:
    found = {"python": platform.python_version(), "jaxdpg": __version__}
    for name in _PACKAGES:
        with contextlib.suppress(importlib.metadata.PackageNotFoundError):
            found[name] = importlib.metadata.version(name)
    return found


def has_compilation_cache() -> bool:
    settings = jax.config.values
    return bool(settings["jax_enable_compilation_cache"] and settings["jax_compilation_cache_dir"])
