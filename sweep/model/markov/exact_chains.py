"""Exact long-run averages and payoffs of single pairs of strategies."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from flint import fmpz_mat, fmpz_mpoly

from sweep import stopping
from sweep.algebra import ratio
from sweep.algebra.polynomial import XYExponents, largest_exponents, xy_exponents
from sweep.algebra.ratio import Ratio
from sweep.model import graph, noise
from sweep.model.game.table import CoefficientTable
from sweep.model.markov import averages
from sweep.model.markov.averages import RING, ExactAverage, ExactLeadingTerm, Vector
from sweep.model.markov.kronecker import (
    ExactRewards,
    IntendedActions,
    KroneckerSubstitution,
    round_degrees,
)
from sweep.model.markov.poisson import PairChain, PoissonSolution, solve_poisson_equation
from sweep.model.play import Play, integer_rows
from sweep.model.strategies.sets import StrategyClass

_COMPARED_TERMS = 5
"""Two payoffs that differ nearly always do so within this many terms of their series in t."""


class _SubstitutedAverage(NamedTuple):
    """An average whose polynomials are still held as integers."""

    substitution: KroneckerSubstitution
    numerators: list[int]
    determinant: int


class _SeriesTerm(NamedTuple):
    """A polynomial in x and y over a positive integer, in lowest terms."""

    coefficients: Vector
    denominator: int


class ExactChains:
    """The exact averages of some rewards, which are given as integers over `scale`.

    Solutions are cached by the chain, since many pairs of strategies have the same one.
    """

    def __init__(self, play: Play, rewards: ExactRewards, scale: int) -> None:
        self.play = play
        self._scale = scale
        self._action_count = len(play.game.actions)
        self._has_variables = any(round_degrees(play))
        self._substitutions = cache(lambda *room: KroneckerSubstitution(play, rewards, *room))
        # Without errors, chains are short and far more pairs share each one.
        self._cached = lru_cache(maxsize=2**12 if play.visits_every_node else 2**17)
        self._weighted_actions = cache(play.strategies.weighted_actions)
        self._substituted_average = self._cached(self._find_substituted_average)
        self.average_of = self._cached(self._find_average)

    @classmethod
    def of_actions(cls, play: Play) -> "ExactChains":
        """Return the chains that say how often the focal player plays each action, with errors."""
        count = len(play.game.actions)
        is_played = np.eye(count, dtype=object)[None, :, None]
        shape = play.game.environment_count, count, count, count
        return cls(play, np.broadcast_to(is_played, shape), 1)

    def average(self, focal: int, opponent: int) -> ExactAverage:
        """Return the long-run average of each reward when `focal` plays against `opponent`."""
        return self.average_of(self.pair_chain(focal, opponent))

    def series(self, value: Ratio, terms: int) -> list[Ratio]:
        """Return the Taylor coefficients in epsilon. Outside the limit, the first is the value."""
        return averages.series(value, noise.error_scale(self.play.game), terms)

    def pair_chain(self, focal: int, opponent: int) -> PairChain:
        """Return the nodes that two strategies can reach, with the actions intended at each."""
        intended = self._intended_actions(focal, opponent)
        if self.play.visits_every_node:
            return tuple(enumerate(intended))

        def successors(node: int) -> list[int]:
            return [after for pair, _ in intended[node] for after in self.successors[node][pair]]

        return tuple((node, intended[node]) for node in graph.reachable([0], successors))

    def _intended_actions(self, focal: int, opponent: int) -> list[IntendedActions]:
        """Return what two strategies intend at each node of the state space.

        The code for probabilistic strategies would serve a class too, but for memory-two
        strategies it is three times as slow.
        """
        strategies, space, actions = self.play.strategies, self.play.state_space, self._action_count
        entries = zip(space.focal_entry, space.opponent_entry, strict=True)
        if isinstance(strategies, StrategyClass):
            place_values = strategies.place_values.tolist()  # NumPy is slow for a single pair
            own_action = [focal // value % actions for value in place_values]
            other_action = [opponent // value % actions for value in place_values]
            return [((own_action[i] * actions + other_action[j], 1),) for i, j in entries]
        own, other = self._weighted_actions(focal), self._weighted_actions(opponent)
        return [
            tuple([(a * actions + b, p * q) for a, p in own[i] for b, q in other[j]])
            for i, j in entries
        ]

    @cached_property
    def successors(self) -> list[list[list[int]]]:
        """The nodes that can follow, indexed by the node and by a * actions + b."""
        rows, space = self._substitution(1, 1).rows, self.play.state_space
        return [
            [[after for after in range(space.node_count) if row[after]] for row in rows[lump]]
            for lump in space.lump_of
        ]

    def _substitution(self, unknowns: int, weight: int) -> KroneckerSubstitution:
        """Return a substitution with room for that many unknowns and that total weight at a node.

        The weight's bits are rounded up to a multiple of four, so that similar chains share one.
        """
        if not self._has_variables:
            return self._substitutions(1, 0)
        weight_bits = (weight - 1).bit_length()
        return self._substitutions(unknowns, 4 * math.ceil(weight_bits / 4))

    def _solve(self, chain: PairChain) -> PoissonSolution:
        stopping.check()
        return solve_poisson_equation(chain, self.play.state_space, self._substitution)

    def _find_substituted_average(self, chain: PairChain) -> _SubstitutedAverage:
        solution = self._solve(chain)
        return _SubstitutedAverage(
            solution.substitution, solution.average_numerators, solution.determinant
        )

    def _find_average(self, chain: PairChain) -> ExactAverage:
        substitution, numerators, determinant = self._substituted_average(chain)
        polynomial = substitution.polynomial
        denominator = polynomial(determinant) * polynomial(substitution.noise_total) * self._scale
        return ExactAverage(tuple(map(polynomial, numerators)), denominator)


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
            # A difference of two payoffs multiplies two solutions, each of nodes + 1 rounds.
            rounds = 2 * (play.state_space.node_count + 1)
            degrees = zip(round_degrees(play), largest_exponents(self.monomials), strict=False)
            self._width, height = (rounds * chain + stage + 1 for chain, stage in degrees)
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
        substitution, numerators, determinant = self._substituted_average(chain)
        order = substitution.order([determinant])
        powers = substitution.coefficients([*numerators, determinant], order, _COMPARED_TERMS)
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
        substitution = self._substitution(1, 1)
        return [
            substitution.leading_term(reward)
            for in_environment in substitution.rewards
            for reward in in_environment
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
        chain, space = self.pair_chain(resident, resident), self.play.state_space
        solution = self._solve(chain)
        substitution, determinant = solution.substitution, solution.determinant
        by_unknown = solution.relative_values()
        by_node = [by_unknown[solution.unknown_of[node]] for node in range(space.node_count)]
        passing_rewards = np.eye(substitution.reward_count, dtype=object) * determinant
        row_to_value = fmpz_mat([*by_node, *passing_rewards.tolist()])
        denominator = substitution.polynomial(determinant) if self.play.chain_axes else None

        @cache
        def action_values(lump: int, opponent_action: int) -> list[list[int]]:
            rows = fmpz_mat(substitution.rows[lump][opponent_action :: self._action_count])
            return [list(map(int, value)) for value in (rows * row_to_value).tolist()]

        def leading_term(loss: list[int]) -> ExactLeadingTerm | None:
            if denominator is None:
                return substitution.leading_term(loss)
            numerators = tuple(map(substitution.polynomial, loss))
            return self.leading_term(ExactAverage(numerators, denominator))

        @cache
        def losses(
            lump: int, own_action: int, opponent_action: int
        ) -> list[ExactLeadingTerm | None]:
            values = action_values(lump, opponent_action)
            return [
                leading_term([a - b for a, b in zip(values[own_action], value, strict=True)])
                for value in values
            ]

        return [
            losses(space.lump_of[node], *divmod(pair, self._action_count))
            for node, ((pair, _),) in chain
        ]
