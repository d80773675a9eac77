"""Within kernels: fixation probabilities under the Fermi rule, for any size and selection.

With k mutants M among residents R, (N - 1)(pi_M(k) - pi_R(k)) = U + V k, and

    1 / rho = sum over m = 0..N-1 of exp(-beta G(m) / (N - 1)),   G(m) = U m + V m (m + 1)/2.

The same sum, divided by its last term, is 1 / rho of R among M. Terms are taken relative to the
largest, and only those within exp(-DEPTH) of it count. They form one stretch of m, or one at each
end, and two runs of at most RUN steps cover them from the outside in. Over a longer stretch the
steps are longer than 1, and the Euler-Maclaurin formula corrects for that at the outer ends. So the
cost does not grow with N.
"""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from flint import fmpq

from sweep.extended_range import ExtendedFloat, Lanes, exp, exponent_of, power, two_to
from sweep.kernels import materialise

RUN = 50
DEPTH = 36.0

# B_2k / (2k)!. A step changes the exponent by at most 2 DEPTH / RUN, so each correction is about
# a fifteenth of the one before, and the first one left out is below 1e-13.
_CORRECTIONS = [float(fmpq.bernoulli(2 * k)) / math.factorial(2 * k) for k in range(1, 12)]
_BITS = 1 / math.log(2)


class _Gains(NamedTuple):
    """U and V, each as a part with so few digits that G(m) is exact, and a small rest.

    An exponent can reach 1e10, where plain floats would leave six digits of rho.
    """

    u: Lanes
    v: Lanes
    u_rest: Lanes
    v_rest: Lanes

    def combined(self, of_u: Lanes | float, of_v: Lanes) -> tuple[Lanes, Lanes]:
        return of_u * self.u + of_v * self.v, of_u * self.u_rest + of_v * self.v_rest

    def between(self, first: Lanes | float, last: Lanes) -> tuple[Lanes, Lanes]:
        """G(last) - G(first)."""
        return self.combined(last - first, (last - first) * (last + first + 1) * 0.5)


def fixation_probabilities(
    rr: Lanes, rm: Lanes, mr: Lanes, mm: Lanes, size: Lanes, selection: Lanes, *, long: bool = True
) -> ExtendedFloat:
    """The chance that one M takes over among R, and that one R does among M.

    They lie along a new first axis. `rm` is the payoff of R against M. Without `long`, no size
    may exceed 2 RUN.
    """
    gains = materialise(_gains(rr, rm, mr, mm, size))
    last, scale = size - 1, selection / (size - 1)

    # Where the largest term is. The exponent is a parabola, with its vertex at -U/V - 1/2.
    v = gains.v + gains.v_rest
    hill = v > 0
    rise = -scale * jnp.add(*gains.between(0.0, last))
    vertex = jnp.floor(-(gains.u + gains.u_rest) / jnp.where(hill, v, 1.0))
    top = materialise(jnp.where(hill, jnp.clip(vertex, 0, last), jnp.where(rise > 0, last, 0)))

    # A term x places beyond the top is exp(-slope x - bend x^2 / 2).
    slope, bend = materialise((scale * jnp.add(*gains.combined(1.0, top + 0.5)), scale * v))
    left, right = materialise(_reach(slope, bend))
    low = jnp.where(hill, jnp.maximum(top - left, 0), 0)
    high = jnp.where(hill, jnp.minimum(top + right, last), last)
    span = materialise(
        jnp.where(hill, high - low, jnp.minimum(last, 2 * jnp.minimum(left, right) + 1))
    )
    step = jnp.maximum(span * (1 / (2 * RUN - 1)), 1) if long else jnp.ones_like(span)
    half = jnp.floor(span * 0.5)

    # The two runs, and then the two directions, lie along a new first axis.
    leftmost = np.array([True, False]).reshape(2, *[1] * span.ndim)
    gains, top, bend, step, scale = jax.tree.map(
        lambda x: jnp.broadcast_to(x, span.shape)[None], (gains, top, bend, step, scale)
    )
    start = jnp.where(leftmost, low[None], high[None])
    count = jnp.where(leftmost, half[None] + 1, (span - half)[None])
    first = -scale * jnp.add(*gains.between(top, start))
    onward = jnp.where(leftmost, scale, -scale) * jnp.add(*gains.combined(1.0, start + 0.5))
    runs = materialise(
        _run(*materialise((first, onward * step, bend * step * step, step, count)), long)
    )

    end = jnp.where(leftmost, 0.0, jnp.broadcast_to(last, span.shape)[None])
    term = _inverse_term(gains.between(end, top), scale)
    return materialise(ExtendedFloat(term.mantissa / (runs[:1] + runs[1:]), term.exponent))


