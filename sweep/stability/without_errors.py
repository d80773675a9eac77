"""Residents of a plain matrix game that stand in the limit of rare errors, but not without them."""

from dataclasses import replace

from sweep.algebra.formula import Formula
from sweep.algebra.polynomial import Box
from sweep.algebra.simplify import implies
from sweep.model.game.table import CoefficientTable
from sweep.model.play import Play, SpecialValue
from sweep.stability.notions import Notion
from sweep.stability.search.stability_search import make_search


class Errorless:
    """The same job with epsilon = "none", where there is one."""

    def __init__(self, play: Play, table: CoefficientTable, box: Box, notion: Notion) -> None:
        is_matrix = play.in_rare_error_limit and play.state_space.node_count == 1
        plain = replace(play, epsilon=SpecialValue.NONE)
        self._arena = make_search(plain, table, box, notion) if is_matrix else None

    def is_missed(self, resident: int, region: Formula) -> bool:
        """Whether the resident owes some of this region to errors."""
        if self._arena is None:
            return False
        plain = self._arena.region(resident)
        return plain is None or not all(implies(region, each, self._arena.box) for each in plain)
