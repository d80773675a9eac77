"""Within kernels: non-negative numbers with an exponent of their own, which never underflow."""

import math
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from sweep.arrays import Bool, Float
from sweep.kernels import horner

Lanes = Float[Array, "*lane"]
"""Floats that are worked on entry by entry."""

NOTHING = -(2.0**80)
"""The exponent of zero."""

_WHOLE = 1.5 * 2.0**52  # added to a whole number, leaves it in the low bits
_SERIES = [math.log(2) ** n / math.factorial(n) for n in range(13)]


class ExtendedFloat(NamedTuple):
    """mantissa * 2^exponent. Exponents are whole, so they add exactly."""

    mantissa: Lanes
    exponent: Lanes

    def each(self, change: Callable[[Array], Array]) -> "ExtendedFloat":
        """Slice or reshape."""
        return ExtendedFloat(change(self.mantissa), change(self.exponent))

    def times(self, other: "ExtendedFloat") -> "ExtendedFloat":
        return ExtendedFloat(self.mantissa * other.mantissa, self.exponent + other.exponent)

    def over(self, other: "ExtendedFloat") -> "ExtendedFloat":
        return ExtendedFloat(self.mantissa / other.mantissa, self.exponent - other.exponent)

    def plus(self, other: "ExtendedFloat") -> "ExtendedFloat":
        ahead = self.exponent >= other.exponent
        larger = jnp.where(ahead, self.mantissa, other.mantissa)
        smaller = jnp.where(ahead, other.mantissa, self.mantissa)
        shift = two_to(-jnp.abs(self.exponent - other.exponent))
        return ExtendedFloat(larger + smaller * shift, jnp.maximum(self.exponent, other.exponent))

    def sum(self, axis: int) -> "ExtendedFloat":
        """The axis stays, with length one."""
        floats, scale = self.scaled(axis)
        return ExtendedFloat(floats.sum(axis, keepdims=True), scale)

    def scaled(self, axis: int) -> tuple[Lanes, Float[Array, "*#lane"]]:
        """Floats, and the exponent that they share along the axis."""
        top = self.exponent.max(axis, keepdims=True)
        return self.mantissa * two_to(self.exponent - top), top

    def shares(self) -> Lanes:
        """Floats that sum to 1 along the first axis."""
        floats, _ = self.scaled(0)
        return floats / floats.sum(0, keepdims=True)

    def only(self, kept: Bool[Array, "*#lane"]) -> "ExtendedFloat":
        """Zero, except where `kept`."""
        return ExtendedFloat(
            jnp.where(kept, self.mantissa, 0.0), jnp.where(kept, self.exponent, NOTHING)
        )

    def tidy(self) -> "ExtendedFloat":
        """With mantissas from 1 to 2, so that exponents tell which number is larger."""
        scale = exponent_of(self.mantissa)
        return ExtendedFloat(self.mantissa * two_to(-scale), self.exponent + scale).only(
            self.mantissa > 0
        )

    def to_float(self) -> Lanes:
        return self.mantissa * two_to(self.exponent)

    def log(self) -> Lanes:
        return jnp.log(self.mantissa) + self.exponent * math.log(2)


def widened(value: Lanes) -> ExtendedFloat:
    return ExtendedFloat(value, jnp.zeros_like(value)).tidy()


def power(bits: Lanes) -> ExtendedFloat:
    """2^bits. XLA's own exp would lose the exponent, and divides."""
    whole = jnp.floor(bits + 0.5)
    x = bits - whole
    # Four short chains in x^4 keep the processor busier than one long one.
    return ExtendedFloat(horner([horner(_SERIES[n::4], (x * x) ** 2) for n in range(4)], x), whole)


def exp(x: Lanes) -> Lanes:
    return power(x * (1 / math.log(2))).to_float()


def two_to(whole: Lanes) -> Lanes:
    """2^whole, built from its bits: 0 if too small for a float, and 2^1023 if too large."""
    biased = jax.lax.bitcast_convert_type(jnp.clip(whole, -1023, 1023) + (_WHOLE + 1023), jnp.int64)
    return jax.lax.bitcast_convert_type(biased << 52, jnp.float64)


def exponent_of(value: Lanes) -> Lanes:
    """floor(log2(value)) of a positive float, and -1023 for 0."""
    return (jax.lax.bitcast_convert_type(value, jnp.int64) >> 52).astype(jnp.float64) - 1023
