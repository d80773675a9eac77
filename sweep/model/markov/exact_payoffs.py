"""Exact payoffs of single pairs of strategies, their differences, and one-step deviation losses."""

from collections.abc import Sequence
from fractions import Fraction
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from flint import fmpz_mat, fmpz_mpoly

from sweep.algebra import ratio
from sweep.algebra.polynomial import XYExponents, largest_exponents, xy_exponents
from sweep.algebra.ratio import Ratio
from sweep.model.game.table import CoefficientTable, integer_rows
from sweep.model.markov import averages
from sweep.model.markov.averages import ExactAverage, ExactLeadingTerm, Vector
from sweep.model.markov.exact_chains import ExactChains
from sweep.model.markov.lumping import PairChain, lump
from sweep.model.markov.poisson import solve_poisson_equation
from sweep.model.play import Play
from sweep.model.weights import RING

_COMPARED_TERMS = 5
"""Two payoffs that differ nearly always do so within this many terms of their series in t."""


class _SeriesTerm(NamedTuple):
    """A polynomial in x and y over a positive integer, in lowest terms."""

    coefficients: Vector
    denominator: int


class ExactPayoffs(ExactChains):
    """Exact payoffs. There is one reward for each monomial of the stage game's payoffs.

    A leading term has a coefficient for each of `monomials`. If the play has no chain axes, they
    are those of the stage game, and otherwise all that can arise. The stage payoffs' own
    denominator is positive in the box, so leading terms leave it out.
    """

    def __init__(
        self, play: Play, stage_payoffs: CoefficientTable, inside: Sequence[Fraction] = ()
    ) -> None:
        """`inside` is any point of the box. It is needed if the play has chain axes."""
        integers, scale = integer_rows(stage_payoffs)
        by_environment = integers.reshape(-1, len(play.game.states), integers.shape[-1])
        super().__init__(play, by_environment[:, np.array(play.game.outcome)], scale)
        self.stage_payoffs = stage_payoffs
        self._inside = inside
        self._first_terms = self._cached(self._find_first_terms)
        self._leading_term_in_full = self._cached(
            lambda first, second: self.leading_term(self.difference(first, second))
        )
        self.monomials: list[XYExponents] = list(map(xy_exponents, stage_payoffs.monomials))
        self._reward_monomials = [RING.from_dict({(i, j, 0): 1}) for i, j in self.monomials]
        if play.chain_axes:
            # A difference of two payoffs multiplies two solutions.
            rows = 2 * ((play.fixed_length or play.strategies.most_nodes) + 1)
            degrees = zip(self.pairs.row_degrees, largest_exponents(self.monomials), strict=False)
            self._width, height = (rows * chain + stage + 1 for chain, stage in degrees)
            self.monomials = [(i, j) for j in range(height) for i in range(self._width)]

    def payoff(self, focal: int, opponent: int) -> Ratio:
        """Return what `focal` earns per round against `opponent`, as a function of x, y and t."""
        return self.value(self.average(focal, opponent))

    def value(self, average: ExactAverage) -> Ratio:
        """Return the payoff, or difference of payoffs, that an average of these rewards means."""
        numerator = self.combine_columns(average.numerators)
        return self.over_denominator(averages.as_ratio(numerator, average.denominator))

    def combine_columns(self, numerators: Sequence[fmpz_mpoly]) -> fmpz_mpoly:
        """Return the sum of each reward's numerator times its monomial."""
        terms = zip(numerators, self._reward_monomials, strict=True)
        return sum((numerator * monomial for numerator, monomial in terms), RING.constant(0))

    def over_denominator(self, value: Ratio) -> Ratio:
        """Divide by the stage payoffs' common denominator, which the rewards leave out."""
        terms = (((*xy_exponents(e), 0), c) for e, c in self.stage_payoffs.denominator)
        return value / Ratio.of(ratio.from_terms(terms, 3))

    def difference(self, first: PairChain, second: PairChain) -> ExactAverage:
        """Return the first chain's average minus the second's."""
        return self.average_of(first) - self.average_of(second)

    def leading_term(self, average: ExactAverage) -> ExactLeadingTerm | None:
        """Return the lowest-order term in t, up to a factor that is positive in the box.

        The result is None if the average is identically zero.
        """
        numerator = self.combine_columns(average.numerators)
        if numerator.is_zero():
            return None
        order = averages.order_of(numerator) - averages.order_of(average.denominator)
        lowest = averages.lowest_coefficient(numerator)
        if not self.play.chain_axes:
            return ExactLeadingTerm(order, tuple(int(lowest[i, j, 0]) for i, j in self.monomials))

        # The denominator's leading term is never zero in the box, so its factors keep their signs.
        common = lowest.gcd(averages.lowest_coefficient(average.denominator))
        sign = 1 if averages.as_ratio(common, RING.constant(1)).at(self._inside) > 0 else -1
        terms = {int(j * self._width + i): int(c) for (i, j, _), c in (lowest / common).terms()}
        return ExactLeadingTerm(order, tuple(sign * terms.get(n, 0) for n in range(max(terms) + 1)))

    def leading_term_of_difference(
        self, first: PairChain, second: PairChain
    ) -> ExactLeadingTerm | None:
        """Return the leading term of the first chain's payoff minus the second's; None if tied.

        The first few terms of both series are compared before the whole polynomials are multiplied
        out. For the crowdsourcing game in the limit, that is 2.8 times as fast.
        """
        if not self.play.chain_axes:
            terms = zip(self._first_terms(first), self._first_terms(second), strict=True)
            for order, (own, other) in enumerate(terms):
                if own != other:
                    pairs = zip(own.coefficients, other.coefficients, strict=True)
                    difference = [a * other.denominator - b * own.denominator for a, b in pairs]
                    return ExactLeadingTerm(order, averages.primitive(difference))
            if not self.play.in_rare_error_limit:
                return None
        return self._leading_term_in_full(first, second)

    def _find_first_terms(self, chain: PairChain) -> list[_SeriesTerm]:
        """Return the first terms in t of the payoff times `noise_total`.

        That factor is the same for all chains and positive at t = 0, so it changes neither the
        order nor the sign of a difference.
        """
        count = _COMPARED_TERMS if self.play.in_rare_error_limit else 1
        if self.play.fixed_length and self.play.in_rare_error_limit:
            substitution, numerators, determinant = self._solve(chain, terms=count)
        else:
            substitution, numerators, determinant = self._solution(chain)
        order = substitution.order([determinant])
        powers = substitution.coefficients([*numerators, determinant], order, count)
        denominator = [power[-1] for power in powers]
        quotient = averages.divide_series([power[:-1] for power in powers], denominator)
        terms = []
        for k, coefficients in enumerate(quotient):
            reduced = averages.primitive([*coefficients, denominator[0] ** (k + 1)])
            terms.append(_SeriesTerm(reduced[:-1], reduced[-1]))
        return terms

    @cached_property
    def reward_leading_terms(self) -> list[ExactLeadingTerm | None]:
        """A round's expected payoff, for each environment and then each a * actions + b.

        All are scaled by the same positive factor. The play must have no chain axes.
        """
        substitution = self._substitution(self.pairs.room([], self._reward_norm))
        return [
            substitution.leading_term(list(map(int, row[substitution.outcome_count :])))
            for in_environment in substitution.rows
            for row in in_environment
        ]

    def deviation_losses(self, resident: int) -> list[list[ExactLeadingTerm | None]]:
        """Return the one-step deviation loss of each action at each node, against a pure resident.

        Let h be the relative values of the resident R against itself (see `poisson`), and
        Q(i, a) = r(i, a) + sum over j of P(j | i, a) h[j] the value of intending a at node i once.
        The loss is Q(i, R's action) - Q(i, a). Averaging R's Poisson equation over the stationary
        distribution v of any mutant M against R cancels h, and leaves

            payoff(R, R) - payoff(M, R) = sum over nodes i of v[i] loss(i, M's action at i).

        The result holds leading terms, and None for a loss that is identically zero. If the play
        has no chain axes, all are scaled by one positive factor. That factor may hold a power of t,
        so only differences between their orders have a meaning. The play must visit every node.
        """
        product, nodes = chain = self.pair_chain(resident, resident)
        states, state_of = lump(chain)
        substitution = self._substitution(self.pairs.room(states, self._reward_norm))
        solution = solve_poisson_equation(states, substitution)
        determinant, relative_values = solution.determinant, solution.relative_values()
        passing_rewards = (np.eye(substitution.reward_count, dtype=object) * determinant).tolist()
        denominator = substitution.polynomial(determinant) if self.play.chain_axes else None
        action_count = len(self.play.game.actions)

        @cache
        def row_to_value(node: int) -> fmpz_mat:
            successors = product.successors[node][: substitution.outcome_count]
            return fmpz_mat([relative_values[state_of[n]] for n in successors] + passing_rewards)

        @cache
        def action_values(node: int, opponent_action: int) -> list[list[int]]:
            rows = substitution.rows[product.environment[node]][opponent_action::action_count]
            return [list(map(int, each)) for each in (fmpz_mat(rows) * row_to_value(node)).tolist()]

        def leading_term(loss: list[int]) -> ExactLeadingTerm | None:
            if denominator is None:
                return substitution.leading_term(loss)
            numerators = tuple(map(substitution.polynomial, loss))
            return self.leading_term(ExactAverage(numerators, denominator))

        @cache
        def losses(
            node: int, own_action: int, opponent_action: int
        ) -> list[ExactLeadingTerm | None]:
            values = action_values(node, opponent_action)
            return [
                leading_term([a - b for a, b in zip(values[own_action], value, strict=True)])
                for value in values
            ]

        return [
            losses(product.lump_of[node], *divmod(pair, action_count))
            for node, ((pair, _),) in nodes
        ]
