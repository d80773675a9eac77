"""Time averages over the second half of an orbit from equal frequencies, and how far to trust them.

The accuracy of 1e-6 is an estimate, and not a proven bound. It rests on three things:

1. The estimated errors of the steps add up to about the tolerance in each half of the time, unless
   the steps are very many (see `orbits.py`). The tolerance is 1.25e-6, or 1e-5 in a large game.
   Those estimates come from formulas of lower order than the step that is taken, so the true errors
   are usually far smaller.
2. An orbit may magnify small errors, which no single step shows. So a twin orbit is followed from a
   perturbed start, with four times the tolerance. If an average of the twin differs by more than
   2e-6, or by more than 1e-4 over the first half, the point is marked as sensitive, and no accuracy
   is claimed for it. In a large game only cycling orbits get a twin.
3. The tests, and `verify` at some points of each result, compare with SciPy at finer tolerances.

The error of the mean payoff is relative to the size of the payoffs, if that is above 1.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import log_softmax

from sweep import kernels, resuming
from sweep.arrays import Bool, Flags, Float, Indices, Int, Reals, Values
from sweep.population.expansion import TYPICAL_ERROR
from sweep.population.replicator.equation import PairMatrix, ReplicatorEquation, sum_matrices
from sweep.population.replicator.integrator import Integrator, TooManySteps
from sweep.population.replicator.method import ACCURACY, LARGE_GAME
from sweep.population.replicator.orbits import (
    OrbitState,
    TimeInterval,
    initial_state,
    select_orbits,
)

_LARGE_GAME_TOLERANCE = 1e-5
_SMALL_GAME_TOLERANCE = _LARGE_GAME_TOLERANCE / 8  # its steps are cheap

_RESTING_DISTANCE = 1e-4
"""The total variation distance within which the last frequencies count as equal to the averages."""
_RESTING_RISE = 1e-2
"""How much a logarithm may rise in the second half, in a population that counts as at rest."""
_CYCLING_PATH = 2.5
"""A frequency that rises and falls just once travels at most twice its range. Cycles go further."""

_TWIN_TOLERANCE_FACTOR = 4
_TWIN_PERTURBATION = 1e-12
_HALFWAY_TWIN_PERTURBATION = 1e-8
"""The twin of a large game starts at half time, since its first half costs as much as a block's."""
_LARGEST_PERTURBATION = 1e-2
_TWIN_FIRST_HALF_GAP = 100 * ACCURACY
"""How far the twin's averages over the first half may differ. They serve only to show a delay."""

_TINY = 1e-300  # in place of a divisor of 0


class TimeAverages(NamedTuple):
    """The averages over the second half of the time at each point, and what is doubtful in them."""

    abundances: Float[Reals, "n point"]
    mean_payoff: Float[Reals, " point"]
    observables: Float[Reals, "observable point"]
    moving: Bool[Flags, " point"]
    """The last frequencies differ from the averages, or some strategy, however rare, is growing."""
    cycling: Bool[Flags, " point"]
    """The population is moving, and mostly back and forth."""
    sensitive: Bool[Flags, " point"]
    """The orbit magnifies errors beyond ACCURACY."""
    unstable: Bool[Flags, " point"]
    """The orbit keeps some strategies exactly equal, and any difference would grow. See `ties`."""


