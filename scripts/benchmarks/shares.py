"""How much of a job runs on the device, and how near its kernels come to the device's limits."""

import os
import time
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any
from unittest import mock

import jax
import jax.numpy as jnp

import sweep
from benchmarks import games
from benchmarks.bench import Bench, Config, drain, seconds
from benchmarks.growth import donation_population
from benchmarks.operations import operations
from sweep import kernels
from sweep.kernels import Kernel
from sweep.stability.catalogue import search_of_layer

_HOT = 0.25  # of a job's time in kernels


@dataclass
class _Use:
    """A kernel's time in a job, and its longest call."""

    seconds: float = 0
    longest: float = 0
    arrays: Sequence[object] = ()
    static: Mapping[str, object] = field(default_factory=dict)


def _machine(bench: Bench) -> tuple[float, float]:
    """Return the float64 operations a second in a matrix product, and the bytes read a second."""
    with jax.enable_x64(True):
        square, long = jnp.ones((2048, 2048)), jnp.ones((2**12, 2**14))
        product = bench.best(lambda: (square @ square).block_until_ready())
        reading = bench.best(lambda: (long @ long[0]).block_until_ready())
    return 2 * 2048**3 / product, long.nbytes / reading


def _uses(
    bench: Bench, config: Config, changes: Mapping[str, object]
) -> tuple[float, Mapping[Kernel, _Use]]:
    """Time a compiled job, one task at a time. Return its seconds and each kernel's use."""
    uses: defaultdict[Kernel, _Use] = defaultdict(_Use)
    real = Kernel.__call__

    def timed(kernel: Kernel, *arrays: object, **static: object) -> Any:
        start = time.perf_counter()
        result = real(kernel, *arrays, **static)
        use, taken = uses[kernel], time.perf_counter() - start
        use.seconds += taken
        if taken > use.longest:
            use.longest, use.arrays, use.static = taken, arrays, static
        return result

    def run() -> None:
        output = bench.folder / "share.h5"
        sweep.run(bench.config(config), output, set=changes, force=True, quiet=True)

    with mock.patch.dict(os.environ, SWEEP_THREADS="1"):
        run()
        search_of_layer.cache_clear()
        with mock.patch.object(Kernel, "__call__", timed):
            return seconds(run), uses


def _rate(bench: Bench, kernel: Kernel, use: _Use) -> float:
    """Return the operations a second, with the longest call repeated on the whole device."""
    calls = range(kernels.thread_count() * max(1, int(0.2 / use.longest)))

    def repeated() -> None:
        drain(kernels.concurrent_map(lambda _: kernel(*use.arrays, **use.static), calls))

    return len(calls) / bench.best(repeated) * operations(kernel, use.arrays, use.static)


def device_shares(bench: Bench) -> None:
    arithmetic, memory = _machine(bench)
    bench.row("The device's limits", f"{arithmetic / 1e9:.0f} Gflop/s, {memory / 1e9:.0f} GB/s")
    few = {"grid.d.points": 4, "grid.q.points": 4, "stability": "none"}
    cases: dict[str, tuple[Config, Mapping[str, object]]] = {
        "The paper job": ("paper", {}),
        "The five-level game": (games.levels(5), {}),
        "A 16384 x 16384 map": ("high-resolution", {}),
        "Basins": ("basins", {"grid.d.points": 64, "grid.q.points": 48}),
        "All pairs, written": ("payoffs", {}),
        "A population map of 16 strategies": ("population-donation", {"population.invasion": None}),
        "16 points of 4096 strategies": ("population-crowdsourcing", few),
        "A simulation": (donation_population(4, steps=1e7, mutants="uniform"), {}),
        "16 replicator points of 4096 strategies": ("replicator-crowdsourcing", few),
    }
    for name, case in cases.items():
        whole, uses = _uses(bench, *case)
        within = sum(use.seconds for use in uses.values())
        figures = [f"{within / whole:.0%} of {whole:.2g} s in kernels"]
        for kernel, use in uses.items():
            if use.seconds > _HOT * within:
                share = _rate(bench, kernel, use) / arithmetic
                figures.append(f"{kernel.function.__name__} at {share:.0%} of the arithmetic limit")
        bench.row(name, "; ".join(figures))


GROUPS = [device_shares]
