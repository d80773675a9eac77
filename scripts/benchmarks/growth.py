"""How jobs grow."""

import numpy as np

from benchmarks import games, jobs
from benchmarks.bench import Bench, Config


def donation_population(points: int, strategies: object = "memory-one", **keys: object) -> Config:
    return jobs.donation_population(
        {"b": {"min": 1, "max": 6, "points": points}}, strategies, **keys
    )


def growth(bench: Bench) -> None:
    """Whole processes, each beside one with a tenth as much."""
    few, many = (games.probabilistic_list(count)["strategies"] for count in (40, 126))
    cases = {
        "points": (donation_population(20_000), donation_population(200_000)),
        "population size": (donation_population(20_000), donation_population(20_000, size=1000)),
        "steps": (
            donation_population(2, steps=1e7, mutants="uniform"),
            donation_population(2, steps=1e8, mutants="uniform"),
        ),
        "pairs of strategies": (donation_population(1000, few), donation_population(1000, many)),
    }
    measured: dict[str, tuple[float, float]] = {}
    for name, configs in cases.items():
        for config in configs:
            if str(config) not in measured:
                measured[str(config)] = bench.job(config, once=True)
        small, large = (measured[str(config)] for config in configs)
        longer, larger = np.divide(large, small)
        figure = (
            f"{small[0]:.2g} s becomes {longer:.2g} x; {small[1]:.2f} GB becomes {larger:.2g} x"
        )
        bench.row(f"A population with ten times the {name}", figure)


GROUPS = [growth]
