"""Games of a fixed length against closed forms, and the length as an axis."""

import mpmath
import numpy as np
import pytest

import sweep
from tests.population import slow_population
from tests.slow_machines import SlowMachines
from tests.strategies.classics import DONATION, PATIENT, standard
from tests.strategies.random_jobs import listing

LENGTHS = [1, 2, 3, 64, 201, 65_537, 999_999, 1_000_000]


@pytest.mark.parametrize("rounds", LENGTHS)
def test_closed_forms_without_errors(rounds):
    """TFT and STFT take turns to exploit each other, and STFT begins."""
    odd, even = (rounds + 1) // 2, rounds // 2
    totals = [
        [3 * rounds, 5 * even, rounds - 1],
        [5 * odd, rounds, rounds],
        [rounds + 4, rounds, rounds],
    ]
    pairs = sweep.pair_payoffs("prisoners-dilemma", ["TFT", "STFT", "ALLD"], "none", rounds=rounds)
    np.testing.assert_allclose(pairs.at(), np.divide(totals, rounds), rtol=1e-13)


@pytest.mark.parametrize("epsilon", ["1e-7", "0.01"])
@pytest.mark.parametrize("rounds", LENGTHS)
def test_closed_forms_with_errors(rounds, epsilon):
    """With b = 1 and c = 0, a payoff is how often the opponent cooperates.

    Against itself, TFT cooperates in round t with chance (1 + (1 - 2 epsilon)^t)/2. GRIM means to
    cooperate with ALLC with a chance x that starts at 1 and then becomes (1 - epsilon) times the
    chance epsilon + (1 - 2 epsilon) x that it really did.
    """

    def mean_power(ratio):
        return (1 - ratio**rounds) / (1 - ratio) / rounds

    with mpmath.workdps(50):
        e = mpmath.mpf(epsilon)
        tit_for_tat = (1 + (1 - 2 * e) * mean_power(1 - 2 * e)) / 2
        ratio = (1 - e) * (1 - 2 * e)
        rest = e * (1 - e) / (1 - ratio)
        grim = e + (1 - 2 * e) * (rest + (1 - rest) * mean_power(ratio))
    pairs = sweep.pair_payoffs("donation", ["TFT", "GRIM", "ALLC"], epsilon, rounds=rounds)
    matrix = pairs.at(b=1, c=0)
    assert [matrix[0, 0], matrix[2, 1]] == pytest.approx(
        [float(tit_for_tat), float(grim)], abs=1e-11
    )


@pytest.mark.long
@pytest.mark.parametrize("epsilon", ["none", "1/20"])
def test_the_length_as_an_axis_of_a_population(run, epsilon):
    lengths, benefits = [1, 2, 7, 100], [2, 5]
    solvers = [SlowMachines(DONATION, epsilon, rounds=each) for each in lengths]
    named = standard(solvers[0])
    for slow in solvers:
        slow.strategies = [named["ALLD"], named["TFT"], named["WSLS"], named["Random"], PATIENT]
    config = {"game": "donation", "epsilon": epsilon, "stability": "none"} | listing(solvers[0])
    config |= {"grid": {"rounds": lengths, "b": benefits, "c": 1}, "population": {"size": 20}}
    result = run(config)
    found = np.stack([result.abundance(name) for name in config["strategies"]], axis=-1)
    expected = [
        [slow_population.abundance(slow.matrix((b,)), 20, 1) for b in benefits] for slow in solvers
    ]
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-9)
    assert sweep.verify(result, quiet=True)["faults"] == []
    report = sweep.explain(config, {"rounds": 7, "b": 5})
    assert report["mean_payoff"] == pytest.approx(result.mean_payoff()[2, 1], abs=1e-9)
