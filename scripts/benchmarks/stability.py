"""The exact search and the labels."""

import compileall
import os
import subprocess
import tarfile
from importlib.util import find_spec
from io import BytesIO

from benchmarks import games
from benchmarks.bench import CONFIGS, Bench
from sweep.cores import cores

RELEASE_1 = "a9421a8"


def paper(bench: Bench) -> None:
    alone, peak = bench.job("paper")
    bench.timed("The paper job", alone, peak, most=1 / 7, most_gb=1)
    _beside_release_1(bench)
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


def _beside_release_1(bench: Bench) -> None:
    """In turns, so that drift hits both alike. It needs the git history, and filelock."""
    archive = subprocess.run(
        ["git", "-C", CONFIGS.parent, "archive", RELEASE_1], capture_output=True
    )
    if archive.returncode or not find_spec("filelock"):
        return
    with tarfile.open(fileobj=BytesIO(archive.stdout)) as files:
        files.extractall(bench.folder / "release-1", filter="data")
    compileall.compile_dir(bench.folder / "release-1" / "sweep", quiet=1)
    command = "-m", "sweep", "run", bench.config("paper"), "--force", "--quiet"
    old = {"PYTHONPATH": str(bench.folder / "release-1")}
    times = [
        [bench.process(*command, once=True, variables=each)[0] for each in (old, {})]
        for _ in range(2 * bench.repeats)
    ]
    before, now = map(min, zip(*times, strict=True))
    figure = f"{now / before:.2f} x its {before:.3g} s"
    bench.row("The paper job beside release 1.0", figure, "1 x", now <= before)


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


def textbook(bench: Bench) -> None:
    bench.timed(
        "Mixed ESSs of a random five-action game", *bench.job(games.five_action_mixtures()), 1 / 2
    )
    bench.timed(
        "A list of 100 probabilistic strategies", *bench.job(games.probabilistic_list(100)), 1
    )


def closed_forms(bench: Bench) -> None:
    bench.timed("Memory-one donation over (b, delta)", *bench.job("donation-discounting"), 1 / 3)
    rates = "epsilon=null", "grid.b=3", "grid.epsilon={ min = 0, max = 0.5, points = 256 }"
    bench.timed("The same over (epsilon, delta)", *bench.job("donation-discounting", *rates), 1 / 3)
    short = "delta=0.9", "names=null", "regions=null", "grid.d.points=256", "grid.q.points=256"
    bench.timed("Crowdsourcing over (d, q), delta = 0.9", *bench.job("paper", *short, once=True), 2)
    noisy = bench.job("crowdsourcing-noise", once=True)
    bench.timed("Crowdsourcing over (d, epsilon)", *noisy, most=20, most_gb=2)
    _beside_one_core(bench, "crowdsourcing-noise", noisy[0], "")


def _beside_one_core(bench: Bench, job: str | games.Config, together: float, target: str) -> None:
    if not hasattr(os, "sched_setaffinity") or cores() == 1:
        return
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(allowed)})  # which the job inherits
    try:
        gain = bench.job(job, once=not target)[0] / together
    finally:
        os.sched_setaffinity(0, allowed)
    figure = f"{gain:.2f} x that on one"
    bench.row(f"Its speed on {cores()} cores", figure, target, not target or gain >= 1.6)


def hard_searches(bench: Bench) -> None:
    together, peak = bench.job(games.levels(5))
    bench.timed("The five-level game", together, peak, most=1 / 2)
    _beside_one_core(bench, games.levels(5), together, "1.6 x")
    bench.timed(
        "Crowdsourcing with cubic payoffs",
        *bench.job(games.cubic_crowdsourcing(), once=True),
        1 / 2,
    )


def longest_searches(bench: Bench) -> None:
    bench.timed("The six-level game", *bench.job(games.levels(6), once=True), most=10)
    bench.timed("Memory-two with cubic payoffs", *bench.job(games.cubic_memory_two(), once=True), 1)


GROUPS = [paper, memory, maps, textbook, closed_forms, hard_searches, longest_searches]
