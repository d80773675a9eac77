"""For `verify`: following one orbit with SciPy, among all strategies.

The equation, its integration and the time averages share no code with the run. The averages are
gathered step by step, so memory does not grow with the time.
"""

import warnings
from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy.integrate import BDF, DOP853, LSODA, OdeSolver
from scipy.special import log_softmax, softmax

from sweep import stopping
from sweep.arrays import Float, Indices, Int, Reals
from sweep.errors import RunError
from sweep.population.replicator.method import LARGE_GAME

_GAUSS_POINTS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(5)
"""Gauss-Legendre quadrature on [-1, 1], which is applied to each of SciPy's steps."""

_STIFF_SPAN = 1e5
"""An orbit that lasts this many times its shortest time scale is likely to be stiff."""

_STEPS_IN_MEMORY = 256
_EQUAL_PAYOFFS = 1e-12  # relative to the largest


class SecondHalf(NamedTuple):
    """An orbit x from half of the time to its end."""

    abundances: Float[Reals, " n"]
    """The time average of x."""
    pair_shares: Float[Reals, "n n"]
    """The time average of x_i x_j."""
    distance: float
    """The total variation distance between the last x and the average."""
    rise: float
    """The most by which the logarithm of any x_i grew."""
    path_length: float
    """The sum over i of how far x_i went up and down."""
    ranges: float
    """The sum over i of the greatest x_i less the least."""


class _SolverFailed(Exception):
    """One of SciPy's methods gave up, for the reason given."""


def second_half(
    matrix: Float[Reals, "n n"],
    time: float,
    mutation: float,
    start: Float[Reals, " n"],
    groups: Int[Indices, " n"],
    least_tolerance: float = 0,
) -> SecondHalf:
    """Integrate the logarithms of the frequencies from `start`, up to a common shift.

    Strategies with the same number in `groups` are kept equal, by following only the first.
    """
    size = len(matrix)
    _, followed = np.unique(groups, return_index=True)
    rows = matrix[followed] if len(followed) < size else matrix

    def growth(_: float, logs: Float[Reals, " group"]) -> Float[Reals, " group"]:
        weights = np.exp(logs - logs.max())[groups]
        frequencies = weights / weights.sum()
        fitness = rows @ frequencies
        net_mutation = mutation * (1 / size / np.maximum(frequencies[followed], 1e-300) - 1)
        return np.asarray(fitness - frequencies @ fitness[groups] + net_mutation)

    span = (np.abs(matrix).max() + mutation) * time  # the time, in units of the shortest time scale
    if size > LARGE_GAME and span < _STIFF_SPAN:
        first_choice = (DOP853, 1e-10)  # LSODA might factorise the whole matrix
    else:
        # With a finer tolerance over a long span, it would chase rounding errors.
        first_choice = (LSODA, np.clip(1e-17 * span, 1e-12, 1e-8))
    for method, finest in (first_choice, (BDF, 1e-9)):
        tolerance = max(finest, least_tolerance)
        options = {"rtol": tolerance, "atol": tolerance, "first_step": time / (1 + 100 * span)}
        try:
            with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
                return _summarise(method(growth, 0, start[followed], time, **options), groups)
        except _SolverFailed as error:
            reason = str(error)
    raise RunError(f"SciPy cannot follow an orbit, so it cannot be verified: {reason}")


def equal_groups(matrix: Float[Reals, "n n"]) -> Int[Indices, " n"]:
    """Number the groups of strategies that stay equal from an even start.

    They are the coarsest equitable partition: all of a group earn the same total against each
    group. It is found by splitting groups until none splits.
    """
    size = len(matrix)
    tolerance = _EQUAL_PAYOFFS * size * np.abs(matrix).max()
    groups, count = np.zeros(size, np.int64), 0
    while count <= groups.max():
        count = int(groups.max()) + 1
        for totals in [matrix[:, groups == group].sum(axis=1) for group in range(count)]:
            order = np.lexsort((totals, groups))
            begins_group = (np.diff(totals[order]) > tolerance) | (np.diff(groups[order]) > 0)
            groups[order] = np.r_[0, begins_group.cumsum()]
    return groups


def _summarise(solver: OdeSolver, groups: Int[Indices, " n"]) -> SecondHalf:
    """Run a solver to its end, and sum over the second half of its steps."""
    half = solver.t_bound / 2
    while solver.t <= half:
        _step(solver)
    first_logs = log_softmax(solver.dense_output()(half)[groups])

    last = least = greatest = np.exp(first_logs)
    abundances, pair_shares = np.zeros(len(groups)), np.zeros((len(groups), len(groups)))
    path_length = 0.0
    steps = _remaining_steps(solver)
    while some_steps := list(islice(steps, _STEPS_IN_MEMORY)):
        logs, weights = [], []
        for start, end, interpolant in some_steps:
            length = end - max(start, half)
            logs.append(interpolant(end + length * (_GAUSS_POINTS - 1) / 2))
            weights.append(length * _GAUSS_WEIGHTS / solver.t_bound)
        frequencies = softmax(np.hstack(logs)[groups], axis=0)
        weighted = frequencies * np.hstack(weights)
        abundances += weighted.sum(axis=1)
        pair_shares += weighted @ frequencies.T
        path_length += np.abs(np.diff(frequencies, prepend=last[:, None])).sum()
        least = np.minimum(least, frequencies.min(axis=1))
        greatest = np.maximum(greatest, frequencies.max(axis=1))
        last = frequencies[:, -1]

    last_logs = log_softmax(solver.y[groups])
    return SecondHalf(
        abundances,
        pair_shares,
        distance=float(np.abs(np.exp(last_logs) - abundances).sum() / 2),
        rise=float((last_logs - first_logs).max()),
        path_length=float(path_length),
        ranges=float((greatest - least).sum()),
    )


def _remaining_steps(solver: OdeSolver) -> Iterator[tuple[float, float, Callable[[Reals], Reals]]]:
    """Yield the start, the end and the interpolant of the last step and of each further one."""
    yield solver.t_old, solver.t, solver.dense_output()
    while solver.status == "running":
        _step(solver)
        yield solver.t_old, solver.t, solver.dense_output()


def _step(solver: OdeSolver) -> None:
    stopping.check()
    reason = solver.step()
    if solver.status == "failed":
        raise _SolverFailed(reason)
