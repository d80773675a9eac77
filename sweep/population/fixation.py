"""Within kernels: fixation probabilities under the Fermi rule, for any size and selection.

**Definition.** A population of size N holds k mutants M and N - k residents R. Write rr, rm, mr and
mm for the payoffs of a pair, where rm is what R earns against M. Nobody plays themselves, so

    pi_M(k) = ((k - 1) mm + (N - k) mr) / (N - 1),
    pi_R(k) = (k rm + (N - k - 1) rr) / (N - 1).

Under the Fermi rule with strength of selection beta, a player copies another with probability
1 / (1 + exp(-beta (the other's payoff - its own))). So k is a birth-death chain, in which a step
down is exp(-beta (pi_M(k) - pi_R(k))) times as likely as a step up. The fixation probability rho,
that one mutant takes over, is then given by

    1 / rho = sum over m = 0..N-1 of the product over k = 1..m of exp(-beta (pi_M(k) - pi_R(k))).

**The terms lie on a parabola.** The mutants' advantage is linear in k:

    (N - 1) (pi_M(k) - pi_R(k)) = U + V k,   U = N (mr - rr) - (mm - rr),   V = mm - mr - rm + rr.

So term m is exp(-s G(m)), with s = beta / (N - 1) and G(m) = U m + V m (m + 1) / 2. Exchanging R
and M reverses the order of the terms and divides them by the last. If term `top` is the largest,
and S is the sum of all terms divided by that one, then

    rho of M among R = exp(s (G(top) - G(0))) / S,
    rho of R among M = exp(s (G(top) - G(N - 1))) / S.

S lies between 1 and N, so it is a plain float. The numerators are extended-range floats.

**The cost does not grow with N.** Only terms above exp(-36) of the largest are added. They form one
stretch of m if V > 0, and otherwise one at each end. Two half sums of at most 50 terms cover them,
from the outside in. If more than 100 terms count, the half sums take steps longer than 1, and the
Euler-Maclaurin formula corrects for that at their outer ends. Their inner ends need no correction,
since there they either meet or have died away.

**Accuracy.** These are estimates, compared with arbitrary precision in the tests, and not proven
bounds. S has a relative error of up to about 2e-13. The exponents of the numerators can reach 1e10
and more, where plain floats would leave six digits of rho, so they are formed from parts whose
leading products are exact (`_split_advantage` and `_extended_exp`). Two errors remain in log rho:

- s is rounded. That amounts to changing beta in its last digit, for all pairs alike, and moves a
  rho above 1e-308 by up to 2e-13 of itself.
- The small parts are rounded, by about beta N P 2^-53 (2^-26 + N^2 2^-46) if P is the largest
  payoff. This is a small fraction of the effect of rounding the payoffs themselves, and passes
  2e-13 only where beta N P is above about 1e11 for N = 1,000, or 1e5 for N = 1,000,000.
"""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from flint import fmpq

from sweep.extended_range import Elementwise, ExtendedFloat, exp, exp2, floor_log2, power_of_two
from sweep.kernels import materialise

_MOST_TERMS = 100
"""How many terms are evaluated. A population of up to this size needs no steps longer than 1."""

_HALF_TERMS = _MOST_TERMS // 2

# Terms below exp(-36) = 2e-16 of the largest would be lost in rounding, and are left out.
_CUTOFF = 36.0

# B_2k / (2k)!, with B the Bernoulli numbers. A step changes the exponent by at most about
# 2 _CUTOFF / _HALF_TERMS, so each correction is about a fifteenth of the one before, and the first
# one that is left out is below 1e-13.
_EULER_MACLAURIN = [float(fmpq.bernoulli(2 * k)) / math.factorial(2 * k) for k in range(1, 12)]

# The leading part of a payoff keeps this many bits, less those of N^2: see `_split_advantage`.
_LEADING_BITS = 46
_LEAST_UNIT_EXPONENT = -1000  # so that a unit and its inverse are both normal floats

_TINY = 1e-30  # replaces a divisor that is not positive, to give a distance beyond any N


class _SplitFloat(NamedTuple):
    """A number given as the sum of a leading part, which has no rounding error, and a rest."""

    leading: Elementwise
    rest: Elementwise

    def rounded(self) -> Elementwise:
        return self.leading + self.rest


class _Advantage(NamedTuple):
    """The coefficients of the mutants' advantage U + V k."""

    u: _SplitFloat
    v: _SplitFloat

    def combination(self, of_u: Elementwise | float, of_v: Elementwise) -> _SplitFloat:
        """Return of_u U + of_v V."""
        return _SplitFloat(
            of_u * self.u.leading + of_v * self.v.leading, of_u * self.u.rest + of_v * self.v.rest
        )

    def summed(self, start: Elementwise | float, end: Elementwise) -> _SplitFloat:
        """Return G(end) - G(start), the sum of the advantage over k = start + 1..end."""
        return self.combination(end - start, (end - start) * (end + start + 1) * 0.5)

    def derivative(self, m: Elementwise) -> Elementwise:
        """Return G'(m) = U + V (m + 1/2)."""
        return self.combination(1.0, m + 0.5).rounded()