def _gains(rr: Lanes, rm: Lanes, mr: Lanes, mm: Lanes, size: Lanes) -> _Gains:
    payoffs = rr, rm, mr, mm
    largest = jax.tree.reduce(jnp.maximum, [jnp.abs(payoff) for payoff in payoffs])
    # Weights reach size^2, which leaves this many of the 53 bits.
    unit = jnp.maximum(exponent_of(largest) + 2 * exponent_of(size) - 46, -1000)
    coarse = [jnp.floor(payoff * two_to(-unit) + 0.5) * two_to(unit) for payoff in payoffs]
    rest = [payoff - part for payoff, part in zip(payoffs, coarse, strict=True)]

    def u_and_v(rr: Lanes, rm: Lanes, mr: Lanes, mm: Lanes) -> tuple[Lanes, Lanes]:
        return size * (mr - rr) - (mm - rr), (mm - mr) - (rm - rr)

    return _Gains(*u_and_v(*coarse), *u_and_v(*rest))


def _reach(slope: Lanes, bend: Lanes) -> tuple[Lanes, Lanes]:
    """How many places from the top, leftward and rightward, the terms stay above exp(-DEPTH)."""
    square = slope * slope + 2 * DEPTH * bend
    root = jnp.sqrt(jnp.maximum(square, 0))
    left, right = (
        jnp.floor(2 * DEPTH / jnp.where(square > 0, jnp.maximum(root + lean, 1e-30), 1e-30))
        for lean in (-slope, slope)
    )
    return left, right


def _run(first: Lanes, slope: Lanes, bend: Lanes, step: Lanes, count: Lanes, long: bool) -> Lanes:
    """What a run adds to the sum, where t steps lead to exp(first - slope t - bend t^2 / 2)."""
    ratio, change = materialise([exp(-x) for x in (slope + 0.5 * bend, bend)])

    total, term = jnp.zeros_like(ratio), jnp.ones_like(ratio)
    for t in range(RUN):
        total = jnp.where(count > t, total + term, total)
        term, ratio = term * ratio, ratio * change
    total = materialise(total)
    if long:
        total = jnp.where(step > 1, step * total + _correction(slope, bend, step), total)
    return jnp.where(first > -2 * DEPTH, total * exp(first), 0)


def _correction(slope: Lanes, bend: Lanes, step: Lanes) -> Lanes:
    """The sum in steps of 1, less `step` times the sum in steps of `step`, from a term of 1."""
    total = 0.5 - 0.5 * step
    even, odd = jnp.ones_like(slope), -slope  # derivatives, by Hermite's recurrence
    shrink = 1 / step
    weight = shrink
    for k, coefficient in enumerate(_CORRECTIONS):
        total += coefficient * odd * (step - weight)
        even = -slope * odd - (2 * k + 1) * bend * even
        odd = -slope * even - (2 * k + 2) * bend * odd
        weight *= shrink * shrink
    return total


def _inverse_term(gain: tuple[Lanes, Lanes], scale: Lanes) -> ExtendedFloat:
    """exp(scale * gain), with the product formed from halves so that its leading part is exact."""
    exact, rest = gain
    bits = scale * _BITS
    bits_half, exact_half = _upper_half(bits), _upper_half(exact)
    leading = bits_half * exact_half
    whole = jnp.floor(leading)
    small = bits_half * (exact - exact_half) + (bits - bits_half) * exact + bits * rest
    term = power((leading - whole) + small)
    return ExtendedFloat(term.mantissa, term.exponent + whole)


def _upper_half(value: Lanes) -> Lanes:
    bits = jax.lax.bitcast_convert_type(value, jnp.int64)
    return jax.lax.bitcast_convert_type(bits & np.int64(-(2**27)), jnp.float64)
