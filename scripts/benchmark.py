"""Measure sweep against baselines taken in the same run. Needs the `bench` extra.

    python scripts/benchmark.py [GROUP ...] [--repeats N]

B is the time that plain jit(vmap(jnp.linalg.solve)) in float64, at its best block size, needs to
build and solve the chains of all 4096 x 4096 pairs once. Every time is the best of its repeats.
Exits with status 1 if a target is missed.
"""

import argparse
import os
import platform
import subprocess
import sys
import tempfile
import time
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")  # child processes share the GPU

import jax
import jax.numpy as jnp
import numpy as np

import sweep
from sweep import kernels
from sweep.batch import tasks
from sweep.batch.devices import LocalWorkers, describe, find_devices
from sweep.dynamics.games import Games
from sweep.dynamics.orbits import winners
from sweep.dynamics.starts import lattice
from sweep.markov.chains import Chains
from sweep.progress import Progress
from sweep.store.source import read_job

CONFIGS = Path(__file__).resolve().parent.parent / "configs"
PAPER = read_job(CONFIGS / "paper.toml")
EPSILON = Fraction(1, 1000)
PAIRS = PAPER.strategies.size**2
PAYOFFS = np.array(PAPER.table.rows, np.float64)

# Runs a command and prints its seconds and peak bytes. The command starts from this small process,
# because a child's peak memory counts that of the process it was forked from.
METER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(time.perf_counter() - start, peak * (1 if sys.platform == "darwin" else 1024))
"""


class Bench:
    def __init__(self, repeats: int, folder: Path) -> None:
        self.repeats = repeats
        self.folder = folder
        self.missed: list[str] = []
        self.b = 0.0

    def best(self, work: Callable[[], object]) -> float:
        """Seconds for a call, after one to compile."""
        work()
        return min(seconds(work) for _ in range(self.repeats))

    def process(self, *arguments: object, once: bool = False) -> tuple[float, float]:
        """Seconds and peak GB of a new Python process, with no compilation cache."""
        environment = os.environ | {"JAX_ENABLE_COMPILATION_CACHE": "false"}
        command = [sys.executable, "-c", METER, sys.executable, *map(str, arguments)]
        runs = [
            subprocess.check_output(command, env=environment, cwd=self.folder).split()
            for _ in range(1 if once else self.repeats)
        ]
        return min(float(run[0]) for run in runs), max(float(run[1]) for run in runs) / 1e9

    def job(self, name: str, *settings: str, once: bool = False) -> tuple[float, float]:
        options = [f"--set={setting}" for setting in settings]
        config = CONFIGS / f"{name}.toml"
        return self.process("-m", "sweep", "run", config, "--force", "--quiet", *options, once=once)

    def row(self, name: str, figure: str, target: str = "", met: bool = True) -> None:
        verdict = target and f"{target}: {'met' if met else 'MISSED'}"
        print(f"| {name} | {figure} | {verdict} |", flush=True)
        self.missed += [name] * (not met)

    def timed(
        self, name: str, time: float, peak: float = 0, most: float = 0, most_gb: float = 0
    ) -> None:
        """A time, with its target as a multiple of B and its memory limit."""
        figure = f"{time:.3g} s = {in_b(time / self.b)}" + f", {peak:.2f} GB" * bool(peak)
        targets = [in_b(most)] * bool(most) + [f"{most_gb:g} GB"] * bool(most_gb)
        met = (not most or time <= most * self.b) and (not most_gb or peak <= most_gb)
        self.row(name, figure, ", ".join(targets), met)


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def in_b(ratio: float) -> str:
    return f"B/{1 / ratio:.3g}" if 0 < ratio < 1 else f"{ratio:.3g} B"


def drain(items: Iterable[object]) -> None:
    deque(items, maxlen=0)


def transitions(xp: Any, moves: Any, focal: Any, opponent: Any) -> Any:
    """The transition matrices of pairs given by index, in NumPy or JAX."""
    strategies, actions = PAPER.strategies, len(PAPER.game.actions)
    own = focal[..., None] // strategies.places[list(strategies.focal_sees)] % actions
    other = opponent[..., None] // strategies.places[list(strategies.opponent_sees)] % actions
    return xp.asarray(moves)[own, other]


def solved(xp: Any, moves: Any, focal: Any, opponent: Any) -> Any:
    """Payoff coefficients the obvious way: one equation gives way to "shares sum to 1"."""
    identity = np.eye(len(PAYOFFS))
    balance = xp.swapaxes(transitions(xp, moves, focal, opponent), -1, -2) - identity
    system = xp.where(identity[:, -1:] == 1, 1.0, balance)
    return xp.linalg.solve(system, identity[:, -1:])[..., 0] @ PAYOFFS


def baselines(bench: Bench) -> None:
    from quantecon.markov import gth_solve

    chains = Chains(PAPER.strategies, EPSILON)
    moves = chains.rewards(np.eye(len(PAYOFFS)))
    focal, opponent = np.divmod(np.arange(0, PAIRS, 16), PAPER.strategies.size)
    plain = jax.jit(jax.vmap(partial(solved, jnp, moves)))

    def in_blocks(solve: Callable[..., Any], block: int, count: int) -> None:
        parts = (slice(start, start + block) for start in range(0, count, block))
        jax.block_until_ready([solve(focal[part], opponent[part]) for part in parts])

    with jax.enable_x64(True):
        expected = chains.payoffs(PAYOFFS, focal[-64:], opponent[-64:])
        np.testing.assert_allclose(plain(focal[-64:], opponent[-64:]), expected, atol=1e-8)
        blocks = [2**n for n in range(8, 21, 2)]
        trial = {
            n: bench.best(partial(in_blocks, plain, n, max(n, 2**17))) / max(n, 2**17)
            for n in blocks
        }
        block = min(trial, key=lambda n: trial[n])
        bench.b = bench.best(partial(in_blocks, plain, block, len(focal))) * PAIRS / len(focal)
    bench.row("B, from a sixteenth of the pairs", f"{bench.b:.3g} s, in blocks of {block:,}")

    count = 2**16
    batched = bench.best(partial(in_blocks, partial(solved, np, moves), 2**12, count))
    bench.timed("Batched numpy.linalg.solve, extrapolated", batched * PAIRS / count)

    def looped() -> None:
        drain(
            gth_solve(p) @ PAYOFFS for p in transitions(np, moves, focal[:count], opponent[:count])
        )

    bench.timed("QuantEcon gth_solve in a loop, extrapolated", bench.best(looped) * PAIRS / count)


def pairs(bench: Bench) -> None:
    chains, everyone = Chains(PAPER.strategies, EPSILON), np.arange(PAPER.strategies.size)
    streamed = bench.best(lambda: drain(chains.payoff_blocks(PAYOFFS, everyone)))
    bench.timed("All-pairs kernel, streamed", streamed, most=1 / 100)
    parts = np.array_split(np.empty(PAIRS * PAYOFFS.shape[1]), kernels.threads())
    with ThreadPoolExecutor(len(parts)) as pool:
        writing = bench.best(lambda: drain(pool.map(lambda part: part.fill(1.0), parts)))
    rate = sum(part.nbytes for part in parts) / writing / 1e9
    share = f"{writing / streamed:.0%} of {rate:.1f} GB/s"
    bench.row("Its output, as a share of the host's memory write rate", share)
    whole = bench.best(lambda: sweep.pair_payoffs(PAPER.game, "reactive", EPSILON))
    bench.timed("sweep.pair_payoffs, the whole tensor", whole, most=1 / 30)
    bench.timed("payoffs.toml, which writes the tensor", *bench.job("payoffs"), most_gb=1)


def paper(bench: Bench) -> None:
    alone, peak = bench.job("paper")
    bench.timed("The paper job", alone, peak, most=1 / 4, most_gb=1)
    jax_import, _ = bench.process("-c", "import jax")
    bench.row('python -c "import jax"', f"{jax_import:.2f} s")
    for arguments in (["--help"], ["show", "results/paper.h5"]):
        taken, _ = bench.process("-m", "sweep", *arguments)
        bench.row(f"sweep {arguments[0]}", f"{taken:.2f} s", "import jax", taken <= jax_import)
    layered, _ = bench.job("paper", "epsilon=[0, 0.001, 0.01, 0.05]")
    bench.timed("Each further epsilon layer", (layered - alone) / 3, most=1 / 4)
    at = ["--at=d=0.6", "--at=q=0.5", "--strategy=10"]
    explaining = bench.process("-m", "sweep", "explain", CONFIGS / "paper.toml", *at)
    bench.timed("sweep explain, at a point with ten ESSs", *explaining, most=1 / 4)


def memory(bench: Bench) -> None:
    bench.timed("Memory-one crowdsourcing", *bench.job("crowdsourcing-memory-one"), 2, 2)
    bench.timed("Memory-two donation game", *bench.job("donation-memory-two"), 1, 2)


def maps(bench: Bench) -> None:
    small = bench.job("high-resolution", "grid.d.points=4096", "grid.q.points=4096")
    large = bench.job("high-resolution")
    bench.timed("4096 x 4096 map", *small)
    bench.timed("16384 x 16384 map", *large, most=1 / 2, most_gb=1.5)
    longer, larger = large[0] / small[0], large[1] / small[1]
    growth = f"{longer:.2f} x the time, {larger:.2f} x the memory"
    bench.row("With 16 x the points", growth, "16 x, 1.2 x", longer <= 16 and larger <= 1.2)


def basin_point(bench: Bench) -> None:
    """Both sides work on the grid points of region (L1), where three ESSs coexist."""
    import nashpy

    job = read_job(CONFIGS / "basins.toml", {"basins.region": "L1"})
    assert job.basins
    layer = tasks.layer_from(job, 0, tasks.catalogue_tasks(job, Progress(quiet=True))[0].compute())
    tiles, workers = tasks.basin_tasks([layer]), LocalWorkers(find_devices("auto"))
    shares = dict(workers.run(tiles))
    inside = [
        np.argwhere(np.isfinite(shares[task.name][1][-1])) + [part.start for part in window]
        for task, window in zip(
            tiles, map(tasks.basin_tiling(job).window, range(len(tiles))), strict=True
        )
    ]
    points = np.concatenate(inside)
    ours = min(seconds(lambda: drain(workers.run(tiles))) for _ in range(bench.repeats)) / len(
        points
    )

    random, starts = np.random.default_rng(0), lattice(job.basins.divisions)
    players = list(job.regions["L1"].ess)
    games = Games(job.strategies, EPSILON, job.table).on_grid(
        players, job.axes, random.choice(points, 20)
    )
    sample = random.choice(starts, 20)
    horizon = np.r_[0, np.geomspace(1, 1e10, 11)]  # its slowest orbits arrive by about 1e9

    def integrate() -> list[list[int]]:
        runs = (
            partial(nashpy.Game(game).replicator_dynamics, timepoints=horizon) for game in games
        )
        return [[int(run(y0=start)[-1].argmax()) for start in sample] for run in runs]

    theirs = bench.best(integrate) / (len(games) * len(sample)) * len(starts)
    agreeing = np.mean(np.equal(integrate(), list(winners(games, sample))))
    bench.row(
        "A three-ESS basin point in Nashpy",
        f"{theirs:.3g} s; same winner for {agreeing:.1%} of starts",
    )
    figure = f"{ours * 1e3:.3g} ms = {theirs / ours:,.0f} x Nashpy"
    bench.row("A three-ESS basin point", figure, "20,000 x", theirs / ours >= 20_000)


def basins(bench: Bench) -> None:
    bench.timed("basins.toml", *bench.job("basins", once=True), most=5, most_gb=1.5)
    bench.timed("basins-everywhere.toml", *bench.job("basins-everywhere", once=True), most=20)


def main() -> int:
    groups = {each.__name__: each for each in (pairs, paper, memory, maps, basin_point, basins)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=f"any of: {', '.join(groups)}")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    if unknown := set(options.groups) - set(groups):
        parser.error(f"unknown group {unknown.pop()!r}; choose from {', '.join(groups)}")

    packages = ("ess-sweep", "jax", "numpy", "python-flint", "h5py", "nashpy", "quantecon")
    print(f"Device: {describe(find_devices('auto'))}; {os.cpu_count()} cores, {platform.machine()}")
    print(f"Python {platform.python_version()},", ", ".join(f"{p} {version(p)}" for p in packages))
    print("\n| Measure | Figure | Target |\n| --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(max(1, options.repeats), Path(folder))
        for group in (baselines, *map(groups.__getitem__, options.groups or groups)):
            group(bench)
    return int(bool(bench.missed))


if __name__ == "__main__":
    sys.exit(main())
