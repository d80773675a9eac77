"""A polyhedral cone around a region, in the space of the payoff monomials.

Conditions are linear in that space. One that is negative on no ray of the cone, and is not zero,
is positive inside the cone and so on the whole region. That settles most conditions with a few
products, however curved the region is.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from operator import mul

from flint import fmpq, fmpq_poly, fmpz_mat

from sweep.algebra.polynomial import Box, XYExponents, largest_exponents, unit_square_coefficients
from sweep.model.markov.averages import Vector, primitive

_MOST_WORK = 2**12


@dataclass(frozen=True)
class Hull:
    """The cone's rays, and for each a bit mask of the cuts that pass through it."""

    rays: tuple[Vector, ...]
    touches: tuple[int, ...]
    cuts: int
    dimension: int

    @classmethod
    def around(cls, box: Box, monomials: Sequence[XYExponents]) -> "Hull":
        """A cone around the whole box. `monomials` must hold every divisor of each."""
        # Measured from the box's corner every monomial is positive, which gives a first cone.
        degrees = largest_exponents(monomials)
        expansions = [
            unit_square_coefficients([(monomial, 1)], box, degrees) for monomial in monomials
        ]
        rays = tuple(integral([each[i][j] for each in expansions]) for i, j in monomials)
        every = (1 << len(rays)) - 1
        hull = cls(rays, tuple(every ^ (1 << n) for n in range(len(rays))), len(rays), len(rays))
        for m, n in reversed(monomials):
            for in_x in _positive_inside(box.x, m):
                for in_y in _positive_inside(box.y, n):
                    hull = hull.cut(integral([in_x[i] * in_y[j] for i, j in monomials]))
        return hull

    @classmethod
    def for_payoffs(
        cls, box: Box, monomials: Sequence[XYExponents], payoffs: Sequence[Vector]
    ) -> "Hull":
        """A cone for conditions that are sums of these payoffs. The first monomial must be 1.

        Few payoffs with many monomials span a far smaller space, where every cut can be made.
        """
        constant = [1] + [0] * (len(monomials) - 1)
        reduced, _, rank = fmpz_mat([constant, *map(list, payoffs)]).rref()
        if rank > len(monomials) - 3:
            return cls.around(box, monomials)
        # A vector of that space is known by its entries at the pivots, so rays need no others.
        basis = [list(map(int, row)) for row in reduced.tolist()[1:rank]]
        pivots = [next(n for n, value in enumerate(row) if value) for row in basis]
        reach = [max(abs(low), abs(high)) for low, high in box]
        sizes = [reach[0] ** i * reach[1] ** j for i, j in monomials]
        corner, units, caps = [fmpq(value) for value in constant], [], []
        for row, pivot in zip(basis, pivots, strict=True):
            largest = sum((abs(x) * size for x, size in zip(row, sizes, strict=True)), fmpq(0))
            bound = int((largest / abs(row[pivot])).floor()) + 1
            corner[pivot] = fmpq(-bound)
            units.append(tuple(int(n == pivot) for n in range(len(monomials))))
            caps.append((bound, *(-value for value in units[-1][1:])))
        every = (1 << rank) - 1
        touches = tuple(every ^ (1 << n) for n in range(rank))
        return reduce(cls.cut, caps, cls((integral(corner), *units), touches, rank, rank))

    def is_facet(self, vector: Vector) -> bool:
        """False if a vector that the hull assures follows from the cuts that are facets."""
        touched = [
            list(ray)
            for ray, value in zip(self.rays, self.values(vector), strict=True)
            if not value
        ]
        return len(touched) >= self.dimension - 1 and fmpz_mat(touched).rank() >= self.dimension - 1

    def values(self, vector: Vector) -> list[int]:
        return [sum(map(mul, vector, ray)) for ray in self.rays]

    def assures(self, vector: Vector) -> bool:
        return all(sum(map(mul, vector, ray)) >= 0 for ray in self.rays)

    def cut(self, vector: Vector) -> "Hull":
        """The part where `vector` is positive, by one step of the double description method.

        It has no rays if it is empty. A cut that would be too much work is not made: a larger cone
        settles fewer conditions, but none wrongly.
        """
        values = self.values(vector)
        inside = [n for n, value in enumerate(values) if value > 0]
        outside = [n for n, value in enumerate(values) if value < 0]
        if not inside:
            return Hull((), (), 0, self.dimension)
        if not outside or len(inside) * len(outside) * len(values) > _MOST_WORK:
            return self
        bit = 1 << self.cuts
        rays = [ray for ray, value in zip(self.rays, values, strict=True) if value >= 0]
        touches = [
            mask if value else mask | bit
            for mask, value in zip(self.touches, values, strict=True)
            if value >= 0
        ]
        for i in inside:
            for o in outside:
                common = self.touches[i] & self.touches[o]
                if common.bit_count() >= self.dimension - 2 and self._is_edge(common):
                    pairs = zip(self.rays[i], self.rays[o], strict=True)
                    rays.append(primitive([values[i] * y - values[o] * x for x, y in pairs]))
                    touches.append(common | bit)
        return Hull(tuple(rays), tuple(touches), self.cuts + 1, self.dimension)

    def _is_edge(self, cuts: int) -> bool:
        return sum(mask & cuts == cuts for mask in self.touches) == 2


def integral(vector: Sequence[fmpq]) -> Vector:
    scale = math.lcm(*(int(value.q) for value in vector))
    return primitive([int((value * scale).p) for value in vector])


def _positive_inside(side: tuple[fmpq, fmpq], degree: int) -> list[fmpq_poly]:
    above, below = fmpq_poly([-side[0], 1]), fmpq_poly([side[1], -1])
    return [above**n * below ** (degree - n) for n in range(degree + 1)]
