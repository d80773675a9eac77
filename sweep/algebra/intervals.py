"""A formula in x alone, as intervals."""

from typing import NamedTuple

from flint import fmpq

from sweep.algebra.algebraic_numbers import partition_interval
from sweep.algebra.formula import Formula, holds, irreducible_factors
from sweep.algebra.isolation import AlgebraicNumber, OpenInterval, real_roots
from sweep.algebra.polynomial import Box


class Interval(NamedTuple):
    low: AlgebraicNumber
    high: AlgebraicNumber
    includes_low: bool
    includes_high: bool


def solution_intervals(formula: Formula, box: Box) -> list[Interval]:
    """The maximal intervals of the box on which the formula holds, from left to right."""
    curves = irreducible_factors(each for clause in formula for each in clause)
    side = OpenInterval.of(*box.x)
    cuts, samples = partition_interval(
        (x for each in curves for x in real_roots(each.columns[0], side)), box.x
    )
    ends = [box.x[0], *cuts, box.x[1]]
    # The pieces alternate between open stretches and the points between them.
    pieces: list[tuple[AlgebraicNumber, Interval]] = []
    for n, sample in enumerate(samples):
        if n:
            pieces.append((ends[n], Interval(ends[n], ends[n], True, True)))
        pieces.append((sample, Interval(ends[n], ends[n + 1], False, False)))
    found: list[Interval] = []
    joined = False
    for x, piece in pieces:
        inside = holds(formula, (x, fmpq(0)))
        if inside and joined:
            found[-1] = found[-1]._replace(high=piece.high, includes_high=piece.includes_high)
        elif inside:
            found.append(piece)
        joined = inside
    return found
