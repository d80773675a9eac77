"""A resident's region while its conditions are being collected."""

from sweep.algebra.algebraic_numbers import ExactPoint
from sweep.algebra.bernstein import bernstein_sign
from sweep.algebra.decide import find_point
from sweep.algebra.formula import Clause, Inequality, holds
from sweep.algebra.simplify import implies
from sweep.model.markov.averages import Vector
from sweep.stability.search.conditions import EssConditions
from sweep.stability.search.hull import Hull


class Region:
    """An open set, so it has area as soon as it has a point.

    This is for chains that depend on an axis, whose conditions have any monomials at all.
    """

    def __init__(self, contest: EssConditions) -> None:
        self.contest = contest
        self.conditions: list[Clause] = []
        self._assured: set[Clause] = set()
        self._point: ExactPoint | None = None

    def plainly_assures(self, vector: Vector) -> bool:
        """A quick test of `assures`, which never wrongly says yes."""
        return bernstein_sign(self.contest.polynomial(vector, tidy=False), self.contest.box) > 0

    def require(self, vector: Vector) -> bool:
        """Keep only the part where `vector` is positive. False if plainly nothing is left."""
        if self.plainly_assures(vector):
            return True
        self._add(vector)
        return self.has_area()

    def has_area(self) -> bool:
        if self._point is None:
            self._point = find_point((), self.conditions, self.contest.box)
        return self._point is not None

    def narrow(self, vector: Vector) -> bool:
        """Like `require`, but thorough: add only what matters. False if nothing is left."""
        return self.assures(vector) or (self.require(vector) and self.has_area())

    def assures(self, vector: Vector) -> bool:
        """Whether `vector` is positive on the whole region."""
        if self.plainly_assures(vector):
            return True
        clause = (Inequality(self.contest.polynomial(vector)),)
        if clause not in self._assured:
            if self._point and not holds((clause,), self._point):
                return False
            if not implies(self.conditions, clause, self.contest.box):
                return False
            self._assured.add(clause)
            self._learn(vector)
        return True

    def _learn(self, vector: Vector) -> None:
        """Note a vector that is positive on the whole region."""

    def _add(self, vector: Vector) -> None:
        clause = (Inequality(self.contest.polynomial(vector)),)
        if clause not in self.conditions:
            self.conditions.insert(0, clause)
        if self._point and not holds((clause,), self._point):
            self._point = None


class HullRegion(Region):
    """Where conditions share the payoffs' few monomials, a cone settles most of them."""

    def __init__(self, contest: EssConditions, hull: Hull) -> None:
        super().__init__(contest)
        self.hull = hull
        self._required: dict[Clause, Vector] | None = {}

    def plainly_assures(self, vector: Vector) -> bool:
        return self.hull.assures(vector)

    def require(self, vector: Vector) -> bool:
        if not self.hull.assures(vector):
            self._learn(vector)
            self._add(vector)
            if self._required is not None:
                self._required[(Inequality(self.contest.polynomial(vector)),)] = vector
        return bool(self.hull.rays)

    def has_area(self) -> bool:
        if not self.hull.rays:
            return False
        # Until now only conditions have cut the hull, so those at its facets imply the other cuts.
        for clause, vector in (self._required or {}).items():
            if self.hull.assures(vector) and not self.hull.is_facet(vector):
                self.conditions.remove(clause)
        self._required = None
        return super().has_area()

    def _learn(self, vector: Vector) -> None:
        self.hull = self.hull.cut(vector)
