"""Calling JAX kernels in float64, on whichever device the calling thread has chosen."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

import jax
import numpy as np

from sweep import tuning
from sweep.arrays import Int
from sweep.cores import cores
from sweep.errors import RunError

BLOCK_SCALE_VARIABLE = "SWEEP_BLOCK_SCALE"

Device = Any
"""jax.Device, which type checkers cannot see."""

_threads: ContextVar[int | None] = ContextVar("threads", default=None)

_Item = TypeVar("_Item")
_Value = TypeVar("_Value")


class Kernel:
    """A jitted function of NumPy arrays that leaves the host program's JAX settings alone."""

    def __init__(self, function: Callable[..., object], static: Sequence[str] = ()) -> None:
        self.function = function
        self.jitted = jax.jit(function, static_argnames=static)
        self._for_cpu = jax.jit(
            function, static_argnames=static, compiler_options=tuning.CPU_COMPILER_OPTIONS
        )

    def __call__(self, *arrays: object, **static: object) -> Any:
        tuning.keep_spare_memory()
        jitted = self._for_cpu if current_device().platform == "cpu" else self.jitted
        try:
            with jax.enable_x64(True):
                return jax.tree.map(np.asarray, jitted(*arrays, **static))
        except jax.errors.JaxRuntimeError as error:
            if "RESOURCE_EXHAUSTED" not in str(error) and "out of memory" not in str(error).lower():
                raise
            raise RunError(
                f"the device {current_device()} ran out of memory. Set {BLOCK_SCALE_VARIABLE}="
                f"{_block_scale() / 4:g} for smaller blocks, stop other programs that use it, or "
                "run with --device cpu."
            ) from error


def materialise(value: _Value) -> _Value:
    """Within a kernel: compute `value` once. XLA would otherwise redo it for each of its uses."""
    kept: _Value = jax.lax.optimization_barrier(value)
    return kept


def gather_lanes(table: jax.Array, index: Int[jax.Array, " lane"]) -> jax.Array:
    """Within a kernel: table[..., index], laid out with lanes adjacent in memory.

    Plain indexing would keep each lane's entries together, and later work would not vectorise.
    """
    rows = np.arange(0, table.size, table.shape[-1], dtype=np.int32).reshape(*table.shape[:-1], 1)
    return materialise(
        table.ravel()
        .at[rows + index.reshape(*[1] * (table.ndim - 1), -1)]
        .get(mode="promise_in_bounds", wrap_negative_indices=False)
    )


def horner(coefficients: Sequence[jax.Array | float], x: jax.Array) -> jax.Array:
    """Within a kernel: the polynomial with these coefficients, lowest power first."""
    value = coefficients[-1] * jax.numpy.ones_like(x)
    for coefficient in reversed(coefficients[:-1]):
        value = value * x + coefficient
    return value


def on_device(array: object) -> Any:
    """Copy an array to the current device once, for many kernel calls to read."""
    with jax.enable_x64(True):
        return jax.device_put(array)


def current_device() -> Device:
    chosen = jax.default_device.value
    return jax.local_devices(backend=chosen)[0] if isinstance(chosen, str | None) else chosen


def _block_scale() -> float:
    """Blocks fit a core's cache on a CPU. An accelerator needs far more work per launch."""
    default = 1 if current_device().platform == "cpu" else 64
    try:
        scale = float(os.environ.get(BLOCK_SCALE_VARIABLE, default))
    except ValueError:
        scale = 0
    if not 0 < scale <= 4096:
        raise RunError(f"{BLOCK_SCALE_VARIABLE} must be a number above 0 and up to 4096.")
    return scale


def block_size(on_a_cpu: float) -> int:
    """A block size for the current device: a power of two, so that few shapes are compiled."""
    return 1 << max(3, int(on_a_cpu * _block_scale()).bit_length() - 1)


def thread_count() -> int:
    """How many threads keep the current device busy."""
    return _threads.get() or (cores() if current_device().platform == "cpu" else 2)


@contextmanager
def thread_limit(count: int) -> Iterator[None]:
    """Within this, the calling thread has only `count` threads' share of its device."""
    token = _threads.set(count)
    try:
        yield
    finally:
        _threads.reset(token)


def _on_this_device(function: Callable[..., _Value]) -> Callable[..., _Value]:
    """For another thread to call: JAX's choice of device belongs to a thread."""
    device = current_device()

    def there(*arguments: object) -> _Value:
        with jax.default_device(device):
            return function(*arguments)

    return there


@contextmanager
def in_background(work: Callable[[], object]) -> Iterator[None]:
    """Do `work` on another thread during the `with` block."""
    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(_on_this_device(work))
        yield
        future.result()


def concurrent_map(function: Callable[[_Item], _Value], items: Iterable[_Item]) -> Iterator[_Value]:
    """`map` for functions that call kernels: in order, with a few calls running at once."""
    there, count = _on_this_device(function), thread_count()
    if count == 1:
        yield from map(there, items)
        return
    with ThreadPoolExecutor(count) as pool:
        running: deque[Future[_Value]] = deque()
        for item in items:
            running.append(pool.submit(there, item))
            if len(running) > count:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
