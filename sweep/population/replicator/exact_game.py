"""The replicator equation at one point in rational numbers, for what floats cannot decide."""

from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpq_mat, fmpq_poly

from sweep import caches, stopping
from sweep.algebra.rationals import to_fmpq
from sweep.arrays import Indices, Int
from sweep.model.game.table import CoefficientTable
from sweep.model.markov.averages import order_of
from sweep.model.markov.exact_cost import for_limits, mean_seconds
from sweep.model.markov.exact_payoffs import ExactPayoffs
from sweep.model.play import Play
from sweep.model.strategies.sets import StrategyClass
from sweep.population.points import PointBatch

_MOST_NODES_OF_ALL_PAIRS = 2**18
_MOST_SECONDS = 30  # by an estimate


class ExactGame(NamedTuple):
    """The payoff matrix A and the mutation rate mu."""

    payoffs: fmpq_mat
    mutation: Fraction

    def is_equitable(self, representatives: Int[Indices, " n"]) -> bool:
        """Tell whether each strategy earns the same total against each cell as its representative.

        A cell is the strategies that have one representative.
        """
        is_member = representatives[:, None] == np.unique(representatives)
        totals = (self.payoffs * fmpq_mat(is_member.astype(int).tolist())).tolist()
        return all(row == totals[n] for row, n in zip(totals, representatives, strict=True))

    def rests_at_even_start(self) -> bool:
        """Tell whether all strategies earn the same against equal frequencies."""
        return self.is_equitable(np.zeros(self.payoffs.nrows(), np.int64))

    def is_unstable_at_even_start(self) -> bool:
        """Tell whether the Jacobian at that rest point has an eigenvalue with a positive real part.

        A deviation d, whose entries sum to 0, follows dd/dt = (P A / n - mu) d to first order,
        where P subtracts the mean of a vector's entries. That matrix has one more eigenvalue than
        it has on such deviations, which is -mu and so does not matter.
        """
        size = self.payoffs.nrows()
        centring = fmpq_mat((size * np.eye(size, dtype=int) - 1).tolist()) / size
        without_mutation = (centring * self.payoffs / size).charpoly()
        return has_root_on_the_right(without_mutation(fmpq_poly([to_fmpq(self.mutation), 1])))


def has_root_on_the_right(monic: fmpq_poly) -> bool:
    """Tell whether a polynomial has a root with a positive real part, by Routh's criterion.

    The rows of Routh's array are the terms of the degree's parity, the other terms, and then the
    remainders of Euclid's algorithm. A row of zeros is replaced by the derivative of the row above,
    whose roots are symmetric about the origin. No root is on the right if and only if the degree
    falls by one from row to row, and every leading coefficient is positive.
    """
    degree = monic.degree()
    upper = fmpq_poly([c if (degree - k) % 2 == 0 else 0 for k, c in enumerate(monic.coeffs())])
    lower = monic - upper
    while upper.degree() > 0:
        stopping.check()
        if lower.is_zero():
            lower = upper.derivative()
        if lower[upper.degree() - 1] <= 0:
            return True
        upper, lower = lower, upper % lower
    return False


def exact_game(points: PointBatch, position: int) -> ExactGame | None:
    """Return the game at one point, or None if it has too many pairs to solve exactly."""
    job, point = points.job, points.exact_point(position)
    play, size = job.play(points.layer).at(point), job.strategies.size
    nodes = size**2 * play.strategies.most_nodes
    if nodes > _MOST_NODES_OF_ALL_PAIRS and not _is_stage_game(play):
        return None
    play = for_limits(play)
    if not play.has_dense_chains and size**2 * mean_seconds(play) > _MOST_SECONDS:
        return None
    basis = _matrix_of_each_monomial(play, job.stage_payoffs)
    terms = zip(basis, job.stage_payoffs.monomials_at(point), strict=True)
    payoffs = sum((matrix * to_fmpq(value) for matrix, value in terms), fmpq_mat(size, size))
    return ExactGame(payoffs, points.settings.mutation)


def _is_stage_game(play: Play) -> bool:
    """Tell whether the strategies are the actions of one round, so that no chain is solved."""
    return play.is_one_shot and isinstance(play.strategies, StrategyClass)


@lru_cache(maxsize=2)
def _matrix_of_each_monomial(play: Play, stage_payoffs: CoefficientTable) -> list[fmpq_mat]:
    """Return each monomial's coefficient in every pair's payoff, or its limit as errors vanish."""
    size = play.strategies.size
    exact = None if _is_stage_game(play) else ExactPayoffs(play, stage_payoffs)

    def coefficients(focal: int, opponent: int) -> list[fmpq]:
        if exact is None:
            return list(map(to_fmpq, stage_payoffs.rows[play.game.outcome[focal][opponent]]))
        average = exact.average(focal, opponent)
        lowest = 0, 0, order_of(average.denominator)
        return [fmpq(each[lowest], average.denominator[lowest]) for each in average.numerators]

    by_pair = [coefficients(*pair) for pair in np.ndindex(size, size)]
    return [fmpq_mat(size, size, entries) for entries in zip(*by_pair, strict=True)]


caches.register(_matrix_of_each_monomial.cache_clear)
