"""Float bounds on polynomials over parts of the unit square.

Over a rectangle, a polynomial lies between the least and the greatest of its Bernstein
coefficients.
"""

import math
from fractions import Fraction
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

Span = tuple[Fraction, Fraction]

ROUNDING = 2.0**-45
"""Bounds the error of a value or Bernstein coefficient computed on the unit square, as a share of
the summed sizes of the polynomial's coefficients. At degrees up to 6 in each variable no term
meets more than 80 roundings of 2^-53, in any order of evaluation, and this allows 256."""


def bernstein_weights(x: Span, y: Span, shape: tuple[int, ...]) -> NDArray[np.float64]:
    """The matrix that takes flattened coefficients of `shape` to Bernstein coefficients."""
    along_x, along_y = _along(*x, shape[0] - 1).T, _along(*y, shape[1] - 1).T
    product = along_x[:, None, :, None] * along_y[None, :, None, :]
    return product.reshape(math.prod(shape), -1)


@lru_cache(maxsize=2**12)
def _along(low: Fraction, high: Fraction, degree: int) -> NDArray[np.float64]:
    def coefficient(control: int, power: int) -> float:
        ways = (
            math.comb(control, n)
            * math.comb(degree - control, power - n)
            * high**n
            * low ** (power - n)
            for n in range(power + 1)
        )
        return float(sum(ways) / math.comb(degree, power))

    return np.array([[coefficient(i, k) for k in range(degree + 1)] for i in range(degree + 1)])
