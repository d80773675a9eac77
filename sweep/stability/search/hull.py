"""A polyhedral cone around a region, in the space of the monomials of the stage payoffs.

Map each point (x, y) to the values of the monomials there, such as (1, x, x², y). A polynomial is
then a linear function: its value is the dot product with its vector of coefficients. A hull is a
cone that holds the image of every point of a region in its interior.

An interior point is a combination of all the cone's rays with positive weights. So a vector that is
not zero, and is negative on no ray, is positive on the whole region. That settles most conditions
with a few products of integers, however curved the region is. The converse fails, because the cone
is larger than the region's image: a vector that a hull does not prove positive may still be so.

The float bounds of `margin_bounds` need a hull too. With both, the paper's regions are found over 3
times as fast.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from operator import mul

from flint import fmpq, fmpq_poly, fmpz_mat

from sweep.algebra.polynomial import Box, XYExponents, largest_exponents, unit_square_coefficients
from sweep.model.markov.averages import Vector, primitive

_MOST_WORK = 2**12  # comparisons of masks in one cut; the number of rays can grow exponentially
_FEWEST_DIMENSIONS_SAVED = 3  # for which the payoffs' span repays its looser first cone


@dataclass(frozen=True)
class Hull:
    """A cone, given by its extreme rays and by the cuts that each of them lies on."""

    rays: tuple[Vector, ...]
    cut_masks: tuple[int, ...]
    """For each ray, bit n is set if the ray lies on the plane of the nth cut."""
    cut_count: int
    dimension: int

    @classmethod
    def around(cls, box: Box, monomials: Sequence[XYExponents]) -> "Hull":
        """Return a hull of the whole box. `monomials` must hold every divisor of each.

        Let u and v cross the box from 0 to 1. Each monomial in x and y is a combination of
        monomials u^i v^j, which are positive inside the box. That gives a first cone, with one ray
        for each u^i v^j. It is then cut by products of Bernstein basis polynomials.
        """
        degrees = largest_exponents(monomials)
        expansions = [unit_square_coefficients([(each, 1)], box, degrees) for each in monomials]
        rays = [integer_vector([each[i][j] for each in expansions]) for i, j in monomials]
        hull = cls._simplicial(rays)
        for x_degree, y_degree in reversed(monomials):
            for in_x in _bernstein_basis(box.x, x_degree):
                for in_y in _bernstein_basis(box.y, y_degree):
                    hull = hull.cut(integer_vector([in_x[i] * in_y[j] for i, j in monomials]))
        return hull

    @classmethod
    def for_payoffs(
        cls, box: Box, monomials: Sequence[XYExponents], payoffs: Sequence[Vector]
    ) -> "Hull":
        """Return a hull of the box that serves only for linear combinations of these payoffs.

        The first monomial must be 1. If few payoffs have many monomials, they span a far smaller
        space, in which every cut is cheap enough to make. Let 1, f_1, f_2, ... be the reduced
        echelon basis of the payoffs and the constant, with each pivot scaled to 1. A vector of that
        space is the sum of its entries at the pivots times those functions. So the cone need only
        surround (1, f_1, f_2, ...), placed at the pivots, and it does so with bounds |f_k| < b_k.

        For memory-two with cubic payoffs, regions are found 1.7 times as fast as with `around`.
        """
        size = len(monomials)
        constant = [1] + [0] * (size - 1)
        echelon, _, rank = fmpz_mat([constant, *map(list, payoffs)]).rref()
        if size - rank < _FEWEST_DIMENSIONS_SAVED:
            return cls.around(box, monomials)
        largest_x, largest_y = (max(abs(low), abs(high)) for low, high in box)
        largest_monomials = [largest_x**i * largest_y**j for i, j in monomials]
        corner = list(constant)  # becomes (1, -b_1, -b_2, ...)
        directions, upper_bounds = [], []
        for flint_row in echelon.tolist()[1:rank]:
            row = list(map(int, flint_row))
            pivot = next(n for n, coefficient in enumerate(row) if coefficient)
            largest = sum(map(mul, map(abs, row), largest_monomials), fmpq(0))
            bound = int((largest / abs(row[pivot])).floor()) + 1
            corner[pivot] = -bound
            direction = tuple(int(n == pivot) for n in range(size))
            directions.append(direction)
            upper_bounds.append((bound, *(-x for x in direction[1:])))  # b_k - f_k
        hull = cls._simplicial([tuple(corner), *directions])
        for upper_bound in upper_bounds:
            hull = hull.cut(upper_bound)
        return hull

    @classmethod
    def _simplicial(cls, rays: Sequence[Vector]) -> "Hull":
        """Return the cone of linearly independent rays. Each lies on every facet but one."""
        count = len(rays)
        all_facets = (1 << count) - 1
        return cls(tuple(rays), tuple(all_facets ^ (1 << n) for n in range(count)), count, count)

    @property
    def is_empty(self) -> bool:
        """Whether the cone has no interior, which proves that the region is empty."""
        return not self.rays

    def values(self, vector: Vector) -> list[int]:
        """Return the vector's dot product with each ray."""
        return [sum(map(mul, vector, ray)) for ray in self.rays]

    def proves_positive(self, vector: Vector) -> bool:
        """Whether a vector, which must not be zero, is positive all over the cone's interior."""
        return all(sum(map(mul, vector, ray)) >= 0 for ray in self.rays)

    def is_facet(self, vector: Vector) -> bool:
        """Whether a vector that is positive inside the cone vanishes on a whole facet of it.

        If it does not, it follows from the vectors that do.
        """
        values = self.values(vector)
        on_plane = [list(ray) for ray, value in zip(self.rays, values, strict=True) if value == 0]
        needed = self.dimension - 1
        return len(on_plane) >= needed and fmpz_mat(on_plane).rank() >= needed

    def cut(self, vector: Vector) -> "Hull":
        """Return the part where `vector` is positive, by a step of the double description method.

        Rays on which the vector is negative go. A new ray arises wherever an edge from one of them
        to a ray on which it is positive crosses its plane. If that would be too much work, the same
        hull is returned: a larger cone settles fewer conditions, but none wrongly.
        """
        values = self.values(vector)
        inside = [n for n, value in enumerate(values) if value > 0]
        outside = [n for n, value in enumerate(values) if value < 0]
        if not inside:
            return Hull((), (), 0, self.dimension)
        if not outside or len(inside) * len(outside) * len(values) > _MOST_WORK:
            return self
        new_bit = 1 << self.cut_count
        rays = [ray for ray, value in zip(self.rays, values, strict=True) if value >= 0]
        masks = [
            mask | new_bit if value == 0 else mask
            for mask, value in zip(self.cut_masks, values, strict=True)
            if value >= 0
        ]
        for kept in inside:
            for dropped in outside:
                shared = self.cut_masks[kept] & self.cut_masks[dropped]
                if shared.bit_count() >= self.dimension - 2 and self._is_edge(shared):
                    ends = zip(self.rays[kept], self.rays[dropped], strict=True)
                    crossing = [values[kept] * y - values[dropped] * x for x, y in ends]
                    rays.append(primitive(crossing))
                    masks.append(shared | new_bit)
        return Hull(tuple(rays), tuple(masks), self.cut_count + 1, self.dimension)

    def _is_edge(self, cuts: int) -> bool:
        """Whether just two rays lie on all of these cuts, which makes them adjacent."""
        return sum(mask & cuts == cuts for mask in self.cut_masks) == 2


def integer_vector(vector: Sequence[fmpq]) -> Vector:
    """Return the smallest positive multiple of a rational vector whose entries are integers."""
    scale = math.lcm(*(int(value.q) for value in vector))
    return primitive([int((value * scale).p) for value in vector])


def _bernstein_basis(interval: tuple[fmpq, fmpq], degree: int) -> list[fmpq_poly]:
    """Return each (x - low)^n (high - x)^(degree - n). They are positive inside the interval."""
    low, high = interval
    from_low, to_high = fmpq_poly([-low, 1]), fmpq_poly([high, -1])
    return [from_low**n * to_high ** (degree - n) for n in range(degree + 1)]
