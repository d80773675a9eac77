"""The definition of an ESS and of a Nash equilibrium, for one resident against one mutant."""

from collections.abc import Sequence
from fractions import Fraction
from functools import cache, cached_property, lru_cache
from typing import TYPE_CHECKING, NamedTuple

from sweep.algebra.polynomial import Box, Polynomial, largest_exponents, rounded, shifted
from sweep.algebra.simplify import freed
from sweep.algebra.text import fraction
from sweep.arrays import Float, Reals
from sweep.model.game.table import Table
from sweep.model.markov.averages import Average, Lead, Term, Vector, primitive
from sweep.model.markov.exact import ExactPayoffs, Plan
from sweep.model.play import Play

if TYPE_CHECKING:
    from sweep.model.markov.chains import Chains

_TERMS = 8


class Margin(NamedTuple):
    """The resident's payoff less the mutant's, under the ESS condition that decides."""

    condition: int
    difference: Average
    lead: Lead


class Contest:
    """One kind of play, with payoffs in up to two parameters on a box."""

    def __init__(self, play: Play, table: Table, box: Box, nash: bool = False) -> None:
        self.play = play
        self.strategies = play.strategies
        self.table = table if play.variables else table.completed()
        self.box = box
        self.nash = nash
        self.inside: list[Fraction] = [fraction(low + high) / 2 for low, high in box]
        self.exact = ExactPayoffs(play, self.table, self.inside)
        self.monomials = self.exact.monomials
        self._self_play = cache(lambda strategy: self.exact.plan(strategy, strategy))
        self._first_terms = cache(self._terms_of)
        self._polynomial = lru_cache(maxsize=2**12)(self.polynomial)
        self._difference = lru_cache(maxsize=2**12 if play.visits_all else 2**17)(self._between)

    @cached_property
    def chains(self) -> "Chains":
        from sweep.model.markov.chains import Chains  # not every search needs JAX

        return Chains(self.play)

    def polynomial(self, vector: Vector, tidy: bool = True) -> Polynomial:
        """Where the chain depends on an axis, `tidy` drops factors that keep one sign."""
        whole = Polynomial.of(zip(self.monomials, vector, strict=False))
        return freed(whole, self.box) if tidy and self.play.variables else whole

    def on_unit_square(self, vectors: Sequence[Vector]) -> Float[Reals, "vector u v"]:
        """Coefficients of powers of u and v, rounded to one scale, with the box as (0, 1)²."""
        degrees = largest_exponents(self.monomials)
        terms = (zip(self.monomials, vector, strict=True) for vector in vectors)
        return rounded([shifted(each, self.box, degrees) for each in terms])

    def margin(self, resident: int, mutant: int) -> Margin | None:
        """The resident stands where the margin's lead is positive.

        First condition:  payoff(resident, resident) > payoff(mutant, resident).
        If those are the same function,
        second condition: payoff(resident, mutant) > payoff(mutant, mutant).

        None for a neutral mutant, which an ESS cannot have. Nash asks only the first condition,
        and allows one.
        """
        plan = self.exact.plan
        for condition, opponent in ((1, resident), (2, mutant))[: 1 if self.nash else 2]:
            difference, lead = self._difference(plan(resident, opponent), plan(mutant, opponent))
            if lead:
                return Margin(condition, difference, lead)
        return None

    def superiority(self, first: int, second: int) -> Polynomial | None:
        """Positive where the first strategy earns more in self-play. None if they tie always."""
        # Many residents share their first terms, and the first that differ are the lead.
        for own, other in zip(self._first_terms(first), self._first_terms(second), strict=True):
            if own != other:
                return self._ahead_by(own, other)
        lead = self._difference(self._self_play(first), self._self_play(second))[1]
        return lead and self.polynomial(lead.vector)

    def _terms_of(self, strategy: int) -> list[Term]:
        """Of the payoff in self-play, unless they would be ratios of polynomials."""
        if self.play.variables:
            return []
        average = self.exact.average_of(self._self_play(strategy))
        return average.first_terms(_TERMS if self.play.in_limit else 1)

    def _ahead_by(self, own: Term, other: Term) -> Polynomial:
        pairs = zip(own.vector, other.vector, strict=True)
        return self._polynomial(primitive([x * other.scale - y * own.scale for x, y in pairs]))

    def _between(self, first: Plan, second: Plan) -> tuple[Average, Lead | None]:
        difference = self.exact.average_of(first) - self.exact.average_of(second)
        return difference, self.exact.lead(difference)
