"""Timing calls and processes, and reporting them against their targets."""

import os
import subprocess
import sys
import time
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

import tomli_w

CONFIGS = Path(__file__).resolve().parents[2] / "configs"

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
        self.lines: list[str] = []
        self.b = 0.0
        """B in seconds, as measured just before the current group."""

    def best(self, work: Callable[[], object]) -> float:
        """Seconds for a call, after one to compile."""
        work()
        return min(seconds(work) for _ in range(self.repeats))

    def process(
        self, *arguments: object, once: bool = False, variables: Mapping[str, str] | None = None
    ) -> tuple[float, float]:
        """Seconds and peak GB of a new Python process, with no compilation cache."""
        environment = os.environ | {"JAX_ENABLE_COMPILATION_CACHE": "false"} | dict(variables or {})
        command = [sys.executable, "-c", METER, sys.executable, *map(str, arguments)]
        runs = [
            subprocess.check_output(command, env=environment, cwd=self.folder).split()
            for _ in range(1 if once else self.repeats)
        ]
        return min(float(run[0]) for run in runs), max(float(run[1]) for run in runs) / 1e9

    def config(self, job: str | Mapping[str, object]) -> Path:
        """The path of a bundled config, or of one that is given as a dict."""
        if isinstance(job, str):
            return CONFIGS / f"{job}.toml"
        (self.folder / "job.toml").write_text(tomli_w.dumps(job), "utf-8")
        return self.folder / "job.toml"

    def job(
        self, job: str | Mapping[str, object], *settings: str, once: bool = False
    ) -> tuple[float, float]:
        options = ["--force", "--quiet", *(f"--set={setting}" for setting in settings)]
        return self.process("-m", "sweep", "run", self.config(job), *options, once=once)

    def say(self, line: str) -> None:
        print(line, flush=True)
        self.lines.append(line)

    def row(self, name: str, figure: str, target: str = "", met: bool = True) -> None:
        verdict = target and f"{target}: {'met' if met else 'MISSED'}"
        self.say(f"| {name} | {figure} | {verdict} |")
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
