"""A game gives the same answers wherever its parameter lies, and however wide the grid is.

Populations have tests of their own, in population/test_rounding.py.
"""

from fractions import Fraction

import numpy as np
from matplotlib.figure import Figure

import sweep
from tests.commands.reading import matrix_job

# The first action has the share 1 / (2 + (x - 1000)^6) in the mixed equilibrium of both games.
COORDINATION = [["1 + (x - 1000)^6", 0], [0, 1]]
ANTI_COORDINATION = [[0, 1], ["1 + (x - 1000)^6", 0]]
VALUES = [0, 999.5, 1000.1, 1001, 5000]
SHARES = [float(1 / (2 + (Fraction(str(x)) - 1000) ** 6)) for x in VALUES]


def job_of(payoffs, /, **keys):
    return matrix_job(["A", "B"], payoffs, grid={"x": VALUES}, **keys)


MIXED = job_of(ANTI_COORDINATION, stability="mixed")


def test_pair_payoffs(run):
    job = job_of(COORDINATION, payoffs={"epsilon": 0.1})
    played = np.array([[0.9, 0.1], [0.1, 0.9]])
    expected = played @ np.diag([1 + 1e-6, 1]) @ played
    for pairs in (run(job).pairs, sweep.pair_payoffs(job["game"], "unconditional", 0.1)):
        np.testing.assert_allclose(pairs.at(x=1000.1), expected, rtol=1e-14)
        np.testing.assert_allclose(
            pairs.at(x=1000.1, focal=[1], opponents=[1, 0]), expected[1:, ::-1]
        )


def test_basins(run):
    result = run(job_of(COORDINATION, epsilon=0.1, stability="ess", basins={"epsilon": 0.1}))
    # Errors mix the actions, so that a share s of A plays A with the chance 0.1 + 0.8 s.
    np.testing.assert_allclose(result.basin("B")[1:4], (np.array(SHARES[1:4]) - 0.1) / 0.8, 1e-8)


def test_mixed_shares_and_their_curve(run):
    result = run(MIXED)
    found = [result.at(x=x)["mix"]["A + B"]["A"] for x in VALUES]
    np.testing.assert_allclose(found, SHARES, rtol=1e-14)

    axes = Figure().add_subplot()
    sweep.draw(result, "mix", axes)
    x, share = axes.lines[0].get_data()
    assert np.sum(np.abs(x - 1000) < 1) > 100
    np.testing.assert_allclose(share, 1 / (2 + (x - 1000) ** 6), rtol=1e-5)
