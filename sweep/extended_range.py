"""Within kernels: extended-range floats, and the exponential function.

Under strong selection a fixation probability can be as small as exp(-1e10), and abundances depend
on ratios of such numbers. An `ExtendedFloat` keeps its exponent in a second float, so it has the
precision of a float64 and never underflows.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from sweep.arrays import Bool, Float
from sweep.kernels import horner

Elementwise = Float[Array, "*#element"]
"""An array that is worked on element by element, and broadcast against the others."""

ZERO_EXPONENT = -(2.0**80)
"""The exponent of the number zero, far below that of any positive number."""

# The layout of a float64.
_FRACTION_BITS = 52
_EXPONENT_BIAS = 1023

# Adding this to a small whole number leaves that number in the lowest bits of the sum.
_TO_LOW_BITS = 1.5 * 2.0**_FRACTION_BITS

# The Taylor series of 2^x. For |x| <= 1/2, the first term that is left out is below 2e-16.
_EXP2_SERIES = [math.log(2) ** n / math.factorial(n) for n in range(13)]


class ExtendedFloat(NamedTuple):
    """An array of non-negative numbers, each mantissa * 2^exponent.

    Exponents are whole numbers, so they add exactly while they stay below 2^53. Each operation
    rounds the mantissa once, as a float64 would. There is no subtraction. Operations do not
    normalise their results, so a long computation must call `normalised` from time to time.
    """

    mantissa: Elementwise
    exponent: Elementwise

    @staticmethod
    def from_float(value: Elementwise) -> "ExtendedFloat":
        return ExtendedFloat(value, jnp.zeros_like(value)).normalised()

    def to_float(self) -> Elementwise:
        """Return plain floats, with 0 for whatever is below about 1e-308."""
        return self.mantissa * power_of_two(self.exponent)

    def rearranged(self, rearrange: Callable[[Array], Array]) -> "ExtendedFloat":
        """Apply the same slicing or reshaping to the mantissas and the exponents."""
        return ExtendedFloat(rearrange(self.mantissa), rearrange(self.exponent))

    def normalised(self) -> "ExtendedFloat":
        """Return the same numbers with mantissas from 1 to 2, so that exponents order them."""
        shift = floor_log2(self.mantissa)
        shifted = ExtendedFloat(self.mantissa * power_of_two(-shift), self.exponent + shift)
        return shifted.where(self.mantissa > 0)

    def where(self, condition: Bool[Array, "*#element"]) -> "ExtendedFloat":
        """Return these numbers where the condition holds, and zero elsewhere."""
        return ExtendedFloat(
            jnp.where(condition, self.mantissa, 0.0),
            jnp.where(condition, self.exponent, ZERO_EXPONENT),
        )

    def times(self, other: "ExtendedFloat") -> "ExtendedFloat":
        return ExtendedFloat(self.mantissa * other.mantissa, self.exponent + other.exponent)

    def divided_by(self, other: "ExtendedFloat") -> "ExtendedFloat":
        return ExtendedFloat(self.mantissa / other.mantissa, self.exponent - other.exponent)

    def plus(self, other: "ExtendedFloat") -> "ExtendedFloat":
        is_larger = self.exponent >= other.exponent
        larger = jnp.where(is_larger, self.mantissa, other.mantissa)
        smaller = jnp.where(is_larger, other.mantissa, self.mantissa)
        shift = power_of_two(-jnp.abs(self.exponent - other.exponent))
        return ExtendedFloat(larger + smaller * shift, jnp.maximum(self.exponent, other.exponent))

    def sum(self, axis: int) -> "ExtendedFloat":
        """Sum along an axis, which stays with length one."""
        mantissas, exponent = self.with_common_exponent(axis)
        return ExtendedFloat(mantissas.sum(axis, keepdims=True), exponent)

    def with_common_exponent(self, axis: int) -> tuple[Elementwise, Elementwise]:
        """Return (x, e) with these numbers equal to x * 2^e, where e is constant along the axis.

        A number that is over 2^1022 times smaller than the largest along the axis becomes 0.
        """
        largest = self.exponent.max(axis, keepdims=True)
        return self.mantissa * power_of_two(self.exponent - largest), largest

    def proportions(self) -> Elementwise:
        """Return plain floats in the same proportions, which sum to 1 along the first axis."""
        mantissas, _ = self.with_common_exponent(0)
        return mantissas / mantissas.sum(0, keepdims=True)


def exp2(x: Elementwise) -> ExtendedFloat:
    """Return 2^x as 2^(x - n) * 2^n, where n is the whole number nearest to x."""
    whole = jnp.floor(x + 0.5)
    fraction = x - whole
    # Four short polynomials in fraction^4 keep the processor busier than one long one.
    fourth_power = (fraction * fraction) ** 2
    parts = [horner(_EXP2_SERIES[n::4], fourth_power) for n in range(4)]
    return ExtendedFloat(horner(parts, fraction), whole)


def exp(x: Elementwise) -> Elementwise:
    """Return e^x, with a relative error of about (2 + |x|) 2^-52.

    It gives 0 below 1e-308, and about 1e308 in place of infinity. Unlike `jnp.exp`, it does not
    divide. That makes the kernels of the exact chain 1.04 to 1.09 times as fast.
    """
    return exp2(x * (1 / math.log(2))).to_float()


def power_of_two(whole: Elementwise) -> Elementwise:
    """Return 2^whole, built from its bits: 0 if too small for a float, and 2^1023 if too large."""
    biased = jnp.clip(whole, -_EXPONENT_BIAS, _EXPONENT_BIAS) + (_TO_LOW_BITS + _EXPONENT_BIAS)
    bits = jax.lax.bitcast_convert_type(biased, jnp.int64) << _FRACTION_BITS
    return jax.lax.bitcast_convert_type(bits, jnp.float64)


def floor_log2(value: Elementwise) -> Elementwise:
    """Return floor(log2(value)) of a positive float, read from its bits, and -1023 for 0."""
    biased = jax.lax.bitcast_convert_type(value, jnp.int64) >> _FRACTION_BITS
    return biased.astype(jnp.float64) - _EXPONENT_BIAS
