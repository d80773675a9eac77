"""Screening residents in floats against their neighbours: the mutants that differ in one entry.

The box is mapped onto the unit square. The gain of a neighbour m against a resident r,

    payoff(m, r) - payoff(r, r) = the sum of g[i, j] u^i v^j,

is then a polynomial whose coefficients the float kernel computes. `FloatChains.payoff_error` gives
a proven bound on the error of each coefficient, with room for the rounding of a sum of them. Let E
be the sum of these bounds. On the unit square, every u^i v^j and each of its Bernstein coefficients
lies in [0, 1]. So E bounds the error of the gain at any point, and of each of its Bernstein
coefficients on any rectangle.

A polynomial is nowhere below its least Bernstein coefficient. If that exceeds E as computed, the
true gain is positive on the whole rectangle, edges included, and the neighbour invades there.

In the limit of rare errors the kernel gives only the gain's term of order zero. A term of order
zero that is proven not to be the zero function is the leading term, so the conclusion is the same.
"""

import math
from fractions import Fraction
from itertools import pairwise, product

import numpy as np

from sweep.algebra.bernstein import bernstein_matrix_2d
from sweep.algebra.polynomial import largest_exponents, unit_square_coefficients
from sweep.arrays import Bool, Flags, Float, Indices, Int, Reals
from sweep.model.game.table import integer_rows
from sweep.stability.search.assumptions import whole_class
from sweep.stability.search.conditions import EssConditions
from sweep.stability.search.hull import Hull, integer_vector

MarginCeilings = list[list[int]]
"""For each neighbour of a resident, a vector that is a ceiling on the resident's margin over it.

It is in the coordinates of the unit square, and is positive wherever the margin's leading term is.
A neighbour's vector is empty if no ceiling is known, and the whole list if none was sought.
"""

_PARTS_PER_AXIS = 4  # different neighbours may invade in different parts of the box
_CEILING_SCALE = 2**40  # ceilings are integers over this, which leaves room in an int64
_NODES_WORTH_CEILINGS = 16  # above this, an exact solve in the limit costs far more than a ceiling


def screen_by_neighbours(
    conditions: EssConditions, residents: Int[Indices, " resident"]
) -> dict[int, MarginCeilings]:
    """Drop residents for which each part of the box has a neighbour that invades all over it.

    With this test, the paper's search is 1.3 times as fast.
    """
    gains, error = _neighbour_gains(conditions, residents)
    survives = ~_is_invaded_everywhere(gains, error)
    kept = residents[survives].tolist()
    play = conditions.play
    if kept and play.in_rare_error_limit and play.strategies.most_nodes > _NODES_WORTH_CEILINGS:
        return dict(zip(kept, _ceilings(conditions, -gains[survives], error), strict=True))
    return {resident: [] for resident in kept}


def _neighbour_gains(
    conditions: EssConditions, residents: Int[Indices, " resident"]
) -> tuple[Float[Reals, "resident neighbour u v"], float]:
    """Return the coefficients g of each neighbour's gain, and the error bound E."""
    chains = conditions.float_chains
    rows, _ = integer_rows(conditions.stage_payoffs)
    stage_payoffs = conditions.on_unit_square(rows.tolist())
    columns = stage_payoffs.reshape(len(stage_payoffs), -1)
    focal = np.hstack([residents[:, None], whole_class(conditions.play).neighbours(residents)])
    payoffs = chains.averages(chains.rewards(columns), focal, residents[:, None])
    payoffs = payoffs.reshape(*focal.shape, *stage_payoffs.shape[1:])
    return payoffs[:, 1:] - payoffs[:, :1], float(chains.payoff_error(columns).sum())


def _is_invaded_everywhere(
    gains: Float[Reals, "resident neighbour u v"], error: float
) -> Bool[Flags, " resident"]:
    residents, neighbours, *powers = gains.shape
    coefficients = gains.reshape(-1, math.prod(powers)).T
    intervals = list(pairwise(Fraction(n, _PARTS_PER_AXIS) for n in range(_PARTS_PER_AXIS + 1)))
    invaded = np.ones(residents, bool)
    for along_u, along_v in product(intervals, intervals):
        least_gain = (bernstein_matrix_2d(along_u, along_v, powers).T @ coefficients).min(axis=0)
        invaded &= (least_gain > error).reshape(residents, neighbours).any(axis=1)
    return invaded


def _ceilings(
    conditions: EssConditions, margins: Float[Reals, "resident neighbour u v"], error: float
) -> list[MarginCeilings]:
    """Round each coefficient of a margin up, and add more than E to the constant one.

    No u^i v^j is negative, so the result exceeds the true term of order zero on the whole square.
    That term is the leading one unless it is the zero function, which it can be only if the sizes
    of the computed coefficients sum to at most E. Such a neighbour gets no ceiling.
    """
    powers_of_u, powers_of_v = zip(*conditions.monomials, strict=True)
    coefficients = margins[..., powers_of_u, powers_of_v]
    ceilings = np.ceil(coefficients * _CEILING_SCALE).astype(np.int64)
    ceilings[..., 0] += math.ceil(error * _CEILING_SCALE) + 1
    may_be_zero = np.abs(coefficients).sum(axis=-1) <= error
    listed: list[MarginCeilings] = ceilings.tolist()
    for resident, neighbour in np.argwhere(may_be_zero).tolist():
        listed[resident][neighbour] = []
    return listed


def neighbours_leave_no_region(
    conditions: EssConditions, unit_hull: Hull, resident: int, ceilings: MarginCeilings
) -> bool:
    """Try to prove that at no point does the resident resist all its neighbours at once.

    `unit_hull` surrounds the unit square. It is cut by each ceiling, and then by the exact margin
    over each neighbour that has none. What is left still surrounds the resident's region, so if
    nothing is left the resident is stable nowhere. False proves nothing.

    With this step, the regions of the five-level game are found over 1.5 times as fast.
    """
    hull = unit_hull
    for ceiling in filter(None, ceilings):
        hull = hull.cut(tuple(ceiling))
        if hull.is_empty:
            return True
    neighbours = whole_class(conditions.play).neighbours(resident).tolist()
    degrees = largest_exponents(conditions.monomials)
    for neighbour, ceiling in zip(neighbours, ceilings, strict=True):
        if ceiling:
            continue
        margin = conditions.invasion_margin(resident, neighbour)
        if margin is None:
            if conditions.nash:
                continue
            return True
        terms = zip(conditions.monomials, margin.leading_term.coefficients, strict=True)
        exact = unit_square_coefficients(terms, conditions.box, degrees)
        hull = hull.cut(integer_vector([exact[i][j] for i, j in conditions.monomials]))
        if hull.is_empty:
            return True
    return False
