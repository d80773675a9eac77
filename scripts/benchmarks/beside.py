"""Timing the benchmark's jobs in this checkout and in another commit, in turns.

Taking turns lets a drift in the machine's speed hit both alike. No baseline is measured.
"""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator, Mapping
from functools import partial

from benchmarks import jobs
from benchmarks.bench import CONFIGS, Bench

MOST_SLOWDOWN = 1.25

_THIS_CHECKOUT = {"PYTHONPATH": str(CONFIGS.parent)}

Variables = Mapping[str, str]
Timer = Callable[[Variables], float]
"""Returns the seconds that something takes in a process with these environment variables."""

# Prints the best time of a statement, after a first run has compiled its kernels.
_WARM_TIMER = """
import sys, timeit, sweep
print(min(timeit.repeat(sys.argv[1], number=1, repeat=1 + int(sys.argv[2]), globals=vars())[1:]))
"""


def in_turns(timer: Timer, other: Variables, turns: int) -> tuple[float, float]:
    """Return the best time of the other commit, and that of this checkout."""
    times = [(timer(other), timer(_THIS_CHECKOUT)) for _ in range(turns)]
    return min(before for before, _ in times), min(now for _, now in times)


def process_timer(bench: Bench, *arguments: object) -> Timer:
    return lambda variables: bench.process(*arguments, once=True, variables=variables)[0]


def _time_once_compiled(bench: Bench, statement: str, variables: Variables) -> float:
    command = [sys.executable, "-c", _WARM_TIMER, statement, str(bench.repeats)]
    environment = os.environ | dict(variables)
    return float(subprocess.check_output(command, env=environment, cwd=bench.folder))


def _timers(bench: Bench) -> Iterator[tuple[str, Timer, int]]:
    """Yield each row's name, its timer, and how many turns it takes."""
    bench.job(jobs.PAPER.config, once=True)  # for `show` and `plot` to read
    result = "results/paper.h5"
    for command in (["--help"], ["show", result], ["plot", result, "--quiet"], jobs.EXPLAIN):
        yield f"sweep {command[0]}", process_timer(bench, "-m", "sweep", *command), bench.repeats
    for job in jobs.WHOLE_PROCESSES:
        turns = 1 if job.once else bench.repeats
        yield job.name, process_timer(bench, *bench.run_arguments(job.config, *job.settings)), turns

    statements = {
        name: f"sweep.run({config!r}, 'warm.h5', force=True, quiet=True)"
        for name, config in jobs.ONCE_COMPILED.items()
    }
    statements["sweep.pair_payoffs"] = "sweep.pair_payoffs('crowdsourcing', 'reactive', 0.01)"
    for name, statement in statements.items():
        yield f"{name}, once compiled", partial(_time_once_compiled, bench, statement), 1


def compare(bench: Bench, other: Variables) -> None:
    for name, timer, turns in _timers(bench):
        before, now = in_turns(timer, other, turns)
        figure = f"{now:.3g} s = {now / before:.2f} x its {before:.3g} s"
        bench.row(name, figure, f"{MOST_SLOWDOWN} x", now <= MOST_SLOWDOWN * before)