def time_averages(
    equation: ReplicatorEquation[Values],
    payoff_scale: Float[Reals, " point"],
    time: float,
    block_size: int,
    representatives: Int[Indices, " n"] | None = None,
) -> TimeAverages:
    """Follow each lane from equal frequencies, and average from time / 2 to `time`.

    No entry of a point's payoff matrix may be larger than its `payoff_scale`. `block_size` orbits
    run side by side. An orbit that oscillates for too long raises TooManySteps. Strategies that
    have one of `representatives` in common start equal in the twin too.
    """
    is_large = equation.size > LARGE_GAME
    integrator = _integrator(equation, payoff_scale, time, block_size)
    twin_share = 0.1 if is_large else 0.45  # of the work
    with resuming.part("orbit", 1 - twin_share):
        first = _first_half(integrator, np.zeros((equation.size, len(payoff_scale))))
        second = _second_half(integrator, first)
    abundances, mean_payoff, observables = _averages(second)

    distance = np.abs(np.exp(second.logs) - abundances).sum(0) / 2
    largest_rise = (second.logs - first.logs).max(0)
    moving = (distance > _RESTING_DISTANCE) | (largest_rise > _RESTING_RISE)
    ranges = (second.max_frequencies - second.min_frequencies).sum(0)
    cycling = moving & (second.path_length > _CYCLING_PATH * ranges + _RESTING_DISTANCE)

    sensitive = np.zeros(len(payoff_scale), bool)
    twinned = np.flatnonzero(cycling) if is_large else np.arange(len(payoff_scale))
    if len(twinned) > 0:
        with TooManySteps.among(twinned), resuming.part("twin", twin_share):
            sensitive[twinned] = _twin_disagrees(
                integrator.for_lanes(twinned),
                select_orbits(first, twinned),
                select_orbits(second, twinned),
                np.arange(equation.size) if representatives is None else representatives,
            )
    unstable = np.zeros(len(payoff_scale), bool)
    return TimeAverages(abundances, mean_payoff, observables, moving, cycling, sensitive, unstable)


def perturbed_averages(
    equation: ReplicatorEquation[Values],
    payoff_scale: Float[Reals, " point"],
    time: float,
    block_size: int,
) -> Sequence[Reals]:
    """Return the abundances, the mean payoff and the observables from a perturbed start."""
    integrator = _integrator(equation, payoff_scale, time, block_size)
    first = _first_half(integrator, _perturbation(integrator, _TWIN_PERTURBATION))
    return _averages(_second_half(integrator, first))


def averages_differ(
    own: Sequence[Reals], other: Sequence[Reals], payoff_scale: Float[Reals, " point"]
) -> Bool[Flags, " point"]:
    """Return where two orbits' abundances, mean payoffs or observables are too far apart."""
    abundance_gaps, payoff_gap, observable_gaps = map(np.subtract, own, other)
    gaps = np.vstack([abundance_gaps, payoff_gap / np.maximum(payoff_scale, 1), observable_gaps])
    return np.asarray(np.abs(gaps).max(0) > 2 * ACCURACY)


def _integrator(
    equation: ReplicatorEquation[Values],
    payoff_scale: Float[Reals, " point"],
    time: float,
    block_size: int,
) -> Integrator:
    """Return the integrator of the first half of the time."""
    is_large = equation.size > LARGE_GAME
    if is_large:
        equation = _merge_proportional_terms(equation)
    tolerance = _LARGE_GAME_TOLERANCE if is_large else _SMALL_GAME_TOLERANCE
    half = TimeInterval(
        duration=np.array(time / 2),
        with_observables=np.array(False),
        tolerance=np.full(len(payoff_scale), tolerance),
        payoff_scale=np.maximum(payoff_scale, _TINY),
    )
    return Integrator(equation, half, block_size)


def _perturbation(integrator: Integrator, least: float) -> Float[Reals, "n lane"]:
    """Return a change of the logarithms, in a fixed direction that breaks any symmetry.

    Its size is at least the drift that rounded payoffs typically cause in the whole time, since
    that can carry an orbit across the border of a basin.
    """
    interval = integrator.interval
    drift = TYPICAL_ERROR * interval.payoff_scale * 2 * interval.duration
    direction = np.cos(np.arange(integrator.equation.size) ** 2)
    return np.outer(direction, np.clip(drift, least, _LARGEST_PERTURBATION))


def _first_half(integrator: Integrator, logs: Float[Reals, "n lane"]) -> OrbitState[Values]:
    """Follow each lane from these logarithms, which may be off by a common shift."""
    start = log_softmax(logs, axis=0)
    orbits = initial_state(start, len(integrator.equation.observables))
    with resuming.part("first half", 0.5):
        integrator.integrate(orbits)
    return orbits


