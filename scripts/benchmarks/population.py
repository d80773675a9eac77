"""The exact chain of a finite population."""

from importlib.util import find_spec

import numpy as np

import sweep
from benchmarks import jobs
from benchmarks.bench import Bench, TimedJob, in_b, seconds


def population_points(bench: Bench) -> None:
    """Time what 24 more points add to a job of 8."""
    targets = (30, 100), (4, 20), (4, 20)
    for (size, selection), (asked, goal) in zip(jobs.SIZES_AND_SELECTIONS, targets, strict=True):
        few = bench.warm_job(jobs.crowdsourcing_population(1, size, selection))
        many = bench.warm_job(jobs.crowdsourcing_population(4, size, selection))
        name = f"Each further point of 4096 strategies, N = {size}, beta = {selection}"
        bench.timed(f"{name} (goal: {in_b(1 / goal)})", (many - few) / 24, most=1 / asked)
    bench.timed_job(jobs.SIXTEEN_POINTS)


def population_maps(bench: Bench) -> None:
    for job in jobs.POPULATION_MAPS:
        bench.timed_job(job)


def one_shot(bench: Bench) -> None:
    """Time a config of four lines, from a CSV file of random payoffs to the abundances."""
    for count, most in ((200, 1 / 4), (1000, 0)):
        np.savetxt(
            bench.folder / "scores.csv",
            np.random.default_rng(0).random((count, count)),
            "%.17g",
            ",",
        )
        config = {"game": "scores.csv", "strategies": "one-shot", "population": {"size": 100}}
        name = f"A one-shot game of {count:,} strategies, from a CSV file"
        bench.timed_job(TimedJob(name, config, most=most, once=not most))


def egttools(bench: Bench) -> None:
    """EGTtools is handed the payoff matrix. sweep computes it, and writes the result."""
    if not find_spec("egttools"):
        bench.row("Beside EGTtools", "not measured: it is not installed")
        return
    _beside_egttools(bench, "memory-one", 256)
    _beside_egttools(bench, jobs.REACTIVE_64, 64)


def _beside_egttools(bench: Bench, strategies: str | list[list[str]], side: int) -> None:
    from egttools.analytical import PairwiseComparison, StochDynamics
    from egttools.games import Matrix2PlayerGameHolder
    from egttools.utils import calculate_stationary_distribution

    ours = bench.warm_job(jobs.donation_map(strategies, side)) / side**2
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


GROUPS = [population_points, population_maps, one_shot, egttools]
