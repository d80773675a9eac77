"""For `verify`: orbits by SciPy, one at a time, with every strategy in every product."""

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
from sweep.population.replicator.method import ACCURACY, LARGE

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)


def recheck(points: PointBatch, members: Indices, stored: Outcome) -> list[str]:
    job = points.job
    found = [_means(points, point) for point in range(len(points))]
    shares, means = (np.transpose(part) for part in zip(*found, strict=True))
    marks = stored.population_mark
    again = Outcome.from_abundances(shares, means, members, marks, len(job.game.actions))
    allowed = np.where(marks == Mark.SENSITIVE, np.inf, 2 * ACCURACY)
    scale = np.maximum(payoffs.payoff_scale(job, points), 1)
    tolerance = dict.fromkeys(stored.datasets, allowed) | {"mean_payoff": allowed * scale}
    return disagreements(stored, again, tolerance)


def _means(points: PointBatch, point: int) -> tuple[Float[Reals, " n"], Float[Reals, " column"]]:
    job, exact = points.job, points.exact_point(point)
    chains, everyone = FloatChains(job.play(points.layer).at(exact)), np.arange(job.strategies.size)
    paid = chains.rewards(job.stage_payoffs.at(exact).coefficients)
    (matrix,) = chains.tensor(paid, everyone, everyone)
    shares, weights = _orbit(matrix, float(points.settings.time), float(points.settings.mutation))

    def mean(pairs: Float[Reals, "n n"]) -> float:
        return float(((pairs @ shares) * shares).sum(0) @ weights)

    others = np.moveaxis(
        payoffs.observable_rewards(job, chains)[..., len(job.stage_payoffs.monomials) :], -1, 0
    )
    rates = [mean(chains.tensor(each[..., None], everyone, everyone)[0]) for each in others]
    return shares @ weights, np.array([mean(matrix), *rates])


def _orbit(
    matrix: Float[Reals, "n n"], time: float, mutation: float
) -> tuple[Float[Reals, "n node"], Float[Reals, " node"]]:
    """Shares at the nodes of a quadrature over the second half of the time, and its weights."""
    size = len(matrix)

    def growth(_: float, logs: Float[Reals, " n"]) -> Float[Reals, " n"]:
        shares = softmax(logs)
        earned = matrix @ shares
        inflow = mutation * (1 / size / np.maximum(shares, 1e-300) - 1)
        return np.asarray(earned - shares @ earned + inflow)

    # LSODA copes with stiffness, but then factorises the whole matrix.
    pace = (np.abs(matrix).max() + mutation) * time
    finest = np.clip(1e-17 * pace, 1e-12, 1e-8)  # below which it would chase rounding errors
    first = ("DOP853", 1e-10) if size > LARGE and pace < 1e5 else ("LSODA", finest)
    for method, tolerance in (first, ("BDF", 1e-9)):
        options = {"rtol": tolerance, "atol": tolerance, "first_step": time / (1 + 100 * pace)}
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            orbit = solve_ivp(
                growth, (0, time), np.zeros(size), method, dense_output=True, **options
            )
        if orbit.success:
            break
    else:
        raise RunError(f"SciPy cannot follow an orbit, so it stays unchecked: {orbit.message}")
    ends = np.r_[time / 2, orbit.t[orbit.t > time / 2]]
    lengths = np.diff(ends)[:, None]
    times = ends[:-1, None] + lengths * (_NODES + 1) / 2
    return softmax(orbit.sol(times.ravel()), axis=0), (lengths * _WEIGHTS / time).ravel()
