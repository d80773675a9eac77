"""The exact search and the labels."""

import os
from importlib.util import find_spec

from benchmarks import jobs
from benchmarks.bench import Bench, TimedJob
from benchmarks.beside import in_turns, process_timer
from sweep.cores import cores

RELEASE_1 = "a9421a8"


def paper(bench: Bench) -> None:
    one_layer, _ = bench.timed_job(jobs.PAPER)
    _beside_release_1(bench)
    jax_import, _ = bench.process("-c", "import jax")
    bench.row('python -c "import jax"', f"{jax_import:.2f} s")
    for arguments in (["--help"], ["show", "results/paper.h5"]):
        taken, _ = bench.process("-m", "sweep", *arguments)
        bench.row(f"sweep {arguments[0]}", f"{taken:.2f} s", "import jax", taken <= jax_import)
    four_layers, _ = bench.timed_job(jobs.PAPER_IN_FOUR_LAYERS)
    bench.timed("Each further epsilon layer", (four_layers - one_layer) / 3, most=1 / 4)
    explaining = bench.process("-m", "sweep", *jobs.EXPLAIN)
    bench.timed("sweep explain, at a point with ten ESSs", *explaining, most=1 / 4)


def _beside_release_1(bench: Bench) -> None:
    """This needs the git history, and filelock, which that release imports."""
    release_1 = bench.check_out(RELEASE_1)
    if release_1 is None or not find_spec("filelock"):
        return
    timer = process_timer(bench, *bench.run_arguments("paper"))
    before, now = in_turns(timer, release_1, 2 * bench.repeats)
    figure = f"{now / before:.2f} x its {before:.3g} s"
    bench.row("The paper job beside release 1.0", figure, "1 x", now <= before)


def memory(bench: Bench) -> None:
    for job in (*jobs.LONGER_MEMORIES, *jobs.MEMORIES):
        bench.timed_job(job)


def maps(bench: Bench) -> None:
    small, large = map(bench.timed_job, jobs.MAPS)
    longer, larger = large[0] / small[0], large[1] / small[1]
    growth = f"{longer:.2f} x the time, {larger:.2f} x the memory"
    bench.row("With 16 x the points", growth, "16 x, 1.2 x", longer <= 16 and larger <= 1.2)


def textbook(bench: Bench) -> None:
    for job in jobs.TEXTBOOK:
        bench.timed_job(job)


def closed_forms(bench: Bench) -> None:
    for job in jobs.CLOSED_FORMS:
        bench.timed_job(job)
    _on_all_cores_and_one(bench, jobs.SWEPT_ERRORS)


def _on_all_cores_and_one(bench: Bench, job: TimedJob, least_gain: float = 0) -> None:
    on_all, _ = bench.timed_job(job)
    if not hasattr(os, "sched_setaffinity") or cores() == 1:
        return
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(allowed)})  # which the job inherits
    try:
        gain = bench.job(job.config, *job.settings, once=job.once)[0] / on_all
    finally:
        os.sched_setaffinity(0, allowed)
    figure, target = f"{gain:.2f} x that on one", f"{least_gain} x" if least_gain else ""
    bench.row(f"Its speed on {cores()} cores", figure, target, gain >= least_gain)


def hard_searches(bench: Bench) -> None:
    _on_all_cores_and_one(bench, jobs.FIVE_LEVELS, least_gain=1.6)
    bench.timed_job(jobs.CUBIC)


def longest_searches(bench: Bench) -> None:
    for job in jobs.LONGEST_SEARCHES:
        bench.timed_job(job)


GROUPS = [paper, memory, maps, textbook, closed_forms, hard_searches, longest_searches]
