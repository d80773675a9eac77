"""How many cores a job was given."""

import os

from sweep.errors import InputError

THREADS_VARIABLE = "SWEEP_THREADS"


def cores() -> int:
    """Return SWEEP_THREADS if it is set, or else the cores that the system and Slurm allow."""
    if typed := os.environ.get(THREADS_VARIABLE, "").strip():
        if not (typed.isdecimal() and 0 < int(typed[:9]) <= 4096):
            raise InputError(f"{THREADS_VARIABLE} must be a whole number from 1 to 4096.")
        return int(typed)
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    count = allowed or 1
    booked = os.environ.get("SLURM_CPUS_PER_TASK", "")
    if booked.isdecimal():
        count = min(count, int(booked))
    return max(1, count)
