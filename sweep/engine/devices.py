"""Choosing devices."""

import os
from collections.abc import Sequence

import jax

from sweep.engine.tasks import Finished, Task, device_kind
from sweep.errors import InputError
from sweep.kernels import Device


def find_devices(kind: object) -> list[Device]:
    """This machine's devices of a kind: auto, cpu or gpu."""
    chosen = device_kind(kind)
    try:
        return list(jax.local_devices(backend=None if chosen == "auto" else chosen))
    except (RuntimeError, AssertionError) as error:  # the latter if JAX has no platform left
        if chosen == "cpu":
            return _cpu_alone()
        asked = os.environ.get("JAX_PLATFORMS")
        cause = "; ".join(filter(None, [asked and f"JAX_PLATFORMS is {asked}", str(error)]))
        fault = "finds no GPU" if chosen == "gpu" else "cannot start"
        raise InputError(
            f"--device {chosen}: JAX {fault} ({' '.join(cause.split())}). For a GPU, install sweep "
            "with the cuda12 or cuda13 extra on a machine with an NVIDIA driver. Or use --device "
            "cpu."
        ) from error


def _cpu_alone() -> list[Device]:
    """JAX starts every platform at once, so one that fails would take the CPU with it."""
    asked = jax.config.values["jax_platforms"]
    jax.config.update("jax_platforms", "cpu")
    try:
        return list(jax.local_devices(backend="cpu"))
    except RuntimeError as error:
        raise InputError(f"--device cpu: JAX cannot start: {error}") from error
    finally:
        jax.config.update("jax_platforms", asked)


def describe_devices(devices: Sequence[Device]) -> str:
    kind = str(devices[0].device_kind)
    return kind if len(devices) == 1 else f"{len(devices)} x {kind}"


def run_on(device: Device, task: Task) -> Finished:
    with jax.default_device(device):
        return task.name, task.compute()
