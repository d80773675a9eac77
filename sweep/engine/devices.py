"""Finding the JAX devices of this machine, and running a task on one."""

import os
from collections.abc import Sequence

import jax

from sweep.engine.tasks import Finished, Task, device_kind
from sweep.errors import InputError
from sweep.kernels import Device


def find_devices(kind: object) -> list[Device]:
    """Return this machine's devices of a kind: auto, cpu or gpu."""
    chosen = device_kind(kind)
    try:
        return list(jax.local_devices(backend=None if chosen == "auto" else chosen))
    except (RuntimeError, AssertionError) as error:  # JAX asserts if it has no platform left.
        if chosen == "cpu":
            return _start_cpu_only()
        causes = []
        if platforms := os.environ.get("JAX_PLATFORMS"):
            causes.append(f"JAX_PLATFORMS is {platforms}")
        if str(error):
            causes.append(str(error))
        cause = "; ".join(causes)
        fault = "finds no GPU" if chosen == "gpu" else "cannot start"
        raise InputError(
            f"--device {chosen}: JAX {fault} ({' '.join(cause.split())}). For a GPU, install sweep "
            "with the cuda12 or cuda13 extra on a machine with an NVIDIA driver. Or use --device "
            "cpu."
        ) from error


def _start_cpu_only() -> list[Device]:
    """Return the CPU devices after another platform has failed, since JAX starts all at once."""
    platforms = jax.config.values["jax_platforms"]
    jax.config.update("jax_platforms", "cpu")
    try:
        return list(jax.local_devices(backend="cpu"))
    except RuntimeError as error:
        raise InputError(f"--device cpu: JAX cannot start: {error}") from error
    finally:
        jax.config.update("jax_platforms", platforms)


def describe_devices(devices: Sequence[Device]) -> str:
    """Name the devices for a user, as in "cpu" or "2 x NVIDIA A100"."""
    kind = str(devices[0].device_kind)
    return kind if len(devices) == 1 else f"{len(devices)} x {kind}"


def run_on(device: Device, task: Task) -> Finished:
    """Run a task in this thread, with its kernels on the device."""
    with jax.default_device(device):
        return Finished(task.name, task.compute())
