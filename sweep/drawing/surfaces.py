"""Polynomials as floats, in Bernstein form over the box.

The coefficients are found exactly and then rounded, so neither a deep zoom nor a high degree
suffers the cancellation that powers would.
"""

import math
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from flint import fmpq_mat

from sweep.algebra.algebraic_numbers import sign_at
from sweep.algebra.bernstein import exact_bernstein_matrix
from sweep.algebra.polynomial import Box, Polynomial, XYExponents, largest_exponents
from sweep.algebra.rationals import to_fmpq, to_fraction
from sweep.arrays import Float, Int, Reals, Signs

Terms = tuple[tuple[XYExponents, Fraction | int], ...]
Net = Float[Reals, "x_control y_control"]
"""Bernstein coefficients."""
Shares = Float[Reals, " point"]

ROUNDING = 2.0**-40
"""Bounds the error of a value, as a share of the value of the coefficients' sizes. A term meets
some three roundings of 2^-53 for each degree, and this allows 8,192."""
_UNDERFLOW = 1e-280


class Quotient(NamedTuple):
    """A quotient of polynomials in the swept parameters."""

    above: Terms
    below: Terms = (((0, 0), 1),)

    def nets(self, box: Box) -> tuple[Net, Net]:
        above, below = _exact(self.above, box), _exact(self.below, box)
        scale = max(map(abs, below.entries()))
        return _floats(above / scale), _floats(below / scale)

    def values(self, box: Box, u: Shares, v: Shares) -> Float[Reals, " point"]:
        """NaN at a pole."""
        above, below = (at_points(net, u, v) for net in self.nets(box))
        return np.asarray(above / np.where(below == 0, np.nan, below))


@lru_cache(maxsize=2**12)
def net_of(curve: Polynomial, box: Box) -> Net:
    """Scaled so that the largest is 1."""
    exact = _exact(curve.terms, box)
    return _floats(exact / max(map(abs, exact.entries())))


def at_points(net: Net, u: Shares, v: Shares) -> Float[Reals, " point"]:
    return np.asarray(((_basis(u, len(net) - 1) @ net) * _basis(v, len(net.T) - 1)).sum(axis=1))


def on_mesh(net: Net, u: Float[Reals, " x"], v: Float[Reals, " y"]) -> Float[Reals, "x y"]:
    return _basis(u, len(net) - 1) @ net @ _basis(v, len(net.T) - 1).T


def signs(curve: Polynomial, box: Box, u: Shares, v: Shares) -> Int[Signs, " point"]:
    """Exact signs: floats settle only those beyond their error."""
    net = net_of(curve, box)
    values, errors = at_points(net, u, v), ROUNDING * at_points(np.abs(net), u, v) + _UNDERFLOW
    found = np.sign(values).astype(np.int8)
    for n in np.flatnonzero(np.abs(values) <= errors):
        x, y = (
            low + to_fmpq(Fraction(share[n])) * (high - low)
            for (low, high), share in zip(box, (u, v), strict=True)
        )
        found[n] = sign_at(curve, (x, y))
    return found


def _basis(shares: Shares, degree: int) -> Float[Reals, "point control"]:
    powers, column = np.arange(degree + 1), shares[:, None]
    ways = np.array([float(math.comb(degree, n)) for n in range(degree + 1)])
    return np.asarray(ways * column**powers * (1 - column) ** (degree - powers))


def _exact(terms: Terms, box: Box) -> fmpq_mat:
    across, upward = largest_exponents(exponents for exponents, _ in terms)
    powers = fmpq_mat(across + 1, upward + 1)
    for exponents, coefficient in terms:
        powers[exponents] += to_fmpq(coefficient)
    along_x, along_y = (
        exact_bernstein_matrix(to_fraction(low), to_fraction(high), degree)
        for (low, high), degree in zip(box, (across, upward), strict=True)
    )
    return along_x.transpose() * powers * along_y


def _floats(exact: fmpq_mat) -> Net:
    return np.array([[int(each.p) / int(each.q) for each in row] for row in exact.tolist()])
