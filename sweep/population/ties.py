"""When two abundances are too close to say which is the larger.

Ties are not stored, but found from the datasets whenever a result is read.

The exact chain and the replicator state an accuracy for each abundance. Two abundances tie if they
differ by at most twice that.

In a simulation, abundances a and b tie if they differ by at most three standard errors. Only the
means have a stored standard error, so the variance of a - b is estimated. If the two were equally
abundant, and k independent residents had been seen, it would be (a + b)/k.

- A mean frequency m with the standard error e is as precise as one from k = m (1 - m)/e^2
  independent draws. The smallest such k is used. Where each strategy is one action, the abundances
  are those frequencies, and nothing more is needed.
- Elsewhere, strategies that play alike can take turns by drift, and no mean shows that. Each of n
  strategies arises T/n times in T steps, and then takes over a population of N with probability
  1/N. Stays of exponential length give its abundance a relative variance of 2 n N/T, so a - b has
  the variance (a + b)^2 n N/T. The larger of the two estimates is used.
- The chains are independent, so k is at least their number. That caps both estimates.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sweep.arrays import Bool, Flags, Float, Reals, Values
from sweep.model.strategies.sets import StrategyClass
from sweep.population.finite import method as exact_chain
from sweep.population.method import Method
from sweep.population.outcome import dataset_axes
from sweep.population.replicator import method as replicator
from sweep.population.simulation.method import CHAINS, Simulation

_STANDARD_ERRORS = 3
_LEAST_VARIANCE = 1e-12  # of a frequency; below it, the standard error is only rounding


@dataclass(frozen=True)
class TieRule:
    """Decides which abundances tie, at each of some points."""

    method: Method
    read: Callable[[str], Values]
    """It returns a dataset at those points."""
    size: Reals
    """The size of the population at each. Only a simulation needs it."""

    def ties(
        self, abundances: Float[Reals, "strategy *point"], reference: Float[Reals, "*point"]
    ) -> Bool[Flags, "strategy *point"]:
        """Return which abundances cannot be told from the reference at their point."""
        margin: Reals | float = 2 * _accuracy(self.method)
        if isinstance(self.method, Simulation):
            variance = self._variance_of_difference(self.method, abundances + reference)
            margin = _STANDARD_ERRORS * np.sqrt(variance)
        return np.asarray(np.abs(abundances - reference) <= margin)

    def _variance_of_difference(
        self, method: Simulation, total: Float[Reals, "strategy *point"]
    ) -> Float[Reals, "strategy *point"]:
        """Estimate the variance of a - b from the total a + b, as the module's docstring says."""
        strategies = method.job.strategies
        variance = total * self._reciprocal_of_draws()
        are_actions = (
            isinstance(strategies, StrategyClass)
            and strategies.memory.entry_count == 1
            and not method.settings.continuous
        )
        if not are_actions:
            steps = CHAINS * (method.chain_length - method.burn_in)
            variance = np.maximum(variance, total**2 * strategies.size * self.size / steps)
        return np.asarray(np.minimum(variance, total / CHAINS))

    def _reciprocal_of_draws(self) -> Reals:
        """Return the largest e^2/(m (1 - m)) of any mean frequency, at each point."""
        datasets = dataset_axes(self.method.job, self.method.settings)
        largest = []
        for name in ("mean_action", "mean_environment", "mean_strategy"):
            if name in datasets:
                means, errors = self.read(name), self.read(f"{name}_error")
                ratios = errors**2 / np.maximum(means * (1 - means), _LEAST_VARIANCE)
                largest.append(ratios.max(axis=tuple(range(len(datasets[name])))))
        return np.asarray(np.max(largest, axis=0))


def tie_margin_text(method: Method) -> str:
    """Return the words that say how close a tie is, beginning with "within"."""
    if isinstance(method, Simulation):
        return "within three estimated standard errors"
    return f"within the accuracy of 1e{round(np.log10(_accuracy(method)))}"


def _accuracy(method: Method) -> float:
    return replicator.ACCURACY if method.settings.infinite else exact_chain.ACCURACY
