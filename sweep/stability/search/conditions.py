"""The definition of an ESS and of a Nash equilibrium, for one resident against one mutant."""

from collections.abc import Sequence
from fractions import Fraction
from functools import cache, cached_property, lru_cache
from typing import TYPE_CHECKING, NamedTuple

from sweep.algebra.polynomial import (
    Box,
    Polynomial,
    largest_exponents,
    normalised_floats,
    unit_square_coefficients,
)
from sweep.algebra.simplify import drop_fixed_sign_factors
from sweep.algebra.text import to_fraction
from sweep.arrays import Float, Reals
from sweep.model.game.table import CoefficientTable
from sweep.model.markov.averages import ExactLeadingTerm, Vector
from sweep.model.markov.exact_chains import ExactPayoffs, PairChain
from sweep.model.play import Play

if TYPE_CHECKING:
    from sweep.model.markov.float_chains import FloatChains


class Margin(NamedTuple):
    """The resident's payoff less the mutant's, under the ESS condition that decides."""

    condition: int
    plans: tuple[PairChain, PairChain]
    lead: ExactLeadingTerm


class EssConditions:
    """One kind of play, with payoffs in up to two parameters on a box."""

    def __init__(self, play: Play, table: CoefficientTable, box: Box, nash: bool = False) -> None:
        self.play = play
        self.strategies = play.strategies
        self.table = table if play.chain_axes else table.with_all_divisors()
        self.box = box
        self.nash = nash
        self.inside: list[Fraction] = [to_fraction(low + high) / 2 for low, high in box]
        self.exact = ExactPayoffs(play, self.table, self.inside)
        self.monomials = self.exact.monomials
        self._self_play = cache(lambda strategy: self.exact.pair_chain(strategy, strategy))
        self._polynomial = lru_cache(maxsize=2**12)(self.polynomial)

    @cached_property
    def chains(self) -> "FloatChains":
        from sweep.model.markov.float_chains import FloatChains  # not every search needs JAX

        return FloatChains(self.play)

    def polynomial(self, vector: Vector, tidy: bool = True) -> Polynomial:
        """Where the chain depends on an axis, `tidy` drops factors that keep one sign."""
        whole = Polynomial.of(zip(self.monomials, vector, strict=False))
        return drop_fixed_sign_factors(whole, self.box) if tidy and self.play.chain_axes else whole

    def on_unit_square(self, vectors: Sequence[Vector]) -> Float[Reals, "vector u v"]:
        """Coefficients of powers of u and v, rounded to one scale, with the box as (0, 1)²."""
        degrees = largest_exponents(self.monomials)
        terms = (zip(self.monomials, vector, strict=True) for vector in vectors)
        return normalised_floats(
            [unit_square_coefficients(each, self.box, degrees) for each in terms]
        )

    def margin(self, resident: int, mutant: int) -> Margin | None:
        """The resident stands where the margin's lead is positive.

        First condition:  payoff(resident, resident) > payoff(mutant, resident).
        If those are the same function,
        second condition: payoff(resident, mutant) > payoff(mutant, mutant).

        None for a neutral mutant, which an ESS cannot have. Nash asks only the first condition,
        and allows one.
        """
        plan = self.exact.pair_chain
        for condition, opponent in ((1, resident), (2, mutant))[: 1 if self.nash else 2]:
            plans = plan(resident, opponent), plan(mutant, opponent)
            if lead := self.exact.leading_term_of_difference(*plans):
                return Margin(condition, plans, lead)
        return None

    def superiority(self, first: int, second: int) -> Polynomial | None:
        """Positive where the first strategy earns more in self-play. None if they tie always."""
        lead = self.exact.leading_term_of_difference(
            self._self_play(first), self._self_play(second)
        )
        return lead and self._polynomial(lead.coefficients)
