"""Within kernels: fixation probabilities in plain floats, for a small size and moderate selection.

This is the sum that `sweep.population.fixation` defines. The iteration uses it for each block of
pairs in which no term can overflow, which makes a point of 2,048 strategies 2.0 times as fast
(N = 100, beta = 10). The tests compare it with arbitrary precision to a relative 5e-12.

Let d(k) = beta (pi_M(k) - pi_R(k)). It is linear in k, so with a = exp(-d(1)) and
c = exp(d(1) - d(2)), term m of 1 / rho is T(m) = a^m c^(m (m - 1) / 2). Write m = w p + q, where w
is about sqrt(N) and 0 <= q < w. Then

    T(m) = T(w p) T(q) (c^(w p))^q.

So one polynomial with the coefficients T(0), ..., T(w - 1), evaluated at c^(w p), serves every p,
and a term costs one multiply-add. This is a baby-step giant-step scheme.
"""

import math

import jax.numpy as jnp
from jax import Array

from sweep.arrays import Bool, Float
from sweep.extended_range import Elementwise, exp
from sweep.kernels import horner, materialise
from sweep.population.finite.rate_matrix import InvasionPayoffs

LARGEST_SIZE = 200
"""Every term is added, so the cost grows with the size, unlike that of the general sum."""

# d is rounded, and its error enters log rho N times. Up to this beta N, that is at most about
# 1e-11 for payoffs of the order of 1.
_LARGEST_SELECTION_TIMES_SIZE = 1e5

_LARGEST_EXPONENT = 600  # floats end at exp(709)
_LARGEST_ADVANTAGE = 24


def end_advantages(
    payoffs: InvasionPayoffs, size: int, selection: Float[Array, ""]
) -> tuple[Elementwise, Elementwise]:
    """Return d(1) and d(N - 1), the scaled advantage of the first and of the last mutant."""
    rr, rm, mr, mm = payoffs
    first = (mr - rr) - (rm - rr) * (1 / (size - 1))
    last = (mm - rm) + (mr - mm) * (1 / (size - 1))
    return materialise((selection * first, selection * last))


def is_in_range(
    first: Float[Array, "resident mutant"],
    last: Float[Array, "resident mutant"],
    size: int,
    selection: Float[Array, ""],
) -> Bool[Array, ""]:
    """Return whether plain floats serve all of these pairs, given their `end_advantages`.

    Let |d| <= L at both ends. In the direction of the likelier takeover no term exceeds about
    exp(N L / 4), and the powers of c stay within about exp(2 L w). Both are within exp(600) if
    L <= 2400 / N and L <= 24.
    """
    limit = min(_LARGEST_ADVANTAGE, 4 * _LARGEST_EXPONENT / size)
    too_large = jnp.maximum(jnp.abs(first), jnp.abs(last)) > limit
    # XLA's products are several times faster than its reductions.
    count = (jnp.ones(len(too_large)) @ materialise(jnp.where(too_large, 1.0, 0))).sum()
    return (count == 0) & (selection * size <= _LARGEST_SELECTION_TIMES_SIZE)


def plain_fixation_probabilities(
    first: Elementwise, last: Elementwise, size: int
) -> tuple[Elementwise, Elementwise]:
    """Return rho of one M among R, and rho of one R among M, given the `end_advantages`.

    The sum is taken for the likelier takeover, whose last term is at most 1. The other rho is that
    one times the last term, exp(-(N - 1) |d(1) + d(N - 1)| / 2).
    """
    mutant_is_likelier = first + last >= 0
    slope = (last - first) * (1 / max(size - 2, 1))
    width = math.isqrt(size - 1) + 1
    ratio, c = materialise((exp(jnp.where(mutant_is_likelier, -first, last)), exp(-slope)))

    first_terms = [jnp.ones_like(ratio), ratio]  # T(0), ..., T(w)
    for _ in range(width - 1):
        ratio *= c
        first_terms.append(first_terms[-1] * ratio)

    c_to_width = c**width
    total = jnp.zeros_like(c)
    giant_term = jnp.ones_like(c)  # T(w p)
    giant_ratio = first_terms[width]  # T(w (p + 1)) / T(w p)
    argument = jnp.ones_like(c)  # c^(w p)
    for start in range(0, size, width):
        total += giant_term * horner(first_terms[: min(width, size - start)], argument)
        giant_term = giant_term * giant_ratio
        giant_ratio = giant_ratio * c_to_width**width
        argument = argument * c_to_width

    likelier = materialise(1 / total)
    rarer = materialise(likelier * exp(-0.5 * (size - 1) * jnp.abs(first + last)))
    return (
        jnp.where(mutant_is_likelier, likelier, rarer),
        jnp.where(mutant_is_likelier, rarer, likelier),
    )
