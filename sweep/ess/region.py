"""A resident's region while its conditions are being collected."""

from sweep.algebra.decide import satisfy
from sweep.algebra.formula import Clause, Inequality, holds
from sweep.algebra.reals import Point
from sweep.algebra.simplify import implies
from sweep.ess.contest import Contest
from sweep.ess.hull import Hull
from sweep.markov.exact import Vector


class Region:
    """An open set, so it has area as soon as it has a point."""

    def __init__(self, contest: Contest, hull: Hull) -> None:
        self.contest = contest
        self.hull = hull
        self.conditions: list[Clause] = []
        self._assured: set[Clause] = set()
        self._point: Point | None = None

    def require(self, vector: Vector) -> bool:
        """Keep only the part where `vector` is positive. False if plainly nothing is left."""
        if not self.hull.assures(vector):
            self.hull = self.hull.cut(vector)
            clause = (Inequality(self.contest.polynomial(vector)),)
            if clause not in self.conditions:
                self.conditions.insert(0, clause)
            if self._point and not holds((clause,), self._point):
                self._point = None
        return bool(self.hull.rays)

    def has_area(self) -> bool:
        if self._point is None and self.hull.rays:
            self._point = satisfy((), self.conditions, self.contest.box)
        return self._point is not None

    def narrow(self, vector: Vector) -> bool:
        """Like `require`, but thorough: add only what matters. False if nothing is left."""
        return self.assures(vector) or (self.require(vector) and self.has_area())

    def assures(self, vector: Vector) -> bool:
        """Whether `vector` is positive on the whole region."""
        if self.hull.assures(vector):
            return True
        clause = (Inequality(self.contest.polynomial(vector)),)
        if clause not in self._assured:
            if self._point and not holds((clause,), self._point):
                return False
            if not implies(self.conditions, clause, self.contest.box):
                return False
            self._assured.add(clause)
            self.hull = self.hull.cut(vector)
        return True
