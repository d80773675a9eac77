"""How `verify` checks a simulation.

Random numbers belong to the steps, so a replay gives every stored number again, however long the
run. A replay uses the job's own kernel: it finds a wrong value in the file, and without early
rejection a fault of that bound, but no other fault of the kernel.
"""

from collections.abc import Iterator

import numpy as np

from sweep.arrays import Float, Reals
from sweep.population.consistency import (
    ROUNDING,
    known_abundances,
    range_faults,
    self_play_faults,
)
from sweep.population.finite.accuracy import fixation_error
from sweep.population.mean_payoff import mean_needs_mark
from sweep.population.outcome import Mark, Outcome
from sweep.population.simulation.ensemble import Ensemble
from sweep.population.simulation.estimates import MOST_TYPICAL_DEVIATION, rounding_may_show
from sweep.population.simulation.method import CHAINS, Simulation
from sweep.population.verifier import (
    Fault,
    StoredPoints,
    Verifier,
    disagreements,
    faults_where,
)
from sweep.population.verify_plan import Budget

_SLOWDOWN_WITHOUT_REJECTION = 6
_VARIANCE_ROUNDING = 1e-7  # of a standard deviation, since a sum of squares loses half the digits


class SimulationVerifier(Verifier[Simulation]):
    """Replays the chains, and tests what any averages over chains must satisfy."""

    is_independent = False
    description = (
        "by the job's own kernel without early rejection: one mutant at a time, each with its "
        "exact fixation probability"
    )

    @property
    def seconds(self) -> float:
        return _SLOWDOWN_WITHOUT_REJECTION * self.method.cost().seconds

    def inconsistencies(self, stored: StoredPoints) -> Iterator[Fault]:
        yield from range_faults(self.method, stored, stored.payoff_tolerance(ROUNDING))
        datasets, marks = stored.outcome.datasets, stored.outcome.population_mark
        all_steps = CHAINS * self.method.chain_length
        may_show = rounding_may_show(fixation_error(stored.points), all_steps)
        may_show |= mean_needs_mark(stored.points, stored.outcome.mean_payoff)
        expected = np.select([marks == Mark.UNMIXED, may_show], [Mark.UNMIXED, Mark.ROUNDING])
        yield from self.differing_marks(stored, expected)

        steps = CHAINS * (self.method.chain_length - self.method.burn_in)
        for name in sorted({"abundance", "leader_abundance"} & set(datasets)):
            whole_steps = np.rint(datasets[name] * steps) / steps
            is_wrong = ~np.isclose(datasets[name], whole_steps, rtol=1e-15, atol=0)
            yield from faults_where(is_wrong, f"{name} is not a share of the {steps:,} steps")
        for name in datasets:
            if f"{name}_error" in datasets:
                yield from self._error_faults(stored, name)

    def mean_faults(self, stored: StoredPoints) -> Iterator[Fault]:
        if stored.outcome.mean_strategy is None:
            return self_play_faults(stored)
        return _mean_strategy_faults(stored, stored.outcome.mean_strategy)

    def compare(self, stored: StoredPoints, repeated: Outcome) -> Iterator[Fault]:
        """Another device may add the same terms in another order, so rounding is allowed."""
        tolerances = stored.tolerances(ROUNDING, stored.payoff_tolerance(ROUNDING))
        yield from disagreements(stored, repeated, tolerances)
        yield from self.differing_marks(stored, repeated.population_mark)

    def recompute(self, stored: StoredPoints, budget: Budget) -> Iterator[Fault]:
        ensemble = Ensemble(self.method, stored.points, early_rejection=False)
        return self.compare(stored, ensemble.outcome(stored.strategies))

    def _error_faults(self, stored: StoredPoints, name: str) -> Iterator[Fault]:
        """Test the standard errors of one dataset against their formula in `estimates`.

        A trait from `low` to `high` with the mean m has a variance of at most (high - m)(m - low),
        by the Bhatia-Davis inequality. So have the chains' means, and at an unmarked point theirs
        is at most a known part of that. No chain's burn-in is further from m than an end is.

        The error is a seminorm of the trait, which is 0 for a constant. So among shares that sum to
        1, no error exceeds the sum of the others.
        """
        means, errors = (stored.outcome.datasets[each] for each in (name, f"{name}_error"))
        is_payoff = name == "mean_payoff"
        low, high = stored.payoff_range if is_payoff else (0, 1)
        rounding = stored.payoff_tolerance(_VARIANCE_ROUNDING) if is_payoff else _VARIANCE_ROUNDING
        is_unmixed = stored.outcome.population_mark == Mark.UNMIXED
        part = np.where(is_unmixed, 1, MOST_TYPICAL_DEVIATION**2)
        scatter = part * np.maximum((high - means) * (means - low), 0) / (CHAINS - 1)
        burn_in, counted = self.method.burn_in, self.method.chain_length - self.method.burn_in
        excursion = np.maximum(high - means, means - low) * burn_in / (counted * CHAINS)
        is_too_large = errors > np.sqrt(scatter + excursion**2) + rounding
        sentence = f"{name}_error is larger than {name} and population_mark allow"
        yield from faults_where(is_too_large, sentence)
        if not is_payoff:
            excess = 2 * errors.max(axis=-2) - errors.sum(axis=-2)
            sentence = f"{name}_error does not fit shares that sum to 1"
            yield from faults_where(excess > ROUNDING, sentence)


def _mean_strategy_faults(
    stored: StoredPoints, mean_strategy: Float[Reals, "entry action point"]
) -> Iterator[Fault]:
    """Compare the mean chances of probabilistic residents with the abundances.

    Such a resident counts as the pure strategy with its likeliest actions. It gives each of those a
    chance of at least 1/actions, and any other at most 1/2.
    """
    strategies, action_count = stored.points.job.strategies, mean_strategy.shape[1]
    is_wrong = np.zeros(mean_strategy.shape, bool)
    for known in known_abundances(stored):
        pure = strategies.probabilities(known.strategies)
        likeliest = np.tensordot(pure, known.abundances, (0, 0))
        least, most = likeliest / action_count, (1 + likeliest + known.rest) / 2
        means = mean_strategy[..., known.positions]
        is_wrong[..., known.positions] = (means < least - ROUNDING) | (means > most + ROUNDING)
    return faults_where(is_wrong, "mean_strategy does not fit the abundances")