def fixation_probabilities(
    rr: Elementwise,
    rm: Elementwise,
    mr: Elementwise,
    mm: Elementwise,
    size: Elementwise,
    selection: Elementwise,
) -> ExtendedFloat:
    """Return rho of one M among R, and rho of one R among M, along a new first axis.

    The module's docstring has the formulas. Without selection, or if all four payoffs are equal,
    both are 1 / size.
    """
    advantage = materialise(_split_advantage(rr, rm, mr, mm, size))
    last = size - 1
    s = selection / (size - 1)

    # The largest term is the last with U + V m <= 0 if the exponent is concave, and else at an end.
    u, v = advantage.u.rounded(), advantage.v.rounded()
    concave = v > 0
    last_exponent = -s * advantage.summed(0.0, last).rounded()
    vertex = jnp.floor(-u / jnp.where(concave, v, 1.0))
    higher_end = jnp.where(last_exponent > 0, last, 0)
    top = materialise(jnp.where(concave, jnp.clip(vertex, 0, last), higher_end))

    # Term top + x is exp(-slope x - curvature x^2 / 2) times the largest. The terms that count
    # number span + 1, and lie from `low` upward and from `high` downward. If the exponent is
    # convex, the terms at its lower end fall below the cutoff no later than those at the top.
    slope, curvature = materialise((s * advantage.derivative(top), s * v))
    left, right = materialise(_distances_to_cutoff(slope, curvature))
    low = jnp.where(concave, jnp.maximum(top - left, 0), 0)
    high = jnp.where(concave, jnp.minimum(top + right, last), last)
    span_at_both_ends = jnp.minimum(last, 2 * jnp.minimum(left, right) + 1)
    span = materialise(jnp.where(concave, high - low, span_at_both_ends))
    step = jnp.maximum(span * (1 / (_MOST_TERMS - 1)), 1)
    half_span = jnp.floor(span * 0.5)

    # A new first axis holds the two half sums, and afterwards the two fixation probabilities.
    from_low = np.array([True, False]).reshape(2, *[1] * span.ndim)
    advantage, top, curvature, step, s = jax.tree.map(
        lambda x: jnp.broadcast_to(x, span.shape)[None], (advantage, top, curvature, step, s)
    )
    start = jnp.where(from_low, low[None], high[None])
    term_count = jnp.where(from_low, half_span[None] + 1, (span - half_span)[None])
    first_exponent = -s * advantage.summed(top, start).rounded()
    inward_slope = jnp.where(from_low, s, -s) * advantage.derivative(start)
    parabola = first_exponent, inward_slope * step, curvature * step * step
    halves = materialise(_half_sum(*materialise((*parabola, step, term_count))))

    end = jnp.where(from_low, 0.0, jnp.broadcast_to(last, span.shape)[None])
    numerator = _extended_exp(s, advantage.summed(end, top))
    total = halves[:1] + halves[1:]
    return materialise(ExtendedFloat(numerator.mantissa / total, numerator.exponent))


def _split_advantage(
    rr: Elementwise, rm: Elementwise, mr: Elementwise, mm: Elementwise, size: Elementwise
) -> _Advantage:
    """Return U and V, with leading parts so short that differences of G are exact in floats.

    Let every payoff be below P = 2^(e + 1) in size, and N below 2^(n + 1). Then |U| <= 2 N P and
    |V| <= 4 P, so a difference of G is below 4 N^2 P = 2^(e + 2n + 5). The leading part of a payoff
    is its nearest multiple of the unit 2^(e + 2n - 46). U and V are only ever multiplied by whole
    numbers and halves, so each leading result is a whole number of half units, below 2^52. That
    fits the 53 bits of a float, with one to spare: 46 = 53 - 5 - 1 - 1.
    """
    payoffs = rr, rm, mr, mm
    largest = jax.tree.reduce(jnp.maximum, [jnp.abs(payoff) for payoff in payoffs])
    unit_exponent = jnp.maximum(
        floor_log2(largest) + 2 * floor_log2(size) - _LEADING_BITS, _LEAST_UNIT_EXPONENT
    )
    unit, inverse_unit = power_of_two(unit_exponent), power_of_two(-unit_exponent)
    leading = [jnp.floor(payoff * inverse_unit + 0.5) * unit for payoff in payoffs]
    rest = [payoff - part for payoff, part in zip(payoffs, leading, strict=True)]

    def u_and_v(
        rr: Elementwise, rm: Elementwise, mr: Elementwise, mm: Elementwise
    ) -> tuple[Elementwise, Elementwise]:
        return size * (mr - rr) - (mm - rr), (mm - mr) - (rm - rr)

    u_leading, v_leading = u_and_v(*leading)
    u_rest, v_rest = u_and_v(*rest)
    return _Advantage(_SplitFloat(u_leading, u_rest), _SplitFloat(v_leading, v_rest))


