"""Simulation of rare mutants, and the replicator among all strategies."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Protocol, TypeVar, cast

import h5py
import numpy as np
from scipy.integrate import solve_ivp

import sweep
from benchmarks import jobs
from benchmarks.bench import Bench
from benchmarks.jobs import BENEFIT, EPSILON, SIZE
from sweep.arrays import Reals

_Function = TypeVar("_Function")

_SAMPLE = (2, 4), (6, 3), (9, 13), (13, 9)  # points of the 16 x 16 map


class _Compiler(Protocol):
    def __call__(self, function: _Function, /) -> _Function: ...


def _plain_loop(compiled: _Compiler) -> Callable[[int], float]:
    """The loop that papers use: a mutant, two stationary distributions, a fixation probability."""

    def shares(own: Reals, other: Reals) -> Reals:
        system = -np.eye(4)
        seen = other[np.array([0, 2, 1, 3])]
        system[0] += own * seen
        system[1] += own * (1 - seen)
        system[2] += (1 - own) * seen
        system[3] = 1
        return np.asarray(np.linalg.solve(system, np.array([0.0, 0.0, 0.0, 1.0])))

    stationary = compiled(shares)

    def loop(steps: int) -> float:
        mine = np.array([BENEFIT - 1, -1, BENEFIT, 0])
        theirs = np.array([BENEFIT - 1, BENEFIT, -1, 0])
        k = np.arange(1.0, SIZE)
        resident, rr, total = np.full(4, EPSILON), EPSILON * (BENEFIT - 1), 0.0
        for _ in range(steps):
            mutant = EPSILON + (1 - 2 * EPSILON) * np.sin(np.pi / 2 * np.random.random(4)) ** 2
            meeting = stationary(mutant, resident)
            mr, rm, mm = meeting @ mine, meeting @ theirs, stationary(mutant, mutant) @ mine
            gain = (k - 1) * mm + (SIZE - k) * mr - k * rm - (SIZE - k - 1) * rr
            if np.random.random() * (1 + np.exp(-np.cumsum(gain) / (SIZE - 1)).sum()) < 1:
                resident, rr = mutant, mm
            total += rr
        return total / steps

    return compiled(loop)


def simulation(bench: Bench) -> None:
    """sweep runs a whole job of 8 points, with its kernels compiled, as Numba's loop is."""
    import numba

    plain, compiled = (
        _plain_loop(lambda function: function),
        _plain_loop(cast(_Compiler, numba.njit)),
    )
    in_numpy = 20_000 / bench.best(lambda: plain(20_000))
    in_numba = 500_000 / bench.best(lambda: compiled(500_000))
    ours = jobs.SIMULATED_MUTANTS / bench.warm_job(jobs.SIMULATION)
    start = time.process_time()
    sweep.run(jobs.SIMULATION, bench.folder / "warm.h5", force=True, quiet=True)
    per_core = jobs.SIMULATED_MUTANTS / (time.process_time() - start)
    bench.row("Mutants a second, a NumPy loop and a Numba loop", f"{in_numpy:.3g}; {in_numba:.3g}")
    figure = f"{ours:.3g} = {ours / in_numpy:,.0f} x NumPy"
    bench.row("Mutants a second (goal: 1,000 x)", figure, "300 x", ours >= 300 * in_numpy)
    figure = f"{per_core:.3g} = {per_core / in_numba:.1f} x Numba"
    bench.row("The same for each core (goal: 5 x)", figure, "2 x", per_core >= 2 * in_numba)


def _reactive_three_loop(epsilon: float, steps: int) -> float:
    """The same loop for chains of 64 nodes, with all that does not change prepared beforehand.

    Without errors, uniform chances still reach every node, so the same solve serves.
    """
    own, other = np.divmod(np.arange(64), 8)  # each player's last three actions, with 1 for D
    a, b = np.divmod(np.arange(4)[:, None], 2)
    following, nodes = (2 * own + a) % 8 * 8 + (2 * other + b) % 8, np.arange(64)
    gives, gets, last = 1.0 - own % 2, 1.0 - other % 2, np.eye(64)[-1]
    mine, theirs = BENEFIT * gets - gives, BENEFIT * gives - gets
    identity, k = np.eye(64), np.arange(1.0, SIZE)

    def stationary(first: Reals, second: Reals) -> Reals:
        system = -identity
        system[following, nodes] += np.abs((a - first[other]) * (b - second[own]))
        system[-1] = 1
        return np.asarray(np.linalg.solve(system, last))

    resident = np.full(8, 0.01)
    rr, total = stationary(resident, resident) @ mine, 0.0
    for _ in range(steps):
        mutant = epsilon + (1 - 2 * epsilon) * np.random.random(8)
        meeting = stationary(mutant, resident)
        mr, rm, mm = meeting @ mine, meeting @ theirs, stationary(mutant, mutant) @ mine
        gain = (k - 1) * mm + (SIZE - k) * mr - k * rm - (SIZE - k - 1) * rr
        if np.random.random() * (1 + np.exp(-np.cumsum(gain) / (SIZE - 1)).sum()) < 1:
            resident, rr = mutant, mm
        total += rr
    return float(total / steps)


