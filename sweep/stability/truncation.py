"""Whether a self-play payoff in the limit, which is stored as a series, has no further terms."""

from sweep.algebra.ratio import Ratio, polynomial_ring
from sweep.model import noise
from sweep.model.game.table import CoefficientTable
from sweep.model.markov.exact_chains import ExactPayoffs
from sweep.model.play import Play
from sweep.reporting.notation import SERIES_TERMS


class PayoffTruncation:
    def __init__(self, play: Play, table: CoefficientTable) -> None:
        self._exact = ExactPayoffs(play, table) if play.in_rare_error_limit else None

    def is_truncated(self, resident: int) -> bool:
        """A mixture of several is taken to have one."""
        if (exact := self._exact) is None:
            return False
        if resident >= exact.play.strategies.size:
            return True
        # epsilon is L t / (1 + L t), so a polynomial in it is one in t over a power of 1 + L t.
        degree = SERIES_TERMS - 1
        power = (1 + noise.error_scale(exact.play.game) * polynomial_ring(3).gen(2)) ** degree
        cleared = exact.value(exact.average(resident, resident)) * Ratio.of(power)
        return bool(cleared.denominator.degrees()[2] > 0 or cleared.numerator.degrees()[2] > degree)
