"""Within kernels: fixation in plain floats, for a small population under mild selection.

This is the sum of `sweep.population.fixation` at a quarter of the cost. Write m = width p + q.
Then term m is (term width p) g(q) w^(width p q), so one polynomial with coefficients g(q) serves
every p, and a term costs one multiply-add.
"""

import math

import jax.numpy as jnp
from jax import Array

from sweep.arrays import Bool, Float
from sweep.extended_range import Lanes, exp
from sweep.kernels import horner, materialise

LARGEST_SIZE = 200
STRONGEST = 1e5
"""Selection times size, past which slopes in plain floats could be too rough."""


def slopes(
    rr: Lanes, rm: Lanes, mr: Lanes, mm: Lanes, size: int, selection: Float[Array, ""]
) -> tuple[Lanes, Lanes]:
    """beta (pi_M - pi_R) with one mutant, and with one resident left."""
    first = (mr - rr) - (rm - rr) * (1 / (size - 1))
    last = (mm - rm) + (mr - mm) * (1 / (size - 1))
    return materialise((selection * first, selection * last))


def is_mild(
    first: Float[Array, "row column"], last: Float[Array, "row column"], size: int
) -> Bool[Array, ""]:
    """Whether no term, and no power of a ratio, can pass exp(600)."""
    steep = jnp.maximum(jnp.abs(first), jnp.abs(last)) > min(24, 2400 / size)
    # XLA's products are several times faster than its reductions.
    return (jnp.ones(len(steep)) @ materialise(jnp.where(steep, 1.0, 0))).sum() == 0


def both_ways(first: Lanes, last: Lanes, size: int) -> tuple[Lanes, Lanes]:
    """From `slopes`: the chance that one M takes over among R, and that one R does among M."""
    # Sum in the direction of the likelier takeover, whose last term is at most 1.
    likelier = first + last >= 0
    bend = (last - first) * (1 / max(size - 2, 1))
    width = math.isqrt(size - 1) + 1
    ratio, change = materialise((exp(jnp.where(likelier, -first, last)), exp(-bend)))

    coefficients = [jnp.ones_like(ratio), ratio]
    for _ in range(width - 1):
        ratio *= change
        coefficients.append(coefficients[-1] * ratio)
    leap = change**width
    stride, place = coefficients[width], jnp.ones_like(leap)
    total, head = jnp.zeros_like(leap), jnp.ones_like(leap)
    for start in range(0, size, width):
        total += head * horner(coefficients[: min(width, size - start)], place)
        head, stride, place = head * stride, stride * leap**width, place * leap

    chance = materialise(1 / total)
    rarer = materialise(chance * exp(-0.5 * (size - 1) * jnp.abs(first + last)))
    return jnp.where(likelier, chance, rarer), jnp.where(likelier, rarer, chance)
