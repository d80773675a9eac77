"""What --dry-run foresees, beside what each bundled config takes."""

import sweep
from benchmarks.bench import CONFIGS, Bench


def estimates(bench: Bench) -> None:
    for config in sorted(CONFIGS.glob("*.toml")):
        plan = sweep.run(config, bench.folder / "plan.h5", dry_run=True)
        assert not isinstance(plan, sweep.Result)
        taken, _ = bench.job(config.stem, once=True)
        ratio = plan.seconds / taken
        figure = f"{ratio:.2f} x its {taken:.3g} s"
        bench.row(f"The estimate for {config.name}", figure, "1/3 to 3 x", 1 / 3 <= ratio <= 3)


GROUPS = [estimates]
