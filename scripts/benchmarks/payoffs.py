"""The payoffs of all pairs."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

import sweep
from benchmarks import jobs
from benchmarks.baseline import CHAINS, EPSILON, PAIRS, PAPER, PAYOFFS
from benchmarks.bench import Bench, drain
from sweep.cores import cores
from sweep.model.markov.dense_chains import DenseChains


def pairs(bench: Bench) -> None:
    rewards, everyone = CHAINS.rewards(PAYOFFS), np.arange(PAPER.strategies.size)
    solver = CHAINS.solver
    assert isinstance(solver, DenseChains)
    streamed = bench.best(lambda: drain(solver.blocks(rewards, everyone)))
    bench.timed("All-pairs kernel, streamed", streamed, most=1 / 250)
    parts = np.array_split(np.empty(PAIRS * PAYOFFS.shape[1]), cores())
    with ThreadPoolExecutor(len(parts)) as pool:
        writing = bench.best(lambda: drain(pool.map(lambda part: part.fill(1.0), parts)))
    rate = sum(part.nbytes for part in parts) / writing / 1e9
    share = f"{writing / streamed:.0%} of {rate:.1f} GB/s"
    bench.row("Its output, as a share of the host's memory write rate", share)
    whole = bench.best(lambda: sweep.pair_payoffs(PAPER.game, "reactive", EPSILON))
    bench.timed("sweep.pair_payoffs, the whole tensor", whole, most=1 / 30)
    bench.timed_job(jobs.PAYOFFS)


GROUPS = [pairs]
