"""The settings that lean on other software's internals. No result depends on them.

tests/test_tuning.py fails when one of them stops working.
"""

import ctypes
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import numpy as np

CPU_COMPILER_OPTIONS = {
    "xla_disable_hlo_passes": (
        "cse_barrier_expander,cpu-parallel-task-assigner,small-while-loop-hoisting"
    ),
    "xla_cpu_prefer_vector_width": 512,
}
"""The first of these XLA passes would remove the barriers of `kernels.materialise` before fusion,
which makes basins seven times slower. The second splits every operation across threads, which costs
more than giving each thread whole blocks. The third compiles a very small loop as a whole, and
fails if it holds a barrier. XLA has no public switch for these, and ignores a name that it lacks.
Where a processor has them, vectors of 512 bits make long chains of arithmetic a third faster. A
kernel does without any option that XLA refuses."""

XLA_THREADS_VARIABLE = "PJRT_NPROC"
"""It says among how many threads XLA shares a matrix product. The default is all cores."""

_environment_lock = threading.Lock()


@contextmanager
def xla_threads(count: int) -> Iterator[None]:
    """If JAX starts within this, it uses that many CPU threads, unless the user has chosen."""
    with _environment_lock:
        if XLA_THREADS_VARIABLE in os.environ:
            yield
            return
        os.environ[XLA_THREADS_VARIABLE] = str(count)
        try:
            yield
        finally:
            del os.environ[XLA_THREADS_VARIABLE]


@cache
def keep_spare_memory() -> None:
    """Spare kernels the page faults of fresh buffers, which double their time under glibc.

    Once glibc has freed a block this large it keeps that much spare memory, as it would in any
    program that had used such an array. Other allocators take no notice.
    """
    np.empty(30 * 2**20, np.uint8)


def return_spare_memory() -> None:
    """Give back what compiling a large kernel has left with glibc, which can be 200 MB."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
