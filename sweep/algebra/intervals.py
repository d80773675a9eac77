"""The solutions of a formula in x alone, as intervals."""

from collections.abc import Iterator
from typing import NamedTuple

from flint import fmpq

from sweep.algebra.algebraic_numbers import partition_interval
from sweep.algebra.formula import Formula, holds, irreducible_factors
from sweep.algebra.isolation import AlgebraicNumber, OpenInterval, real_roots
from sweep.algebra.polynomial import Box


class Interval(NamedTuple):
    """An interval with exact ends, each of which is open or closed. It may be a single point."""

    low: AlgebraicNumber
    high: AlgebraicNumber
    includes_low: bool
    includes_high: bool


def solution_intervals(formula: Formula, box: Box) -> list[Interval]:
    """Return the maximal intervals of the box on which the formula holds, from left to right."""
    solutions: list[Interval] = []
    previous_holds = False
    for sample, cell in _cells(formula, box):
        cell_holds = holds(formula, (sample, fmpq(0)))
        if cell_holds and previous_holds:
            solutions[-1] = solutions[-1]._replace(high=cell.high, includes_high=cell.includes_high)
        elif cell_holds:
            solutions.append(cell)
        previous_holds = cell_holds
    return solutions


def _cells(formula: Formula, box: Box) -> Iterator[tuple[AlgebraicNumber, Interval]]:
    """Yield the polynomials' roots and the open intervals between them, each after a sample of it.

    They come from left to right. No polynomial changes its sign within one.
    """
    factors = irreducible_factors(inequality for clause in formula for inequality in clause)
    x_range = OpenInterval.of(*box.x)
    roots = [x for factor in factors for x in real_roots(factor.columns[0], x_range)]
    cuts, samples = partition_interval(roots, box.x)
    ends = [box.x[0], *cuts, box.x[1]]
    for n, sample in enumerate(samples):
        if n > 0:
            yield ends[n], Interval(ends[n], ends[n], includes_low=True, includes_high=True)
        yield sample, Interval(ends[n], ends[n + 1], includes_low=False, includes_high=False)
