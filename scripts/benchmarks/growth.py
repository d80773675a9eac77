"""How jobs grow, and how much of each runs on the device."""

import os
import time
from collections.abc import Mapping
from typing import Any
from unittest import mock

import jax
import jax.numpy as jnp
import numpy as np

import sweep
from benchmarks import games
from benchmarks.bench import Bench, seconds
from sweep.kernels import Kernel
from sweep.stability.catalogue import arena_of

Config = str | Mapping[str, object]


def _population(points: int, strategies: object = "memory-one", **keys: object) -> Config:
    grid = {"b": {"min": 1, "max": 6, "points": points}, "c": 1}
    job = {"game": "donation", "strategies": strategies, "epsilon": 0.01, "stability": "none"}
    return job | {"grid": grid, "population": {"size": 100} | keys}


def growth(bench: Bench) -> None:
    """Whole processes, each beside one with a tenth as much."""
    few, many = (games.probabilistic_list(count)["strategies"] for count in (40, 126))
    cases = {
        "points": (_population(20_000), _population(200_000)),
        "population size": (_population(20_000), _population(20_000, size=1000)),
        "steps": (
            _population(2, steps=1e7, mutants="uniform"),
            _population(2, steps=1e8, mutants="uniform"),
        ),
        "pairs of strategies": (_population(1000, few), _population(1000, many)),
    }
    measured: dict[str, tuple[float, float]] = {}
    for name, configs in cases.items():
        for config in configs:
            if str(config) not in measured:
                measured[str(config)] = bench.job(config, once=True)
        small, large = (measured[str(config)] for config in configs)
        longer, larger = np.divide(large, small)
        figure = (
            f"{small[0]:.2g} s becomes {longer:.2g} x; {small[1]:.2f} GB becomes {larger:.2g} x"
        )
        bench.row(f"A population with ten times the {name}", figure)


def _machine(bench: Bench) -> tuple[float, float]:
    """The device's float64 operations a second in a matrix product, and bytes a second read."""
    with jax.enable_x64(True):
        square, long = jnp.ones((2048, 2048)), jnp.ones((2**12, 2**14))
        product = bench.best(lambda: (square @ square).block_until_ready())
        reading = bench.best(lambda: (long @ long[0]).block_until_ready())
    return 2 * 2048**3 / product, long.nbytes / reading


def _in_kernels(bench: Bench, config: Config, changes: Mapping[str, object]) -> tuple[float, float]:
    """Seconds in all and within kernels, once they are compiled, with one task at a time."""
    spent, real = [], Kernel.__call__

    def timed(kernel: Kernel, *arrays: object, **static: object) -> Any:
        start = time.perf_counter()
        result = real(kernel, *arrays, **static)
        spent.append(time.perf_counter() - start)
        return result

    def run() -> None:
        sweep.run(
            bench.config(config), bench.folder / "share.h5", set=changes, force=True, quiet=True
        )

    run()
    arena_of.cache_clear()
    with (
        mock.patch.object(Kernel, "__call__", timed),
        mock.patch.dict(os.environ, SWEEP_THREADS="1"),
    ):
        return seconds(run), sum(spent)


def device_shares(bench: Bench) -> None:
    arithmetic, memory = _machine(bench)
    bench.row("The device's limits", f"{arithmetic / 1e9:.0f} Gflop/s, {memory / 1e9:.0f} GB/s")
    cases: dict[str, tuple[Config, Mapping[str, object]]] = {
        "The paper job": ("paper", {}),
        "Basins": ("basins", {"grid.d.points": 64, "grid.q.points": 48}),
        "A population map of 16 strategies": ("population-donation", {"population.invasion": None}),
        "A simulation": (_population(4, steps=1e7, mutants="uniform"), {}),
    }
    for name, case in cases.items():
        whole, within = _in_kernels(bench, *case)
        bench.row(f"{name}: its share in kernels", f"{within / whole:.0%} of {whole:.2g} s")


GROUPS = [growth, device_shares]