def reactive_three(bench: Bench) -> None:
    """Both take one core: sweep runs a whole job of one point, with its kernel compiled."""
    for epsilon in (EPSILON, "none"):
        job = jobs.REACTIVE_THREE_SIMULATION | {"epsilon": epsilon}
        loop = partial(_reactive_three_loop, 0 if epsilon == "none" else EPSILON, 5000)
        in_numpy = 5000 / bench.best(loop)
        ours = jobs.REACTIVE_THREE_MUTANTS / bench.warm_job(job)
        name = f"Uniform reactive-three mutants a second, epsilon = {epsilon} (goal: 50 x)"
        figure = f"{ours:.3g} = {ours / in_numpy:.0f} x NumPy's {in_numpy:.3g}"
        bench.row(name, figure, "10 x", ours >= 10 * in_numpy)


def _by_scipy(matrix: Reals, method: str, tolerance: float) -> Reals:
    """Mean shares and payoff. Logarithms spare it the steps that dying strategies would cost."""
    size = len(matrix)

    def field(_: float, state: Reals) -> Reals:
        shares = np.exp(state[:size] - state[:size].max())
        shares /= shares.sum()
        earned = matrix @ shares
        return np.concatenate([earned - shares @ earned, shares, [shares @ earned]])

    state = np.zeros(2 * size + 1)
    for _ in range(2):
        state[size:] = 0
        state = solve_ivp(field, (0, 500), state, method, rtol=tolerance, atol=tolerance).y[:, -1]
    return state[size:] / 500


def replicator(bench: Bench) -> None:
    """solve_ivp gets the matrix, and whichever method and tolerance are fastest on a sample."""
    whole, peak = bench.timed_job(jobs.REPLICATOR)
    output = bench.folder / "results" / f"{jobs.REPLICATOR.config}.h5"
    pairs = sweep.pair_payoffs("crowdsourcing", "reactive", 0.01)
    matrices = [pairs.at(d=(i + 0.5) / 16, q=(j + 0.5) / 16) for i, j in _SAMPLE]
    right = [_by_scipy(matrix, "DOP853", 1e-10) for matrix in matrices]
    with h5py.File(output) as file:
        leaders, shares, payoffs = (
            file[x][0] for x in ("leader", "leader_abundance", "mean_payoff")
        )
    error = max(
        np.abs(np.r_[shares[:, i, j], payoffs[i, j]] - each[[*leaders[:, i, j], -1]]).max()
        for (i, j), each in zip(_SAMPLE, right, strict=True)
    )

    def trials(method: str) -> Iterator[tuple[float, float, str]]:
        """Seconds a point and the largest error, at ever finer tolerances."""
        for tolerance in 10.0 ** -np.arange(5, 10):
            start = time.perf_counter()
            found = [_by_scipy(matrix, method, tolerance) for matrix in matrices]
            worst = np.abs(np.subtract(found, right)).max()
            yield (time.perf_counter() - start) / len(found), worst, f"{method} at {tolerance:.0e}"
            if worst <= min(error, 1e-6):
                return

    tried, ours = [*trials("RK45"), *trials("DOP853")], whole / 256
    figure = f"{ours:.3g} s, {peak:.2f} GB, error {error:.0e}"
    name = "A replicator point of 4096 strategies, in a whole 16 x 16 job"
    bench.row(name, figure, "2 GB, 1e-6", peak <= 2 and error <= 1e-6)
    rows = ("as accurate (goal: 15 x)", error, "4 x"), ("only accurate to 1e-6", 1e-6, "")
    for name, wanted, target in rows:
        theirs, _, how = min((each for each in tried if each[1] <= wanted), default=tried[-1])
        figure = f"{theirs:.3g} s by {how} = {theirs / ours:.1f} x sweep's time"
        bench.row(f"solve_ivp, {name}", figure, target, not target or theirs >= 4 * ours)


GROUPS = [simulation, reactive_three, replicator]