def _distances_to_cutoff(
    slope: Elementwise, curvature: Elementwise
) -> tuple[Elementwise, Elementwise]:
    """Return how many terms to the left and to the right of the largest stay above the cutoff.

    To the right, that is the first positive root of slope x + curvature x^2 / 2 = cutoff, namely
    2 cutoff / (slope + sqrt(slope^2 + 2 cutoff curvature)). With no such root it is huge.
    """
    discriminant = slope * slope + 2 * _CUTOFF * curvature
    root = jnp.sqrt(jnp.maximum(discriminant, 0))

    def distance(outward_slope: Elementwise) -> Elementwise:
        divisor = jnp.where(discriminant > 0, jnp.maximum(root + outward_slope, _TINY), _TINY)
        return jnp.floor(2 * _CUTOFF / divisor)

    return distance(-slope), distance(slope)


def _half_sum(
    first_exponent: Elementwise,
    slope: Elementwise,
    curvature: Elementwise,
    step: Elementwise,
    term_count: Elementwise,
) -> Elementwise:
    """Return the part of S that is covered by `term_count` terms, each `step` from the last.

    The term after t steps is exp(first_exponent - slope t - curvature t^2 / 2). The ratio of two
    consecutive terms changes by a constant factor, so a term costs two products and no exponential.
    """
    ratio, ratio_change = materialise([exp(-(slope + 0.5 * curvature)), exp(-curvature)])
    total = jnp.zeros_like(ratio)
    term = jnp.ones_like(ratio)
    for t in range(_HALF_TERMS):
        total = jnp.where(term_count > t, total + term, total)
        term = term * ratio
        ratio = ratio * ratio_change
    total = materialise(total)
    corrected = step * total + _euler_maclaurin_correction(slope, curvature, step)
    total = jnp.where(step > 1, corrected, total)
    # A half that starts far below the cutoff adds nothing, and its terms may have overflowed.
    return jnp.where(first_exponent > -2 * _CUTOFF, total * exp(first_exponent), 0)


def _euler_maclaurin_correction(
    slope: Elementwise, curvature: Elementwise, step: Elementwise
) -> Elementwise:
    """Return what the outer end adds to (the sum in steps of 1) - h (the sum in steps of h).

    Let h be the step, and g(t) = exp(-slope t - curvature t^2 / 2) the term after t steps. The
    Euler-Maclaurin formula relates both sums to the same integral, so they differ by

        (1 - h) / 2 + sum over k >= 1 of B_2k / (2k)! g^(2k-1)(0) (h - h^(1 - 2k)).

    The derivatives obey Hermite's recurrence g^(n+1) = -slope g^(n) - n curvature g^(n-1) at 0.
    """
    correction = 0.5 - 0.5 * step
    even_derivative, odd_derivative = jnp.ones_like(slope), -slope
    inverse_step = 1 / step
    step_power = inverse_step
    for k, coefficient in enumerate(_EULER_MACLAURIN, start=1):
        correction += coefficient * odd_derivative * (step - step_power)
        even_derivative = -slope * odd_derivative - (2 * k - 1) * curvature * even_derivative
        odd_derivative = -slope * even_derivative - (2 * k) * curvature * odd_derivative
        step_power *= inverse_step * inverse_step
    return correction


def _extended_exp(factor: Elementwise, value: _SplitFloat) -> ExtendedFloat:
    """Return exp(factor * value), without rounding the leading digits of the product.

    As in Dekker's product, both numbers are cut to 26 bits, whose product is exact. Its whole part
    goes straight to the exponent, and only what is left passes through rounded arithmetic.
    """
    factor = factor * (1 / math.log(2))
    factor_high, value_high = _first_26_bits(factor), _first_26_bits(value.leading)
    exact_product = factor_high * value_high
    whole = jnp.floor(exact_product)
    small_products = (
        factor_high * (value.leading - value_high)
        + (factor - factor_high) * value.leading
        + factor * value.rest
    )
    remainder = exp2((exact_product - whole) + small_products)
    return ExtendedFloat(remainder.mantissa, remainder.exponent + whole)


def _first_26_bits(value: Elementwise) -> Elementwise:
    """Clear the last 27 of a float's 53 significant bits."""
    bits = jax.lax.bitcast_convert_type(value, jnp.int64)
    return jax.lax.bitcast_convert_type(bits & np.int64(-(2**27)), jnp.float64)