def _second_half(integrator: Integrator, first: OrbitState[Values]) -> OrbitState[Values]:
    """Go on from the end of the first half, with new integrals that include the observables."""
    orbits = initial_state(first.logs, len(integrator.equation.observables))
    orbits.step[:] = first.step
    interval = integrator.interval._replace(with_observables=np.array(True))
    with resuming.part("second half", 0.5):
        replace(integrator, interval=interval).integrate(orbits)
    return orbits


def _averages(
    orbits: OrbitState[Values],
) -> tuple[Float[Reals, "n point"], Float[Reals, " point"], Float[Reals, "observable point"]]:
    """Return the time averages of the frequencies, the mean payoff and the observables."""
    # Some weights of a step are negative, so an integral of next to nothing can come out below 0.
    frequency_integrals = np.maximum(orbits.frequency_integrals, 0)
    return (
        frequency_integrals / frequency_integrals.sum(0),
        orbits.payoff_integral / orbits.time,
        np.clip(orbits.observable_integrals / orbits.time, 0, 1),
    )


def _twin_disagrees(
    integrator: Integrator,
    first: OrbitState[Values],
    second: OrbitState[Values],
    representatives: Int[Indices, " n"],
) -> Bool[Flags, " point"]:
    """Return whether a perturbed twin of each orbit, with longer steps, gives other averages."""
    size, interval = integrator.equation.size, integrator.interval
    coarser = interval._replace(tolerance=_TWIN_TOLERANCE_FACTOR * interval.tolerance)
    integrator = replace(integrator, interval=coarser)
    if size > LARGE_GAME:
        perturbation = _perturbation(integrator, _HALFWAY_TWIN_PERTURBATION)[representatives]
        twin_first = first._replace(logs=first.logs + perturbation)
    else:
        perturbation = _perturbation(integrator, _TWIN_PERTURBATION)[representatives]
        twin_first = _first_half(integrator, perturbation)
    twin_second = _second_half(integrator, twin_first)

    differ = averages_differ(_averages(second), _averages(twin_second), interval.payoff_scale)
    # From an unstable rest point both may fall the same way, but not at the same time.
    integral_gaps = np.abs(first.frequency_integrals - twin_first.frequency_integrals)
    first_half_gap = integral_gaps.max(0) / interval.duration
    return np.asarray(differ | (first_half_gap > _TWIN_FIRST_HALF_GAP))


def _merge_proportional_terms(equation: ReplicatorEquation[Values]) -> ReplicatorEquation[Values]:
    """Return the same equation with fewer matrices, where weights are in proportion in all lanes.

    If w_k = c w_j, then w_j B_j + w_k B_k = w_j (B_j + c B_k). Along a grid line of the
    crowdsourcing game this leaves two matrices of four, and so halves the number of products. The
    gain in time has not been measured.
    """
    weights = np.asarray(equation.weights)
    groups: dict[int, dict[int, float]] = {}  # for each j, the factor c of each k
    for k, row in enumerate(weights):
        for j, factors in groups.items():
            factor = row @ weights[j] / max(weights[j] @ weights[j], _TINY)
            if np.allclose(row, factor * weights[j], rtol=1e-15 * len(row), atol=0):  # rounding
                factors[k] = factor
                break
        else:
            groups[k] = {k: 1.0}

    def merge(factors: dict[int, float]) -> PairMatrix:
        matrices = tuple(equation.basis[k] for k in factors)
        if len(matrices) == 1:
            return matrices[0]
        total = sum_matrices(matrices, np.array(list(factors.values())))
        on_device: PairMatrix = kernels.on_device(total)
        return on_device

    basis = tuple(map(merge, groups.values()))
    return equation._replace(basis=basis, weights=equation.weights[np.array(list(groups))])
