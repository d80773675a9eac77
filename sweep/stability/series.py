"""Whether a self-play payoff in the limit, which is stored as a series, has no further terms."""

from sweep.algebra.ratio import Ratio, ring
from sweep.model.game.table import Table
from sweep.model.markov import noise
from sweep.model.markov.exact import ExactPayoffs
from sweep.model.play import Play
from sweep.reporting.notation import SERIES_TERMS


class Remainders:
    def __init__(self, play: Play, table: Table) -> None:
        self._exact = ExactPayoffs(play, table) if play.in_limit else None

    def has_remainder(self, resident: int) -> bool:
        """A mixture of several is taken to have one."""
        if (exact := self._exact) is None:
            return False
        if resident >= exact.play.strategies.size:
            return True
        # epsilon is L t / (1 + L t), so a polynomial in it is one in t over a power of 1 + L t.
        degree = SERIES_TERMS - 1
        power = (1 + noise.slip_scale(exact.play.game) * ring(3).gen(2)) ** degree
        cleared = exact.value(exact.average(resident, resident)) * Ratio.of(power)
        return bool(cleared.below.degrees()[2] > 0 or cleared.above.degrees()[2] > degree)
