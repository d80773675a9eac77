"""How much memory a job may take: the least that the machine, its cgroups and Slurm allow."""

import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import NamedTuple

_ROOT = Path("/")


class Allowance(NamedTuple):
    """How much of a job fits in memory at once. Helpers end before other tasks begin."""

    tasks: int
    helpers: int


UNLIMITED = Allowance(sys.maxsize, sys.maxsize)


class _CgroupVersion(NamedTuple):
    """Where one version of Linux's control groups keeps its figures."""

    mount: str
    limits: tuple[str, ...]
    """The files that hold a limit."""
    in_use: tuple[str, ...]
    """The keys of memory.stat that count what cannot be reclaimed, unlike cached files."""


_VERSION_1 = _CgroupVersion(
    "sys/fs/cgroup/memory", ("memory.limit_in_bytes",), ("total_rss", "total_shmem")
)
_VERSION_2 = _CgroupVersion("sys/fs/cgroup", ("memory.max", "memory.high"), ("anon", "shmem"))


def available_memory() -> float:
    """Return the bytes that a job may take now. They are infinite if no limit is known."""
    return max(0, min(_free_on_machine(), _booked_with_slurm(), *_free_in_cgroups()))


def _free_on_machine() -> float:
    kibibytes = _read_table(_ROOT / "proc/meminfo").get("MemAvailable:")
    if kibibytes is not None:
        return 1024 * kibibytes
    if "SC_PHYS_PAGES" in getattr(os, "sysconf_names", ()):  # as on macOS
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return math.inf


def _booked_with_slurm() -> float:
    """Return what --mem or --mem-per-cpu has booked, which Slurm may enforce without cgroups."""

    def number(name: str) -> int:
        typed = os.environ.get(f"SLURM_{name}", "")
        return int(typed) if typed.isdecimal() else 0

    cpus = number("CPUS_PER_TASK") or number("CPUS_ON_NODE") or 1
    mebibytes = number("MEM_PER_NODE") or number("MEM_PER_CPU") * cpus
    return 2**20 * mebibytes if mebibytes else math.inf  # --mem=0 books the whole node


def _free_in_cgroups() -> Iterator[int]:
    """Yield what is left under each limit of this process's cgroups, and of their ancestors."""
    for line in _read_lines(_ROOT / "proc/self/cgroup"):
        _, controllers, path = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        version = _VERSION_1 if controllers else _VERSION_2
        group = PurePosixPath(path.lstrip("/"))
        # A container may see its own group at the top, and nothing at the path.
        for folder in (_ROOT / version.mount / each for each in (group, *group.parents)):
            usage = _read_table(folder / "memory.stat")
            in_use = sum(usage.get(key, 0) for key in version.in_use)
            limits = (line for name in version.limits for line in _read_lines(folder / name))
            yield from (int(limit) - in_use for limit in limits if limit.isdecimal())


def _read_table(path: Path) -> dict[str, int]:
    """Read the lines that begin with a key and a whole number."""
    rows = (line.split() for line in _read_lines(path))
    return {row[0]: int(row[1]) for row in rows if len(row) > 1 and row[1].isdecimal()}


def _read_lines(path: Path) -> list[str]:
    try:
        return os.fsdecode(path.read_bytes()).splitlines()
    except OSError:
        return []
