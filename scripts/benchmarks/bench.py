"""Timing calls and processes, and reporting them against their targets."""

import compileall
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from io import BytesIO
from pathlib import Path
from typing import NamedTuple

import tomli_w

import sweep

CONFIGS = Path(__file__).resolve().parents[2] / "configs"

Config = str | Mapping[str, object]
"""The name of a bundled config, or a config as a dict."""

# Runs a command and prints its seconds and peak bytes. The command starts from this small process,
# because a child's peak memory counts that of the process it was forked from.
METER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(time.perf_counter() - start, peak * (1 if sys.platform == "darwin" else 1024))
"""


class TimedJob(NamedTuple):
    """A job that is timed as a whole process, with its targets."""

    name: str
    config: Config
    settings: tuple[str, ...] = ()
    """Each is given to --set."""
    most: float = 0
    """The target for its time, as a multiple of B. Here and for memory, 0 means no target."""
    most_gb: float = 0
    once: bool = False
    """Whether it is too long to repeat."""


class Bench:
    """One run of the benchmark: its timers, and the table that it has printed so far."""

    def __init__(self, repeats: int, folder: Path, report: Path) -> None:
        self.repeats = repeats
        self.report = report
        self.folder = folder
        self.missed: list[str] = []
        self.lines: list[str] = []
        self.b = 0.0
        """B in seconds, as measured just before the current group."""

    def best(self, work: Callable[[], object]) -> float:
        """Return the seconds of a call, after a first one has compiled its kernels."""
        work()
        return min(seconds(work) for _ in range(self.repeats))

    def process(
        self, *arguments: object, once: bool = False, variables: Mapping[str, str] | None = None
    ) -> tuple[float, float]:
        """Return the seconds and peak GB of a new Python process, with no compilation cache."""
        environment = os.environ | {"JAX_ENABLE_COMPILATION_CACHE": "false"} | dict(variables or {})
        command = [sys.executable, "-c", METER, sys.executable, *map(str, arguments)]
        runs = [
            subprocess.check_output(command, env=environment, cwd=self.folder).split()
            for _ in range(1 if once else self.repeats)
        ]
        return min(float(run[0]) for run in runs), max(float(run[1]) for run in runs) / 1e9

    def config(self, job: Config) -> Path:
        """Return the path of a bundled config, or write one that is given as a dict."""
        if isinstance(job, str):
            return CONFIGS / f"{job}.toml"
        (self.folder / "job.toml").write_text(tomli_w.dumps(job), "utf-8")
        return self.folder / "job.toml"

    def job(self, job: Config, *settings: str, once: bool = False) -> tuple[float, float]:
        """Return the seconds and peak GB of `sweep run`."""
        return self.process(*self.run_arguments(job, *settings), once=once)

    def run_arguments(self, job: Config, *settings: str) -> list[object]:
        """Return the arguments with which Python runs a job."""
        options = ["--force", "--quiet", *(f"--set={setting}" for setting in settings)]
        return ["-m", "sweep", "run", self.config(job), *options]

    def warm_job(self, config: Mapping[str, object]) -> float:
        """Return the seconds of a job in this process, once its kernels are compiled."""
        return self.best(lambda: sweep.run(config, self.folder / "warm.h5", force=True, quiet=True))

    def say(self, line: str) -> None:
        print(line, flush=True)
        self.lines.append(line)
        self.report.write_text("\n".join([*self.lines, ""]), "utf-8")

    def row(self, name: str, figure: str, target: str = "", met: bool = True) -> None:
        verdict = target and f"{target}: {'met' if met else 'MISSED'}"
        self.say(f"| {name} | {figure} | {verdict} |")
        if not met:
            self.missed.append(name)

    def timed(
        self, name: str, time: float, peak: float = 0, most: float = 0, most_gb: float = 0
    ) -> None:
        """Report a time and a peak, against targets in multiples of B and in GB."""
        figure = f"{time:.3g} s = {in_b(time / self.b)}"
        if peak:
            figure += f", {peak:.2f} GB"
        targets = {}
        if most:
            targets[in_b(most)] = time <= most * self.b
        if most_gb:
            targets[f"{most_gb:g} GB"] = peak <= most_gb
        self.row(name, figure, ", ".join(targets), all(targets.values()))

    def timed_job(self, job: TimedJob) -> tuple[float, float]:
        """Run a job as a new process, report it, and return its seconds and peak GB."""
        time, peak = self.job(job.config, *job.settings, once=job.once)
        self.timed(job.name, time, peak, job.most, job.most_gb)
        return time, peak

    def check_out(self, revision: str) -> dict[str, str] | None:
        """Unpack a commit, and return the variables under which a process imports it as sweep.

        The result is None if the git history has no such commit with the package in it.
        """
        command = ["git", "-C", str(CONFIGS.parent), "archive", revision, "sweep"]
        archive = subprocess.run(command, capture_output=True)
        if archive.returncode:
            return None
        folder = Path(tempfile.mkdtemp(dir=self.folder))
        with tarfile.open(fileobj=BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
        compileall.compile_dir(folder / "sweep", quiet=1)
        return {"PYTHONPATH": str(folder)}


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def in_b(ratio: float) -> str:
    return f"B/{1 / ratio:.3g}" if 0 < ratio < 1 else f"{ratio:.3g} B"


def drain(items: Iterable[object]) -> None:
    deque(items, maxlen=0)
