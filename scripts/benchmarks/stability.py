"""The exact search and the labels."""

from benchmarks.bench import CONFIGS, Bench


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


GROUPS = [paper, memory, maps]
