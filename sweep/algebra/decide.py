"""Deciding exactly whether a formula holds anywhere in a box.

The decision itself is in `decomposition`. Its cost grows steeply with the number of curves, so this
module first makes the problem small, in ways that lose no solution.
"""

from collections.abc import Sequence
from itertools import chain

from sweep import stopping
from sweep.algebra.algebraic_numbers import ExactPoint
from sweep.algebra.decomposition import find_point_by_decomposition
from sweep.algebra.formula import Clause, Formula, Inequality, holds
from sweep.algebra.mesh import MeshRectangle, candidate_rectangles, find_mesh_point
from sweep.algebra.polynomial import Box


def find_point(required: Formula, deferred: Sequence[Clause], box: Box) -> ExactPoint | None:
    """Return a point of the open box at which all clauses hold, or None if there is no such point.

    Both sets of clauses must hold. Put in `deferred` the many clauses of which few are likely to
    matter. The split affects only the speed, and which of the solutions is returned.
    """
    stopping.check()
    point = find_mesh_point((*required, *deferred), box)
    if point is not None:
        return point
    required, deferred = _propagate_units(required, tuple(deferred))
    for rectangle in candidate_rectangles((*required, *deferred), box):
        point = _find_point_in(rectangle, required, deferred)
        if point is not None:
            return point
    return None


def _propagate_units(required: Formula, deferred: Formula) -> tuple[Formula, Formula]:
    """Drop the alternatives that a clause of one inequality contradicts (unit propagation).

    This makes the decisions 1.6 times as fast for the benchmark's cubic memory-two game.
    """
    false: set[Inequality] = set()
    while True:
        units = [clause[0] for clause in chain(required, deferred) if len(clause) == 1]
        newly_false = {unit.negated() for unit in units} - false
        if not newly_false:
            return required, deferred
        false |= newly_false
        # Where p >= 0 is false, so is p > 0.
        false |= {Inequality(polynomial, strict=True) for polynomial, _ in newly_false}
        required, deferred = _without(false, required), _without(false, deferred)


def _without(false: set[Inequality], formula: Formula) -> Formula:
    return tuple(
        tuple(inequality for inequality in clause if inequality not in false) for clause in formula
    )


def _find_point_in(
    rectangle: MeshRectangle, required: Formula, deferred: Formula
) -> ExactPoint | None:
    """Search one rectangle, adding a deferred clause only once a trial point violates it.

    Few are ever added. This lazy generation of constraints makes the decisions twice as fast for
    the benchmark's cubic memory-two game, and over 1.8 times for configs/crowdsourcing-noise.toml.
    """
    required, deferred = rectangle.restrict(required), rectangle.restrict(deferred)
    while True:
        point = find_point_by_decomposition(required, rectangle.box)
        if point is None:
            return None
        violated = next((clause for clause in deferred if not holds((clause,), point)), None)
        if violated is None:
            return point
        required = (violated, *required)
