"""For `verify`: integrating orbits with SciPy, one at a time and among all strategies.

Only the pairs' Markov chains are solved as in the run. The equation, its integration and the time
averages share no code with it.
"""

import warnings

import numpy as np
from scipy.integrate import solve_ivp
from scipy.special import softmax

from sweep.arrays import Float, Indices, Reals
from sweep.errors import RunError
from sweep.model.markov.float_chains import FloatChains
from sweep.population import payoffs
from sweep.population.outcome import Mark, Outcome, disagreements
from sweep.population.points import PointBatch
from sweep.population.replicator.method import ACCURACY, LARGE_GAME

_GAUSS_POINTS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(5)
"""Gauss-Legendre quadrature on [-1, 1], which is applied to each of SciPy's steps."""

_STIFF_SPAN = 1e5
"""An orbit that lasts this many times its shortest time scale is likely to be stiff."""


def compare_with_scipy(points: PointBatch, members: Indices, stored: Outcome) -> list[str]:
    """Return a sentence for each stored average that is more than 2e-6 from SciPy's.

    For the mean payoff, that is relative to the payoffs if they exceed 1. At a point that is marked
    as sensitive, any difference is allowed.
    """
    job = points.job
    by_point = [_time_averages(points, position) for position in range(len(points))]
    abundances, means = (np.transpose(part) for part in zip(*by_point, strict=True))
    marks = stored.population_mark
    expected = Outcome.from_abundances(abundances, means, members, marks, job.strategies)
    allowed = np.where(np.isin(marks, [Mark.SENSITIVE, Mark.ROUNDING]), np.inf, 2 * ACCURACY)
    tolerances = dict.fromkeys(stored.datasets, allowed)
    tolerances["mean_payoff"] = allowed * np.maximum(payoffs.payoff_scale(job, points), 1)
    return disagreements(stored, expected, tolerances)


def _time_averages(
    points: PointBatch, position: int
) -> tuple[Float[Reals, " n"], Float[Reals, " column"]]:
    """Return one point's abundances, and its means of the payoff, actions and environments."""
    job, settings = points.job, points.settings
    point = points.exact_point(position)
    play = job.play(points.layer)
    everyone = np.arange(job.strategies.size)
    matrix = payoffs.payoffs_among(points, everyone, position)
    frequencies, weights = _second_half(matrix, float(settings.time), float(settings.mutation))

    def average(pair_values: Float[Reals, "n n"]) -> float:
        return float(((pair_values @ frequencies) * frequencies).sum(0) @ weights)

    means = [points.payoffs.offset[position] + average(matrix)]
    chains = FloatChains(play.at(point))
    rewards = payoffs.event_rewards(job, chains)
    for column in range(rewards.shape[-1]):
        (pair_values,) = chains.tensor(rewards[..., column, None], everyone, everyone)
        means.append(average(pair_values))
    return frequencies @ weights, np.array(means)


def _second_half(
    matrix: Float[Reals, "n n"], time: float, mutation: float
) -> tuple[Float[Reals, "n sample"], Float[Reals, " sample"]]:
    """Return the frequencies at many times from time / 2 to `time`, and weights to average them."""
    size = len(matrix)

    def growth(_: float, logs: Float[Reals, " n"]) -> Float[Reals, " n"]:
        frequencies = softmax(logs)
        fitness = matrix @ frequencies
        net_mutation = mutation * (1 / size / np.maximum(frequencies, 1e-300) - 1)
        return np.asarray(fitness - frequencies @ fitness + net_mutation)

    span = (np.abs(matrix).max() + mutation) * time  # the time, in units of the shortest time scale
    if size > LARGE_GAME and span < _STIFF_SPAN:
        first_choice = ("DOP853", 1e-10)  # LSODA might factorise the whole matrix
    else:
        # With a finer tolerance over a long span, it would chase rounding errors.
        first_choice = ("LSODA", np.clip(1e-17 * span, 1e-12, 1e-8))
    for method, tolerance in (first_choice, ("BDF", 1e-9)):
        options = {"rtol": tolerance, "atol": tolerance, "first_step": time / (1 + 100 * span)}
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            orbit = solve_ivp(
                growth, (0, time), np.zeros(size), method, dense_output=True, **options
            )
        if orbit.success:
            break
    else:
        raise RunError(f"SciPy cannot follow an orbit, so it cannot be verified: {orbit.message}")

    step_ends = np.r_[time / 2, orbit.t[orbit.t > time / 2]]
    steps = np.diff(step_ends)[:, None]
    times = step_ends[:-1, None] + steps * (_GAUSS_POINTS + 1) / 2
    return softmax(orbit.sol(times.ravel()), axis=0), (steps * _GAUSS_WEIGHTS / time).ravel()
