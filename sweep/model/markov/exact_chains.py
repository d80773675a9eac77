"""Exact averages of any rewards, for single pairs of strategies."""

from functools import cache, lru_cache, partial
from typing import NamedTuple

import numpy as np

from sweep import stopping
from sweep.algebra.ratio import Ratio
from sweep.model import noise
from sweep.model.markov import averages
from sweep.model.markov.averages import ExactAverage
from sweep.model.markov.exact_length import mean_over_rounds
from sweep.model.markov.kronecker import ExactRewards, KroneckerSubstitution
from sweep.model.markov.lumping import PairChain, lump
from sweep.model.markov.pair_chains import PairChains
from sweep.model.markov.poisson import solve_poisson_equation
from sweep.model.play import Play


class _Solution(NamedTuple):
    """An average times `noise_total`, whose polynomials are still held as integers."""

    substitution: KroneckerSubstitution
    numerators: list[int]
    determinant: int


class ExactChains:
    """The exact averages of some rewards, which are given as integers over `scale`.

    Solutions are cached by the chain, since many pairs of strategies have the same one.
    """

    def __init__(self, play: Play, rewards: ExactRewards, scale: int) -> None:
        self.play = play
        self.pairs = PairChains(play)
        self.pair_chain = self.pairs.chain
        self._scale = scale
        self._reward_norm = max(1, play.round.norms.noise_total((0, 0, 0)) * np.abs(rewards).max())
        self._substitution = cache(partial(KroneckerSubstitution, play.round, rewards))
        # Without errors, chains are short and far more pairs share each one.
        self._cached = lru_cache(maxsize=2**12 if play.round.error else 2**17)
        self._solution = self._cached(self._solve)
        self.average_of = self._cached(self._find_average)

    @classmethod
    def of_actions(cls, play: Play) -> "ExactChains":
        """Return the chains that say how often the focal player plays each action, with errors."""
        count = len(play.game.actions)
        is_played = np.eye(count, dtype=object)[None, :, None]
        shape = play.game.environment_count, count, count, count
        return cls(play, np.broadcast_to(is_played, shape), 1)

    def average(self, focal: int, opponent: int) -> ExactAverage:
        """Return the mean per round of each reward when `focal` plays against `opponent`."""
        return self.average_of(self.pair_chain(focal, opponent))

    def series(self, value: Ratio, terms: int) -> list[Ratio]:
        """Return the Taylor coefficients in epsilon. Outside the limit, the first is the value."""
        return averages.series(value, noise.error_scale(self.play.game), terms)

    def _solve(self, chain: PairChain, terms: int | None = None) -> _Solution:
        """Solve a chain. For a fixed length, `terms` may ask for only the first terms in t."""
        stopping.check()
        states, _ = lump(chain)
        substitution = self._substitution(self.pairs.room(states, self._reward_norm))
        if rounds := self.play.fixed_length:
            return _Solution(substitution, *mean_over_rounds(states, substitution, rounds, terms))
        solution = solve_poisson_equation(states, substitution)
        return _Solution(substitution, solution.average_numerators, solution.determinant)

    def _find_average(self, chain: PairChain) -> ExactAverage:
        substitution, numerators, determinant = self._solution(chain)
        polynomial = substitution.polynomial
        denominator = polynomial(determinant) * polynomial(substitution.noise_total) * self._scale
        average = ExactAverage(tuple(map(polynomial, numerators)), denominator)
        return average.limit() if self.play.in_endless_limit else average
