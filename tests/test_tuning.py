"""The settings that lean on others' internals still work, and importing sweep changes nothing."""

import os
import platform

import jax
import numpy as np
import pytest

from sweep import kernels, tuning
from tests.helpers import python

FAULTS = """
import resource, sys, numpy, sweep.kernels, sweep.basins.replicator, sweep.tuning
def faults():
    before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
    for _ in range(20):
        blocks = [bytearray(2**21) for _ in range(8)]
        del blocks
    return resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before
imported = faults()
sweep.tuning.keep_spare_memory()
print(imported / max(1, faults()))
"""


def compiled(function, **options):
    lowered = jax.jit(function).lower(np.ones((1024, 1024), np.float32))
    return lowered.compile(options).as_text()


def twice_used(x):
    shared = kernels.materialise(x * x + 1)
    return shared * 2, shared + 3


def test_materialised_values_are_computed_once():
    assert compiled(twice_used, **tuning.CPU_COMPILER_OPTIONS).count(" fusion(") == 3


@pytest.mark.parametrize(
    "refused", [{"xla_cpu_dropped": 512}, {"xla_cpu_prefer_vector_width": "?"}]
)
def test_a_kernel_does_without_an_option_that_xla_refuses(refused, monkeypatch):
    kept = {"xla_disable_hlo_passes": tuning.CPU_COMPILER_OPTIONS["xla_disable_hlo_passes"]}
    monkeypatch.setattr(tuning, "CPU_COMPILER_OPTIONS", kept | refused)
    kernel, x = kernels.Kernel(twice_used), np.ones(1024, np.float32)
    np.testing.assert_equal(kernel(x), (4 * x, 5 * x))
    assert kernel._for_cpu.lower(x).compile().as_text().count(" fusion(") == 3


def test_a_very_small_loop_may_hold_a_barrier():
    def halve(x):
        return jax.lax.fori_loop(0, 3, lambda _, y: kernels.materialise(y / 2), x)

    assert kernels.Kernel(halve)(np.full(2, 8.0)).tolist() == [1, 1]


@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="XLA splits nothing on one core")
def test_operations_are_not_split_across_threads():
    def large(x):
        return jax.numpy.exp(x) * x

    split = 'outer_dimension_partitions":["'
    assert split in compiled(large), "XLA has changed how it shows a split, or makes none"
    assert split not in compiled(large, **tuning.CPU_COMPILER_OPTIONS)


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc takes the hint")
def test_spare_memory_is_kept_once_a_kernel_runs_and_not_on_import():
    plain = {name: value for name, value in os.environ.items() if not name.startswith("MALLOC_")}
    assert float(python("-c", FAULTS, env=plain).stdout) > 5


def test_importing_sweep_leaves_its_host_alone():
    script = (
        "import gc, os, signal, sys, threading, warnings, jax, h5py, flint\n"
        "state = lambda: (dict(os.environ), gc.get_threshold(), signal.getsignal(2),"
        " threading.active_count(), dict(jax.config.values), list(sys.path))\n"
        "before = state(); from sweep import *; sys.exit(state() != before)"
    )
    finished = python("-c", script)
    assert finished.returncode == 0, finished.stderr


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc keeps such memory")
def test_spare_memory_is_given_back():
    script = """if True:
        from pathlib import Path
        from sweep import tuning
        def pages(): return int(Path("/proc/self/statm").read_text().split()[1])
        blocks = [bytearray(b"x") * 2**16 for _ in range(1000)]
        del blocks[:-1]  # the last holds the top of the heap in place
        before = pages()
        tuning.return_spare_memory()
        assert pages() < 0.8 * before
    """
    finished = python("-c", script)
    assert finished.returncode == 0, finished.stderr
