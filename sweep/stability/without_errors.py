"""Finding residents of a matrix game that are stable only with errors.

Where payoffs tie without errors, their terms in epsilon decide in the limit of rare errors. So the
limit can have an ESS that the textbook's game has not, and `show` and `explain` say so.
"""

from dataclasses import replace

from sweep.algebra.formula import Formula
from sweep.algebra.polynomial import Box
from sweep.algebra.simplify import implies
from sweep.model.game.table import CoefficientTable
from sweep.model.play import Play, SpecialValue
from sweep.stability.notions import Notion
from sweep.stability.search.stability_search import StabilitySearch, make_search


class SearchWithoutErrors:
    """The same search with epsilon = "none", if the job is a matrix game in the limit."""

    def __init__(
        self, play: Play, stage_payoffs: CoefficientTable, box: Box, notion: Notion
    ) -> None:
        self._search: StabilitySearch | None = None
        if play.in_rare_error_limit and play.strategies.have_one_node:
            without_errors = replace(play, epsilon=SpecialValue.NONE)
            self._search = make_search(without_errors, stage_payoffs, box, notion)

    def needs_errors(self, resident: int, region: Formula) -> bool:
        """Whether, somewhere in its region, the resident is not stable without errors.

        For any job but a matrix game in the limit, the answer is False.
        """
        if self._search is None:
            return False
        without_errors = self._search.region(resident)
        if without_errors is None:
            return True
        return not all(implies(region, clause, self._search.box) for clause in without_errors)
