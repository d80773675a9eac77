"""The kernel's payoffs of random memory-three strategies, against a solve in NumPy."""

import jax
import numpy as np
import pytest

from sweep.commands.source import read_config
from sweep.model.markov import sparse
from sweep.population.methods import method_of
from sweep.population.points import PointBatch
from sweep.population.settings import PopulationSettings
from sweep.population.simulation.match_tables import matches_at, stack_tables
from sweep.population.simulation.matches import Players
from tests.population.jobs import FIXED

PAYOFFS = np.array([2, -1, 3, 0])  # after CC, CD, DC and DD
SWAPPED = np.array([0, 2, 1, 3])


def payoff_by_numpy(own, other, epsilon, rounds):
    """The strategies are chances of C after each history, with any opening before them."""
    own, other = (epsilon + (1 - 2 * epsilon) * each for each in (own, other))
    nodes = np.arange(64)
    seen = SWAPPED[nodes // 16] * 16 + SWAPPED[nodes // 4 % 4] * 4 + SWAPPED[nodes % 4]
    p, q = own[-64:], other[-64:][seen]
    chain = np.zeros((64, 64))
    for state, chance in enumerate([p * q, p * (1 - q), (1 - p) * q, (1 - p) * (1 - q)]):
        chain[nodes, nodes % 16 * 4 + state] = chance
    if rounds is None:
        balance = np.vstack([np.ones(64), (chain.T - np.eye(64))[1:]])
        return np.linalg.solve(balance, np.eye(64)[0]) @ PAYOFFS[nodes % 4]
    first = np.zeros(64)
    first[[0, 21, 42, 63]] = np.outer([own[0], 1 - own[0]], [other[0], 1 - other[0]]).ravel()
    shares = np.mean([first @ np.linalg.matrix_power(chain, k) for k in range(rounds)], 0)
    return shares @ PAYOFFS[nodes % 4]


@pytest.mark.parametrize(
    ("epsilon", "rounds", "unrolled"),
    [(0.01, None, 40), (0, None, 0), ("none", None, 40), (0.01, 7, 0)],
)
def test_mutants_earn_what_numpy_finds(epsilon, rounds, unrolled, monkeypatch):
    """With no outcomes unrolled, they are summed by the loop that serves many actions."""
    monkeypatch.setattr(sparse, "_MOST_UNROLLED_OUTCOMES", unrolled)
    population = {"size": 10, "steps": 100, "mutants": "uniform"}
    config = FIXED | {"strategies": "memory-three", "epsilon": epsilon, "population": population}
    job, _ = read_config(config | ({"rounds": rounds} if rounds else {}), ())
    settings = job.find(PopulationSettings)
    method = method_of(job, settings)
    (point,) = matches_at(method, PointBatch.at(job, settings, 0, []))
    tables = stack_tables(method, [point], np.zeros(4, int))

    chances = np.random.default_rng(0).random((job.strategies.memory.entry_count, 3, 4))
    chances[:, 0, 0] = chances[:, 0, 0].round()  # as a chain's first resident is pure
    both = np.stack([chances, 1 - chances], 1)
    resident = Players(both[:, :, 0], np.zeros(4, int))
    mutants = Players(both[:, :, 1:], np.zeros((2, 4), int))
    candidate = Players(both[:, :, 1], np.zeros(4, int))
    with jax.enable_x64(True):
        bounds = np.asarray(jax.jit(point.matches.against_resident)(tables, mutants, resident))
        solved = jax.jit(point.matches.of_candidate)(tables, candidate, resident, bounds[:, 0])
        (mr, rm), (mm, *_) = map(np.asarray, solved)

    def payoffs(own, other):
        rate = 0 if epsilon == "none" else epsilon
        pairs = zip(chances[:, own].T, chances[:, other].T, strict=True)
        return np.array([payoff_by_numpy(*pair, rate, rounds) for pair in pairs])

    expected = payoffs(1, 0), payoffs(0, 1), payoffs(1, 1)
    np.testing.assert_allclose([mr, rm, mm], expected, rtol=0, atol=1e-11)
    for step in range(2):
        slack = bounds[0, step] - payoffs(1 + step, 0), payoffs(0, 1 + step) - bounds[1, step]
        assert np.min(slack) > -1e-11
        assert np.median(slack) < 0.05
