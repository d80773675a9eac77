"""Means over the second half of the time, from an even mix, and how far each can be trusted."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import log_softmax

from sweep import kernels
from sweep.arrays import Bool, Flags, Float, Reals, Values
from sweep.population.replicator.equation import Equation, Matrix, combine, of_lanes
from sweep.population.replicator.legs import Course, EndlessOrbit, starting
from sweep.population.replicator.method import ACCURACY, LARGE
from sweep.population.replicator.orbits import Leg, Orbits

TOLERANCE = 1e-5
"""For the errors of the lower order that the steps estimate. The true ones are far smaller."""

_AT_REST = 1e-4  # how far the last shares may be from their means
_RISING = 1e-2  # how much a logarithm may rise in the second half
_NUDGE = 1e-12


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
        if size > LARGE:
            equation = _fewest(equation)
        tolerance = self.tolerance if size > LARGE else self.tolerance / 8
        scale = np.maximum(scale, 1e-300)
        first, second = self._halves(equation, scale, np.zeros(size), tolerance)
        shares, payoff, measured = self._averages(second)

        last = np.exp(second.logs)
        moving = np.abs(last - shares).sum(0) > 2 * _AT_REST
        moving |= (second.logs - first.logs).max(0) > _RISING
        # In a mere succession each share rises and falls once, and so travels twice its range.
        cycling = moving & (second.travelled > 2.5 * (second.most - second.least).sum(0) + _AT_REST)

        # A second orbit, nudged and with other steps, shows what becomes of small errors.
        sensitive = np.zeros(count, bool)
        if (doubted := np.flatnonzero(cycling | (size <= LARGE))).size:
            nudge = _NUDGE * np.cos(np.arange(size) ** 2)
            try:
                twins = self._halves(
                    of_lanes(equation, doubted), scale[doubted], nudge, 4 * tolerance
                )
            except EndlessOrbit as endless:
                raise EndlessOrbit(doubted[endless.lane], endless.reach) from None
            again = self._averages(twins[1])
            gaps = [
                np.abs(a[..., doubted] - b)
                for a, b in zip((shares, payoff, measured), again, strict=True)
            ]
            gap = np.vstack([gaps[0], gaps[1] / np.maximum(scale[doubted], 1), gaps[2]]).max(0)
            # From an unstable rest point both may fall the same way, but not at the same time.
            delay = np.abs(first.spent[:, doubted] - twins[0].spent).max(0) / (self.time / 2)
            sensitive[doubted] = (gap > 2 * ACCURACY) | (delay > 100 * ACCURACY)
        return Means(shares, payoff, measured, moving, cycling, sensitive)

    def _halves(
        self,
        equation: Equation[Values],
        scale: Float[Reals, " point"],
        logs: Float[Reals, " n"],
        tolerance: float,
    ) -> tuple[Orbits[Values], Orbits[Values]]:
        first = starting(np.tile(log_softmax(logs)[:, None], len(scale)), len(equation.measures))
        leg = Leg(np.array(self.time / 2), np.array(False), np.full(len(scale), tolerance), scale)
        Course(equation, leg, self.width).finish(first)
        second = starting(first.logs, len(equation.measures))._replace(step=first.step.copy())
        Course(equation, leg._replace(measuring=np.array(True)), self.width).finish(second)
        return first, second

    def _averages(self, orbits: Orbits[Values]) -> tuple[Reals, Reals, Reals]:
        # Some weights of a step are negative, so a share of next to nothing can come out below 0.
        spent, half = np.maximum(orbits.spent, 0), self.time / 2
        return spent / spent.sum(0), orbits.earned / half, np.clip(orbits.measures / half, 0, 1)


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
