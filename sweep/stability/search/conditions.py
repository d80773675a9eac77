"""The definitions of an ESS and of a Nash equilibrium, for one resident against one mutant.

Let payoff(i, j) be the long-run (or discounted) payoff of strategy i against strategy j. It is a
function of the swept parameters. A resident r is an evolutionarily stable strategy (ESS) at a point
if, for every other strategy m of the job,

    1. payoff(r, r) - payoff(m, r) is positive there, or
    2. that difference is the zero function, and payoff(r, m) - payoff(m, m) is positive there.

The difference that decides is the resident's invasion margin over that mutant. If both differences
are the zero function, the mutant is neutral, and the resident is no ESS.

A resident is a (symmetric) Nash equilibrium at a point if, for every other strategy, the first
difference is positive there or is the zero function.

In the limit of rare errors, a difference is a power series in the error rate whose coefficients
are functions of the parameters. "Positive" then refers to its leading term: the lowest coefficient
that is not the zero function. Where that is positive, so is the difference at all small enough
error rates. The code expands in t, a positive multiple of epsilon / (1 - epsilon), which has the
same leading term up to a positive factor (see `sweep.model.noise`). At a fixed error rate, the
leading term is the difference itself.

So the mutant's share goes to 0 first, and the error rate afterwards. A first difference of order
epsilon^2 decides, whatever the second is, and the invasion barrier may vanish with the error rate.
How small the error rate must be depends on the point, without limit near a border.

Either way, the margin is positive where one polynomial is, since its denominator is positive (see
`sweep.model.markov.averages.ExactAverage`). So each resident is stable on an open region. A point
at which that polynomial vanishes is on a border, and counts as outside. Once every parameter is
filled in, as in `explain`, a coefficient that vanishes is the zero function, and these are the
textbook's conditions.
"""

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
from sweep.algebra.rationals import to_fraction
from sweep.algebra.simplify import drop_fixed_sign_factors
from sweep.arrays import Float, Reals
from sweep.model.game.table import CoefficientTable
from sweep.model.markov.averages import ExactLeadingTerm, Vector
from sweep.model.markov.exact_payoffs import ExactPayoffs
from sweep.model.markov.lumping import PairChain
from sweep.model.play import Play, SpecialValue
from sweep.stability.search.assumptions import has_fixed_chains

if TYPE_CHECKING:
    from sweep.model.markov.float_chains import FloatChains

_CACHED_GAPS = 2**12


class InvasionMargin(NamedTuple):
    """The resident's payoff less the mutant's, under the ESS condition that decides."""

    condition: int
    """1 if both payoffs are against the resident, and 2 if they are against the mutant."""
    pairs: tuple[PairChain, PairChain]
    """The chains that give the resident's payoff and the mutant's."""
    leading_term: ExactLeadingTerm


class EssConditions:
    """The ESS conditions, or with `nash` the Nash conditions, of one kind of play on a box.

    Throughout the search, a "vector" is a polynomial in the swept parameters, given by its integer
    coefficients of `monomials`. Only its sign matters, so it is known up to a positive factor.
    """

    def __init__(
        self, play: Play, stage_payoffs: CoefficientTable, box: Box, nash: bool = False
    ) -> None:
        self.play = play
        self.strategies = play.strategies
        self.box = box
        self.nash = nash
        self.centre: list[Fraction] = [to_fraction(low + high) / 2 for low, high in box]
        if has_fixed_chains(play):
            # Moving the box onto the unit square turns x^i y^j into a sum over its divisors, so
            # the hulls need those among the monomials.
            stage_payoffs = stage_payoffs.with_all_divisors()
        self.stage_payoffs = stage_payoffs
        self.exact = ExactPayoffs(play, stage_payoffs, self.centre)
        self.monomials = self.exact.monomials
        # For memory-two with cubic payoffs, these caches find the rivals 1.7 times as fast.
        self._self_play = cache(lambda strategy: self.exact.pair_chain(strategy, strategy))
        self._gap_polynomial = lru_cache(maxsize=_CACHED_GAPS)(self.border_polynomial)

    def invasion_margin(self, resident: int, mutant: int) -> InvasionMargin | None:
        """Return the margin whose leading term is positive where the resident resists the mutant.

        Return None if they tie on every condition that is asked. A Nash equilibrium allows such a
        mutant, and an ESS does not.
        """
        first = self._payoff_difference(1, resident, mutant, opponent=resident)
        if first is not None or self.nash:
            return first
        return self._payoff_difference(2, resident, mutant, opponent=mutant)

    def _payoff_difference(
        self, condition: int, resident: int, mutant: int, opponent: int
    ) -> InvasionMargin | None:
        """Return payoff(resident, opponent) - payoff(mutant, opponent), or None if it is zero."""
        pairs = self.exact.pair_chain(resident, opponent), self.exact.pair_chain(mutant, opponent)
        leading_term = self.exact.leading_term_of_difference(*pairs)
        return None if leading_term is None else InvasionMargin(condition, pairs, leading_term)

    def self_payoff_gap(self, first: int, second: int) -> Polynomial | None:
        """Return the leading term of payoff(first, first) - payoff(second, second).

        Return None if that difference is the zero function.
        """
        pairs = self._self_play(first), self._self_play(second)
        gap = self.exact.leading_term_of_difference(*pairs)
        return None if gap is None else self._gap_polynomial(gap.coefficients)

    @property
    def ignores_unreached_nodes(self) -> bool:
        """Whether mutants can differ at nodes that they never reach, to no effect.

        That needs play that leaves some nodes out, and the Nash condition, which looks at a mutant
        only when it plays against the resident.
        """
        play = self.play
        leaves_out = play.rounds is None or play.epsilon is SpecialValue.NONE
        return self.nash and leaves_out and not play.visits_every_node

    @cached_property
    def float_chains(self) -> "FloatChains":
        # This imports JAX, which `show` must not do when it searches a matrix game.
        from sweep.model.markov.float_chains import FloatChains

        return FloatChains(self.play)

    def polynomial(self, vector: Vector) -> Polynomial:
        return Polynomial.of(zip(self.monomials, vector, strict=False))

    def border_polynomial(self, vector: Vector) -> Polynomial:
        """Return a polynomial that has the vector's sign at every point of the box.

        Where the chains depend on an axis, margins have large factors that keep one sign, such as
        powers of 1 - delta. Those are left out.
        """
        polynomial = self.polynomial(vector)
        if has_fixed_chains(self.play):
            return polynomial
        return drop_fixed_sign_factors(polynomial, self.box)

    def on_unit_square(self, vectors: Sequence[Vector]) -> Float[Reals, "vector u v"]:
        """Return each vector's coefficients of u^i v^j, where u and v cross the box from 0 to 1.

        They are found exactly, divided by one positive number, and rounded last.
        """
        degrees = largest_exponents(self.monomials)
        exact = [
            unit_square_coefficients(zip(self.monomials, vector, strict=True), self.box, degrees)
            for vector in vectors
        ]
        return normalised_floats(exact)
