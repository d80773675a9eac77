"""Calling JAX kernels in float64, on whichever device the calling thread has chosen.

A kernel is a compiled function. It solves many small problems side by side, each in one lane, which
is a position along the last axis of its arrays. The lanes of one call are a block.
"""

import os
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import cache, partial
from typing import Any, TypeVar

import jax
import numpy as np

from sweep import stopping, tuning
from sweep.arrays import Int, Shaped
from sweep.cores import cores
from sweep.errors import RunError

BLOCK_SCALE_VARIABLE = "SWEEP_BLOCK_SCALE"

_SECONDS_PER_CALL = 0.5

Device = Any
"""jax.Device, which type checkers cannot see."""

_thread_limit: ContextVar[int | None] = ContextVar("threads", default=None)

_Item = TypeVar("_Item")
_Value = TypeVar("_Value")


class Kernel:
    """A jitted function of NumPy arrays that leaves the host program's JAX settings alone.

    `static` names the keyword arguments for whose every value it is compiled anew.
    """

    def __init__(self, function: Callable[..., object], static: Sequence[str] = ()) -> None:
        self.function = function
        self.jitted = jax.jit(function, static_argnames=static)
        self._jit_with = partial(jax.jit, function, static_argnames=static)
        self._for_cpu = self._jit_with(compiler_options=tuning.CPU_COMPILER_OPTIONS)

    def __call__(self, *arrays: object, **static: object) -> Any:
        stopping.check()
        tuning.keep_spare_memory()
        jitted = self._call_on_cpu if current_device().platform == "cpu" else self.jitted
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

    def _call_on_cpu(self, *arrays: object, **static: object) -> Any:
        """Call the kernel, and if XLA refuses some compiler options, again without them."""
        try:
            return self._for_cpu(*arrays, **static)
        except jax.errors.JaxRuntimeError:
            options = tuning.CPU_COMPILER_OPTIONS
            accepted = {name: value for name, value in options.items() if _accepts(name, value)}
            if accepted == options:
                raise
        self._for_cpu = self._jit_with(compiler_options=accepted)
        return self._for_cpu(*arrays, **static)


@cache
def _accepts(option: str, value: object) -> bool:
    """Tell whether XLA compiles a trivial function with this option."""
    try:
        jax.jit(lambda x: -x, compiler_options={option: value})(np.float32(0))
    except jax.errors.JaxRuntimeError:
        return False
    return True


def steps_per_call(first: int) -> Iterator[int]:
    """Yield how many steps of a kernel's loop each call is to take, so that it can be stopped.

    After the first, each number makes a call last about half a second, at the pace of the call
    before. No result may depend on these numbers.
    """
    steps = first
    while True:
        start = time.perf_counter()
        yield steps
        steps = max(1, int(steps * _SECONDS_PER_CALL / max(time.perf_counter() - start, 1e-4)))


def materialise(value: _Value) -> _Value:
    """Within a kernel: compute `value` once and keep it in memory, by an optimisation barrier.

    XLA would otherwise fuse its computation into each of its uses, and so repeat it.
    """
    kept: _Value = jax.lax.optimization_barrier(value)
    return kept


def gather_lanes(
    table: Shaped[jax.Array, "*row choice"], index: Int[jax.Array, " lane"]
) -> Shaped[jax.Array, "*row lane"]:
    """Within a kernel: return table[..., index], with the lanes adjacent in memory.

    Plain indexing would keep each lane's entries together, and later work would not vectorise.
    """
    rows = np.arange(0, table.size, table.shape[-1], dtype=np.int32).reshape(*table.shape[:-1], 1)
    return materialise(
        table.ravel()
        .at[rows + index.reshape(*[1] * (table.ndim - 1), -1)]
        .get(mode="promise_in_bounds", wrap_negative_indices=False)
    )


def horner(coefficients: Sequence[jax.Array | float], x: jax.Array) -> jax.Array:
    """Within a kernel: return the sum of coefficients[k] x^k, by Horner's rule."""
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
    """Return how many times larger a block is than on a CPU, where it fits a core's cache.

    An accelerator needs far more work for each launch.
    """
    default = 1 if current_device().platform == "cpu" else 64
    try:
        scale = float(os.environ.get(BLOCK_SCALE_VARIABLE, default))
    except ValueError:
        scale = 0
    if not 0 < scale <= 4096:
        raise RunError(f"{BLOCK_SCALE_VARIABLE} must be a number above 0 and up to 4096.")
    return scale


def block_size(on_a_cpu: float, least: int = 8) -> int:
    """Return a size for the current device, as a power of two so that few shapes are compiled."""
    return 1 << (max(least, int(on_a_cpu * _block_scale())).bit_length() - 1)


def thread_count() -> int:
    """Return how many threads keep the current device busy."""
    return _thread_limit.get() or (cores() if current_device().platform == "cpu" else 2)


@contextmanager
def thread_limit(count: int) -> Iterator[None]:
    """Within this, the calling thread may use only `count` threads on its device."""
    token = _thread_limit.set(count)
    try:
        yield
    finally:
        _thread_limit.reset(token)


@contextmanager
def _threads(count: int) -> Iterator[Callable[..., Future[Any]]]:
    """Provide a function that submits calls to threads which carry on the caller's work.

    They share its device, its task and its reasons to stop. They also stop when the block is left.
    """
    device, is_left = current_device(), threading.Event()

    def call(function: Callable[..., object], *arguments: object) -> object:
        with jax.default_device(device), stopping.when(is_left.is_set):
            return function(*arguments)

    with ThreadPoolExecutor(count) as pool:
        try:
            yield lambda *arguments: pool.submit(copy_context().run, call, *arguments)
        finally:
            is_left.set()


@contextmanager
def in_background(work: Callable[[], object]) -> Iterator[None]:
    """Do `work` on another thread during the `with` block."""
    with _threads(1) as submit:
        future = submit(work)
        yield
        future.result()


def concurrent_map(function: Callable[[_Item], _Value], items: Iterable[_Item]) -> Iterator[_Value]:
    """Like `map`, for a function that calls kernels: in order, with a few calls at once."""
    count = thread_count()
    if count == 1:
        yield from map(function, items)
        return
    with _threads(count) as submit:
        running: deque[Future[_Value]] = deque()
        for item in items:
            running.append(submit(function, item))
            if len(running) > count:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
