"""The definition of an ESS, for one resident against one mutant."""

from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from sweep.algebra.polynomial import Box, Polynomial, largest_exponents, planar, rounded, shifted
from sweep.algebra.reals import Point, sign_at
from sweep.game.game import PayoffTable
from sweep.game.strategies import StrategyClass
from sweep.markov.chains import Chains, Reals
from sweep.markov.exact import Average, ExactChains, Lead, Vector


class Margin(NamedTuple):
    """The resident's payoff less the mutant's, under the ESS condition that decides."""

    condition: int
    difference: Average
    lead: Lead


class Contest:
    """A class of strategies at one error rate, with payoffs in up to two parameters on a box."""

    def __init__(
        self, strategies: StrategyClass, epsilon: Fraction, table: PayoffTable, box: Box
    ) -> None:
        self.strategies = strategies
        self.epsilon = epsilon
        self.table = table.completed()
        self.box = box
        self.monomials = [planar(exponents) for exponents in self.table.monomials]
        self.chains = Chains(strategies, epsilon)
        self.exact = ExactChains.of_payoffs(strategies, epsilon, self.table)
        self.payoff = lru_cache(maxsize=2**12)(self.exact.average)

    def polynomial(self, vector: Vector) -> Polynomial:
        return Polynomial.of(zip(self.monomials, vector, strict=True))

    def on_unit_square(self, vectors: Sequence[Vector]) -> Reals:
        """(vector, power of u, power of v), rounded to one scale, with the box as (0, 1)²."""
        degrees = largest_exponents(self.monomials)
        terms = (zip(self.monomials, vector, strict=True) for vector in vectors)
        return rounded([shifted(each, self.box, degrees) for each in terms])

    def margin(self, resident: int, mutant: int) -> Margin | None:
        """The resident stands where the margin's lead is positive. None for a neutral mutant.

        First condition:  payoff(resident, resident) > payoff(mutant, resident).
        If those are the same function,
        second condition: payoff(resident, mutant) > payoff(mutant, mutant).
        """
        for condition, opponent in ((1, resident), (2, mutant)):
            difference = self.payoff(resident, opponent) - self.payoff(mutant, opponent)
            if lead := difference.lead():
                return Margin(condition, difference, lead)
        return None

    def superiority(self, first: int, second: int) -> Lead | None:
        """Positive where the first strategy earns more in self-play. None if they tie always."""
        return (self.payoff(first, first) - self.payoff(second, second)).lead()

    def efficient_at(self, stable: Sequence[int], point: Point) -> list[int]:
        """Those of the ESSs at a point that no other one beats in self-play."""

        def beats(rival: int, strategy: int) -> bool:
            lead = self.superiority(rival, strategy)
            return lead is not None and sign_at(self.polynomial(lead.vector), point) > 0

        return [each for each in stable if not any(beats(rival, each) for rival in stable)]
