"""The exact chain of a finite population."""

import itertools
from collections.abc import Mapping
from importlib.util import find_spec

import numpy as np

import sweep
from benchmarks.bench import Bench, in_b, seconds

Config = Mapping[str, object]

_NO_DIAGRAM = "population.invasion=null"


def _crowdsourcing(rows: int, size: int, selection: int) -> Config:
    return {
        "game": "crowdsourcing",
        "strategies": "reactive",
        "epsilon": 0.01,
        "stability": "none",
        "grid": {"d": {"min": 0, "max": 1, "points": rows}, "q": {"min": 0, "max": 1, "points": 8}},
        "population": {"size": size, "selection": selection},
    }


def _warm(bench: Bench, config: Config) -> float:
    """Seconds for a job in this process, once its kernels are compiled."""
    return bench.best(lambda: sweep.run(config, bench.folder / "warm.h5", force=True, quiet=True))


def population_points(bench: Bench) -> None:
    """What 24 more points add to a job of 8."""
    for size, selection, asked, goal in ((100, 10, 30, 100), (100, 1000, 4, 20), (1000, 10, 4, 20)):
        few, many = (_warm(bench, _crowdsourcing(rows, size, selection)) for rows in (1, 4))
        name = f"Each further point of 4096 strategies, N = {size}, beta = {selection}"
        bench.timed(f"{name} (goal: {in_b(1 / goal)})", (many - few) / 24, most=1 / asked)
    whole = bench.job(_crowdsourcing(2, 100, 10), once=True)
    bench.timed("16 such points, whole process", *whole, most_gb=1.5)


def population_maps(bench: Bench) -> None:
    name = f"A 256 x 256 map of 16 strategies (goal: {in_b(1 / 5)})"
    bench.timed(name, *bench.job("population-donation", _NO_DIAGRAM), most=1 / 2)
    name = "The resource game, 128 strategies, 64 x 64"
    bench.timed(name, *bench.job("population-resource", _NO_DIAGRAM), most=1)


def egttools(bench: Bench) -> None:
    """EGTtools is handed the payoff matrix. sweep computes it, and writes the result."""
    if not find_spec("egttools"):
        bench.row("Beside EGTtools", "not measured: it is not installed")
        return
    chances = [f"{n}/7" for n in range(8)]
    reactive = [[p, q, p, q] for p, q in itertools.product(chances, repeat=2)]
    _beside_egttools(bench, "memory-one", 256)
    _beside_egttools(bench, reactive, 64)


def _beside_egttools(bench: Bench, strategies: str | list[list[str]], side: int) -> None:
    from egttools.analytical import PairwiseComparison, StochDynamics
    from egttools.games import Matrix2PlayerGameHolder
    from egttools.utils import calculate_stationary_distribution

    axes = {
        "b": {"min": 1, "max": 6, "points": side},
        "selection": {"min": 0.01, "max": 100, "points": side, "scale": "log"},
    }
    config = {"game": "donation", "strategies": strategies, "epsilon": 0.01, "stability": "none"}
    job = config | {"grid": axes | {"c": 1}, "population": {"size": 100}}
    ours = _warm(bench, job) / side**2

    matrix = sweep.pair_payoffs("donation", strategies, 0.01).at(b=3, c=1)
    count, found = len(matrix), []
    dynamics = StochDynamics(count, matrix, 100)
    theirs = seconds(lambda: found.append(dynamics.calculate_stationary_distribution(0.01)))
    apart = np.abs(found[0] - sweep.abundance(matrix, 100, 0.01)).max()
    figure = (
        f"{ours * 1e6:.3g} us = {theirs / ours:,.0f} x StochDynamics; they differ by {apart:.0e}"
    )
    name = f"A point of {count} strategies, beside EGTtools"
    bench.row(f"{name} (goal: 10,000 x)", figure, "1,000 x", theirs / ours >= 1000)

    game = Matrix2PlayerGameHolder(count, matrix)

    def compiled() -> None:
        evolver = PairwiseComparison(100, game)
        transitions, _ = evolver.calculate_transition_and_fixation_matrix_sml(0.01)
        calculate_stationary_distribution(transitions.T)

    bench.row(f"{name}' C++ class", f"{bench.best(compiled) / ours:,.0f} x PairwiseComparison")


GROUPS = [population_points, population_maps, egttools]
