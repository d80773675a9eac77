"""A resident's region while its inequalities are being collected.

The region starts as the whole box, and each margin cuts it down to where that margin is positive.
It is an open set, so it has area as soon as it has a point. A margin is left out only if it is
proven, in exact arithmetic, to be positive on all that is left.
"""

from sweep.algebra.algebraic_numbers import ExactPoint
from sweep.algebra.bernstein import bernstein_sign
from sweep.algebra.decide import find_point
from sweep.algebra.formula import Clause, Inequality, holds
from sweep.algebra.simplify import implies
from sweep.model.markov.averages import Vector
from sweep.stability.search.conditions import EssConditions
from sweep.stability.search.hull import Hull


class Region:
    """An intersection of strict inequalities, whose polynomials may have any monomials."""

    def __init__(self, conditions: EssConditions) -> None:
        self.conditions = conditions
        self.clauses: list[Clause] = []
        """One inequality each, the latest first."""
        self._implied: set[Clause] = set()
        self._witness: ExactPoint | None = None
        """A point of the region, if one is known."""

    def has_point(self) -> bool:
        """Decide exactly whether anything is left of the region."""
        if self._witness is None:
            self._witness = find_point((), self.clauses, self.conditions.box)
        return self._witness is not None

    def is_clearly_positive(self, vector: Vector) -> bool:
        """Try a quick proof that a vector is positive on the region. False proves nothing."""
        return bernstein_sign(self.conditions.polynomial(vector), self.conditions.box) > 0

    def is_positive(self, vector: Vector) -> bool:
        """Decide exactly whether a vector is positive on the whole region.

        Proofs are remembered. For crowdsourcing with cubic payoffs, that finds the regions 1.3
        times as fast.
        """
        if self.is_clearly_positive(vector):
            return True
        clause = self._clause(vector)
        if clause in self._implied:
            return True
        if self._excludes_witness(clause) or not implies(self.clauses, clause, self.conditions.box):
            return False
        self._implied.add(clause)
        self._note_positive(vector)
        return True

    def cut(self, vector: Vector) -> bool:
        """Keep only the part where a vector is positive, and return False if none is left.

        This is the quick way. It may add an inequality that the others imply, and it may return
        True for a region that `has_point` then finds empty.
        """
        if self.is_clearly_positive(vector):
            return True
        self._add_clause(vector)
        return self.has_point()

    def cut_if_needed(self, vector: Vector) -> bool:
        """Cut the region unless the vector is positive on it, and return whether any is left."""
        return self.is_positive(vector) or (self.cut(vector) and self.has_point())

    def _clause(self, vector: Vector) -> Clause:
        return (Inequality(self.conditions.border_polynomial(vector)),)

    def _add_clause(self, vector: Vector) -> Clause:
        clause = self._clause(vector)
        if clause not in self.clauses:
            self.clauses.insert(0, clause)
        if self._excludes_witness(clause):
            self._witness = None
        return clause

    def _excludes_witness(self, clause: Clause) -> bool:
        return self._witness is not None and not holds((clause,), self._witness)

    def _note_positive(self, vector: Vector) -> None:
        """Let a subclass make use of a vector that is positive on the whole region."""


class HullRegion(Region):
    """A region with a hull around it, for margins that share the stage payoffs' few monomials."""

    def __init__(self, conditions: EssConditions, hull: Hull) -> None:
        super().__init__(conditions)
        self.hull = hull
        self._first_cuts: dict[Clause, Vector] | None = {}
        """The cuts made before the first call of `has_point`, and None after it."""

    def has_point(self) -> bool:
        if self.hull.is_empty:
            return False
        self._drop_redundant_first_cuts()
        return super().has_point()

    def is_clearly_positive(self, vector: Vector) -> bool:
        return self.hull.proves_positive(vector)

    def cut(self, vector: Vector) -> bool:
        if not self.hull.proves_positive(vector):
            self._note_positive(vector)
            clause = self._add_clause(vector)
            if self._first_cuts is not None:
                self._first_cuts[clause] = vector
        return not self.hull.is_empty

    def _note_positive(self, vector: Vector) -> None:
        self.hull = self.hull.cut(vector)

    def _drop_redundant_first_cuts(self) -> None:
        """Drop the inequalities that hold on the whole hull but are no facet of it.

        So far only the box and the region's own inequalities have cut the hull, so its facets imply
        the rest. That is not so later, once consequences of the inequalities have cut it too.

        For memory-two with cubic payoffs, this finds the regions 1.5 times as fast.
        """
        if self._first_cuts is None:
            return
        for clause, vector in self._first_cuts.items():
            if self.hull.proves_positive(vector) and not self.hull.is_facet(vector):
                self.clauses.remove(clause)
        self._first_cuts = None
