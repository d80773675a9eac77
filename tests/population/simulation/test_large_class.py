"""A simulation of all 65,536 memory-two strategies, against a closed form.

If both players always earn the same, then rho(M among R) / rho(R among M) is
exp(beta (N - 2) (mm - rr) / 2). The chain of residents is then reversible, and a strategy's
abundance is proportional to exp(beta (N - 2) / 2 times its payoff against itself).
"""

import numpy as np
import pytest

from sweep.population.outcome import Mark
from tests.helpers import datasets

PAYOFFS = np.array([[1, 0], [0, 0.5]])
EPSILON, SIZE, SELECTION = 0.05, 10, 1


def last_round_in_self_play():
    """Return the long-run probabilities (strategy, own action, opponent's action)."""
    # A node's four bits are the own and the opponent's action, in the earlier round and the later.
    nodes = np.arange(16)
    as_the_opponent_sees = (nodes & 0b0101) << 1 | (nodes & 0b1010) >> 1
    intended = np.arange(2**16)[:, None] >> (15 - nodes) & 1
    plays = np.where(intended[..., None] == np.arange(2), 1 - EPSILON, EPSILON)
    balance = np.tile(-np.eye(16), (2**16, 1, 1))
    for own, other in np.ndindex(2, 2):
        following = (nodes & 0b11) << 2 | own << 1 | other
        balance[:, following, nodes] += plays[:, :, own] * plays[:, as_the_opponent_sees, other]
    balance[:, 0] = 1
    stationary = np.linalg.solve(balance, np.eye(16)[None, :, :1])
    return stationary.reshape(-1, 4, 2, 2).sum(1)


@pytest.mark.long
def test_memory_two_strategies_with_common_interests(run):
    last_round = last_round_in_self_play()
    self_payoff = (last_round * PAYOFFS).sum((1, 2))
    abundance = np.exp(SELECTION * (SIZE - 2) / 2 * self_payoff)
    abundance /= abundance.sum()

    job = {
        "game": {"name": "common", "actions": ["A", "B"], "payoffs": PAYOFFS.tolist()},
        "strategies": "memory-two",
        "epsilon": EPSILON,
        "stability": "none",
        "population": {"size": SIZE, "selection": SELECTION, "steps": 1e6},
    }
    found = datasets(run(job).path)
    assert found["population_mark"] == [Mark.NONE]
    for name, exact in (("mean_payoff", self_payoff), ("mean_action", last_round.sum(2))):
        error = found[f"{name}_error"][0]
        assert np.all(error < 0.002)
        assert np.all(np.abs(found[name][0] - abundance @ exact) < 4 * error)
    # Selection matters, and the visits are counted under the right indices.
    assert abundance @ self_payoff > self_payoff.mean() + 0.1
    assert self_payoff[found["leader"][0]].mean() > abundance @ self_payoff
