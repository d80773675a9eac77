"""Whether the series that is stored for a self-play payoff in the limit leaves any terms out."""

from sweep.algebra.ratio import Ratio, polynomial_ring
from sweep.model import noise
from sweep.model.game.table import CoefficientTable
from sweep.model.markov.exact_payoffs import ExactPayoffs
from sweep.model.play import Play
from sweep.reporting.notation import SERIES_TERMS

_T = 2  # the index of t among the variables of an exact payoff, after the two axes


class PayoffTruncation:
    """Tells the reports whether to print a remainder after a resident's self-play payoff."""

    def __init__(self, play: Play, stage_payoffs: CoefficientTable) -> None:
        self._exact = ExactPayoffs(play, stage_payoffs) if play.in_rare_error_limit else None

    def is_truncated(self, resident: int) -> bool:
        """Whether the payoff is more than the first SERIES_TERMS terms of its series in epsilon.

        Since epsilon = L t / (1 + L t) (see `sweep.model.noise`), a payoff is a polynomial in
        epsilon of degree at most n just if (1 + L t)^n times it is such a polynomial in t. The
        payoff of a mixture is not tested, and counts as truncated. Outside the limit none is.
        """
        exact = self._exact
        if exact is None:
            return False
        if resident >= exact.play.strategies.size:
            return True
        degree = SERIES_TERMS - 1
        t = polynomial_ring(3).gen(_T)
        power = (1 + noise.error_scale(exact.play.game) * t) ** degree
        product = exact.payoff(resident, resident) * Ratio.of(power)
        is_polynomial = product.denominator.degrees()[_T] <= 0
        return not (is_polynomial and product.numerator.degrees()[_T] <= degree)
