"""Rectangles that cover a region, and float lower bounds on each.

With many monomials a hull is too loose to settle much. These bounds are weaker near a border, but
their cost does not grow with the number of monomials.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import product

import numpy as np

from sweep.algebra.bernstein import Span, bernstein_weights, rounding
from sweep.arrays import Float, Reals
from sweep.model.markov.averages import Vector
from sweep.stability.search.region import HullRegion

NO_UNDERFLOW = 1e-150
"""A floor on sizes relative to the largest, so that no product with a share of time underflows."""

_ENOUGH_RECTANGLES = 100
_MOST_HALVINGS = 12


def lower_bounds(
    region: HullRegion, vectors: Sequence[Vector]
) -> Iterator[Float[Reals, "vector control"]]:
    """For each rectangle, Bernstein coefficients, all on one scale.

    Each row is that of a polynomial strictly below its vector, on the region's part of the
    rectangle.
    """
    coefficients = region.contest.on_unit_square(vectors)
    flat = coefficients.reshape(len(vectors), -1)
    error = (
        rounding(coefficients.shape[1:]) * np.abs(flat).sum(axis=1, keepdims=True) + NO_UNDERFLOW
    )
    positive = np.array([region.assures(vector) for vector in vectors])
    for x, y in _rectangles(region):
        lower = flat @ bernstein_weights(x, y, coefficients.shape[1:]) - error
        lower[positive & (lower.min(axis=1) < 0)] = 0
        yield lower


def _rectangles(region: HullRegion) -> list[tuple[Span, Span]]:
    conditions = [each.polynomial for (each,) in region.conditions]
    rounded = [each.on_unit_square(region.contest.box, each.degrees) for each in conditions]

    def may_meet(x: Span, y: Span) -> bool:
        return all(
            (c.ravel() @ bernstein_weights(x, y, c.shape)).max()
            >= -rounding(c.shape) * np.abs(c).sum()
            for c in rounded
        )

    whole = Fraction(0), Fraction(1)
    rectangles = [(whole, whole)]
    for _ in range(_MOST_HALVINGS):
        quarters = (part for x, y in rectangles for part in product(_halves(x), _halves(y)))
        rectangles = [part for part in quarters if may_meet(*part)]
        if len(rectangles) >= _ENOUGH_RECTANGLES:
            break
    return rectangles


def _halves(span: Span) -> tuple[Span, Span]:
    middle = (span[0] + span[1]) / 2
    return (span[0], middle), (middle, span[1])
