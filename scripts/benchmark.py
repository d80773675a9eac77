"""Measure sweep against baselines taken in the same run. Needs the `bench` extra.

    python scripts/benchmark.py [GROUP ...] [--repeats N] [--report FILE]
    python scripts/benchmark.py --beside COMMIT [--repeats N] [--report FILE]

B is the time that plain jit(vmap(jnp.linalg.solve)) in float64, at its best block size, needs to
build and solve the chains of all 4096 x 4096 pairs once. It is measured again before each group.
Every time is the best of its repeats. Exits with status 1 if a target is missed.

With --beside, the jobs are timed in turns with those of another commit, in place of baselines.
"""

import argparse
import compileall
import importlib
import os
import pkgutil
import platform
import sys
import tempfile
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path

os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")  # child processes share the GPU

import benchmarks
from benchmarks import beside
from benchmarks.baseline import measure_b
from benchmarks.bench import Bench

import sweep
from sweep.cores import cores
from sweep.engine.devices import describe_devices, find_devices


def all_groups() -> dict[str, Callable[[Bench], None]]:
    names = (f"benchmarks.{each.name}" for each in pkgutil.iter_modules(benchmarks.__path__))
    modules = map(importlib.import_module, names)
    return {each.__name__: each for module in modules for each in getattr(module, "GROUPS", ())}


def main() -> int:
    groups = all_groups()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=f"any of: {', '.join(groups)}")
    parser.add_argument("--beside", metavar="COMMIT", help="compare the jobs with this commit's")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--report", type=Path, default=Path("benchmark-report.md"))
    options = parser.parse_args()
    if unknown := set(options.groups) - set(groups):
        parser.error(f"unknown group {unknown.pop()!r}; choose from {', '.join(groups)}")
    if options.beside and options.groups:
        parser.error("--beside times every job, and takes no group")

    compileall.compile_dir(Path(sweep.__file__).parent, quiet=1)  # as installing a wheel does
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(max(1, options.repeats), Path(folder), options.report)
        other = options.beside and bench.check_out(options.beside)
        if options.beside and not other:
            parser.error(f"--beside: the git history has no commit {options.beside!r} of sweep")
        packages = (f"{p} {version(p)}" for p in ("jax", "numpy", "python-flint", "h5py"))
        devices = describe_devices(find_devices("auto"))
        bench.say(f"Device: {devices}; {cores()} cores, {platform.machine()}.")
        bench.say(
            f"sweep {sweep.__version__}, Python {platform.python_version()}, {', '.join(packages)}."
        )
        bench.say("\n| Measure | Figure | Target |\n| --- | --- | --- |")
        if other:
            beside.compare(bench, other)
        else:
            for name in options.groups or groups:
                bench.b = measure_b(bench)
                bench.row(f"**{name}**", f"B = {bench.b:.3g} s")
                groups[name](bench)
    print(f"\nWrote {options.report}, which names no host, user or path.")
    return int(bool(bench.missed))


if __name__ == "__main__":
    sys.exit(main())
