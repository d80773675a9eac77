"""Means over the second half of the time, from an even mix, and how far each can be trusted."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import log_softmax

from sweep import kernels
from sweep.arrays import Bool, Flags, Float, Reals, Values
from sweep.population.replicator.equation import Equation, Matrix, combine
from sweep.population.replicator.legs import Course, EndlessOrbit, starting, taken
from sweep.population.replicator.method import ACCURACY, LARGE
from sweep.population.replicator.orbits import Leg, Orbits

TOLERANCE = 1e-5
"""For the errors of the lower order that the steps estimate. The true ones are far smaller."""

_AT_REST = 1e-4  # how far the last shares may be from their means
_RISING = 1e-2  # how much a logarithm may rise in the second half
_NUDGE = 1e-12
_LATE_NUDGE = 1e-8


class Means(NamedTuple):
    shares: Float[Reals, "n point"]
    payoff: Float[Reals, " point"]
    measures: Float[Reals, "measure point"]
    moving: Bool[Flags, " point"]
    cycling: Bool[Flags, " point"]
    """Moving, and mostly back and forth."""
    sensitive: Bool[Flags, " point"]
    """The orbit magnifies errors beyond ACCURACY."""


@dataclass(frozen=True)
class Dynamics:
    time: float
    width: int
    """How many orbits run side by side."""
    tolerance: float = TOLERANCE
    """For a large game. A small one can afford an eighth of it."""

    def means(self, equation: Equation[Values], scale: Float[Reals, " point"]) -> Means:
        """No entry of a point's payoff matrix is larger than its `scale`."""
        size, count = equation.size, len(scale)
        tolerance = np.full(count, self.tolerance if size > LARGE else self.tolerance / 8)
        leg = Leg(np.array(self.time / 2), np.array(False), tolerance, np.maximum(scale, 1e-300))
        course = Course(_fewest(equation) if size > LARGE else equation, leg, self.width)
        first = _first_half(course, np.zeros(size))
        second = _second_half(course, first.logs, first.step)
        shares, payoff, measured = self._averages(second)

        moving = np.abs(np.exp(second.logs) - shares).sum(0) > 2 * _AT_REST
        moving |= (second.logs - first.logs).max(0) > _RISING
        # In a mere succession each share rises and falls once, and so travels twice its range.
        cycling = moving & (second.travelled > 2.5 * (second.most - second.least).sum(0) + _AT_REST)

        sensitive = np.zeros(count, bool)
        if (doubted := np.flatnonzero(cycling | (size <= LARGE))).size:
            halves = taken(first, doubted), taken(second, doubted)
            try:
                sensitive[doubted] = self._strays(course.of(doubted), *halves)
            except EndlessOrbit as endless:
                raise EndlessOrbit(doubted[endless.lane], endless.reach) from None
        return Means(shares, payoff, measured, moving, cycling, sensitive)

    def _strays(
        self, course: Course, first: Orbits[Values], second: Orbits[Values]
    ) -> Bool[Flags, " point"]:
        """Whether a twin of each orbit, nudged and with longer steps, gives other means."""
        size, scale = course.equation.size, np.maximum(course.leg.scale, 1)
        course = replace(course, leg=course.leg._replace(tolerance=4 * course.leg.tolerance))
        direction = np.cos(np.arange(size) ** 2)
        if size > LARGE:  # the first half would cost as much as for a whole batch
            early = first._replace(logs=first.logs + _LATE_NUDGE * direction[:, None])
        else:
            early = _first_half(course, _NUDGE * direction)
        late = _second_half(course, early.logs, early.step)
        shares, payoff, measured = map(np.subtract, self._averages(second), self._averages(late))
        gap = np.abs(np.vstack([shares, payoff / scale, measured])).max(0)
        # From an unstable rest point both may fall the same way, but not at the same time.
        delay = np.abs(first.spent - early.spent).max(0) / (self.time / 2)
        return np.asarray((gap > 2 * ACCURACY) | (delay > 100 * ACCURACY))

    def _averages(self, orbits: Orbits[Values]) -> tuple[Reals, Reals, Reals]:
        # Some weights of a step are negative, so a share of next to nothing can come out below 0.
        spent, half = np.maximum(orbits.spent, 0), self.time / 2
        return spent / spent.sum(0), orbits.earned / half, np.clip(orbits.measures / half, 0, 1)


def _first_half(course: Course, logs: Float[Reals, " n"]) -> Orbits[Values]:
    each = np.tile(log_softmax(logs)[:, None], len(course.leg.scale))
    orbits = starting(each, len(course.equation.measures))
    course.finish(orbits)
    return orbits


def _second_half(
    course: Course, logs: Float[Reals, "n point"], step: Float[Reals, " point"]
) -> Orbits[Values]:
    orbits = starting(logs, len(course.equation.measures))._replace(step=step.copy())
    replace(course, leg=course.leg._replace(measuring=np.array(True))).finish(orbits)
    return orbits


def _fewest(equation: Equation[Values]) -> Equation[Values]:
    """With matrices merged if their weights are in proportion at every point, as along a line."""
    weights, groups = np.asarray(equation.weights), dict[int, dict[int, float]]()
    for n, own in enumerate(weights):
        for first, factors in groups.items():
            factor = own @ weights[first] / max(weights[first] @ weights[first], 1e-300)
            if np.allclose(own, factor * weights[first], rtol=1e-15 * len(own), atol=0):
                factors[n] = factor
                break
        else:
            groups[n] = {n: 1.0}

    def merged(factors: dict[int, float]) -> Matrix:
        parts = tuple(equation.basis[n] for n in factors)
        if len(parts) == 1:
            return parts[0]
        matrix: Matrix = kernels.on_device(combine(parts, np.array(list(factors.values()))))
        return matrix

    basis = tuple(map(merged, groups.values()))
    return equation._replace(basis=basis, weights=equation.weights[np.array(list(groups))])
