"""B, and other plain ways to solve the chains of all pairs of the paper's strategies."""

from collections.abc import Callable
from fractions import Fraction
from functools import cache, partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from benchmarks.bench import CONFIGS, Bench, drain
from sweep.commands.source import read_job
from sweep.model.markov.float_chains import FloatChains
from sweep.model.strategies.sets import StrategyClass

PAPER = read_job(CONFIGS / "paper.toml")
STRATEGIES = StrategyClass(PAPER.strategies.memory)
EPSILON = Fraction(1, 1000)
PAIRS = STRATEGIES.size**2
PAYOFFS = PAPER.stage_payoffs.coefficients
CHAINS = FloatChains(PAPER.play_with(EPSILON))

_MOVES = CHAINS.rewards(np.eye(len(PAYOFFS)))[0]
# The chain's states are those of the game, and a reactive player's entry is the other's signal.
_OPPONENT_ENTRY, _FOCAL_ENTRY = (
    list(map(PAPER.game.signals.index, signals)) for signals in zip(*PAPER.game.states, strict=True)
)
_FOCAL, _OPPONENT = np.divmod(np.arange(0, PAIRS, 16), STRATEGIES.size)


def transitions(xp: Any, moves: Any, focal: Any, opponent: Any) -> Any:
    """Return the transition matrices of pairs given by index, in NumPy or JAX."""
    strategies, actions = STRATEGIES, len(PAPER.game.actions)
    own = focal[..., None] // strategies.place_values[_FOCAL_ENTRY] % actions
    other = opponent[..., None] // strategies.place_values[_OPPONENT_ENTRY] % actions
    return xp.asarray(moves)[own, other]


def solved(xp: Any, moves: Any, focal: Any, opponent: Any) -> Any:
    """Solve for the payoffs in the obvious way: "shares sum to 1" replaces one equation."""
    identity = np.eye(len(PAYOFFS))
    balance = xp.swapaxes(transitions(xp, moves, focal, opponent), -1, -2) - identity
    system = xp.where(identity[:, -1:] == 1, 1.0, balance)
    return xp.linalg.solve(system, identity[:, -1:])[..., 0] @ PAYOFFS


_plain = jax.jit(jax.vmap(partial(solved, jnp, _MOVES)))


def _in_blocks(solve: Callable[..., Any], block: int, count: int) -> None:
    parts = (slice(start, start + block) for start in range(0, count, block))
    jax.block_until_ready([solve(_FOCAL[part], _OPPONENT[part]) for part in parts])


@cache
def _best_block(bench: Bench) -> int:
    expected = CHAINS.averages(CHAINS.rewards(PAYOFFS), _FOCAL[-64:], _OPPONENT[-64:])
    np.testing.assert_allclose(_plain(_FOCAL[-64:], _OPPONENT[-64:]), expected, atol=1e-8)
    trial = {
        n: bench.best(partial(_in_blocks, _plain, n, max(n, 2**17))) / max(n, 2**17)
        for n in (2**power for power in range(8, 21, 2))
    }
    return int(min(trial, key=lambda n: trial[n]))


def measure_b(bench: Bench) -> float:
    """Return the seconds for all pairs, scaled up from a sixteenth of them."""
    with jax.enable_x64(True):
        work = partial(_in_blocks, _plain, _best_block(bench), len(_FOCAL))
        return bench.best(work) * PAIRS / len(_FOCAL)


def baselines(bench: Bench) -> None:
    from quantecon.markov import gth_solve

    count = 2**16
    batched = bench.best(partial(_in_blocks, partial(solved, np, _MOVES), 2**12, count))
    bench.timed("Batched numpy.linalg.solve, extrapolated", batched * PAIRS / count)

    def looped() -> None:
        matrices = transitions(np, _MOVES, _FOCAL[:count], _OPPONENT[:count])
        drain(gth_solve(each) @ PAYOFFS for each in matrices)

    bench.timed("QuantEcon gth_solve in a loop, extrapolated", bench.best(looped) * PAIRS / count)


GROUPS = [baselines]
