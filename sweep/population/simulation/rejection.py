"""Within kernels: early rejection of mutants, by an upper bound on their fixation probability.

Write rr, rm, mr and mm for the payoffs of the resident and the mutant against each other, N for the
size and beta for the selection. As in `population.fixation`, with s = beta/(N - 1),

    1/rho = sum over m = 0..N-1 of exp(-s G(m)),   G(m) = sum over k = 1..m of (U + V k),
    U = N (mr - rr) - (mm - rr),   V = (mm - mr) - (rm - rr).

The bound needs neither the sum nor mm, whose chain would have to be solved for each mutant.

1. The coefficient of mm in U + V k is k - 1 >= 0, so rho does not fall if mm rises. In self-play
   both players earn the same, so mm is at most the best mean payoff of two players in one round.
   Put that in its place.
2. All terms are positive, so the sum is at least that of the first K. By the inequality of the
   arithmetic and geometric means, and since G(m) = U m + V m (m + 1)/2,

       log(1/rho) >= log K - s U (K - 1)/2 - s V (K^2 - 1)/6.

3. The sum is also at least its last term: log(1/rho) >= -s U (N - 1) - s V (N - 1) N/2.

With L the greatest of these bounds, a mutant whose uniform variate is at least exp(-L) cannot take
over. That is proven in exact arithmetic. For rounding, the test has a generous margin, which is an
estimate. `sweep verify` replays a simulation without the bound, where it can afford to.

Together with looking ahead (see `chain`), this makes the steps of
configs/simulation-memory-one.toml 4.5 times as fast as taking one mutant at a time.
"""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from sweep.arrays import Bool, Float

_PARTIAL_SUMS = 4  # K is N^(1/4), N^(1/2), N^(3/4) and N, one of which comes close to the best K

# The margin on log(1/rho). The second part grows with the exponents, which reach about beta N times
# the largest payoff, and allows them thousands of roundings. A wider margin costs only time.
_ABSOLUTE_MARGIN = 1e-3
_RELATIVE_MARGIN = 1e-12


class RejectionBound(NamedTuple):
    """The parts of the bound that depend on neither the resident nor the mutant."""

    best_self_payoff: Float[Array, " lane"]
    margin: Float[Array, " lane"]
    coefficients: Float[Array, "bound 3 lane"]
    """Each lower bound on log(1/rho), as its coefficients of 1, U and V."""


def rejection_bound(
    payoffs: Float[Array, "environment a b 2 lane"],
    size: Float[Array, " lane"],
    selection: Float[Array, " lane"],
) -> RejectionBound:
    """Prepare the bound from both players' expected payoffs in one round."""
    last = size - 1
    scale = selection / last
    bounds = []
    for n in range(1, _PARTIAL_SUMS + 1):
        terms = jnp.round(size ** (n / _PARTIAL_SUMS))
        bounds.append([jnp.log(terms), -scale * (terms - 1) / 2, -scale * (terms * terms - 1) / 6])
    bounds.append([jnp.zeros_like(size), -scale * last, -scale * last * size / 2])
    largest_payoff = jnp.abs(payoffs).max((0, 1, 2, 3))
    return RejectionBound(
        best_self_payoff=payoffs.mean(-2).max((0, 1, 2)),
        margin=_ABSOLUTE_MARGIN + _RELATIVE_MARGIN * selection * size * largest_payoff,
        coefficients=jnp.array(bounds),
    )


def may_take_over(
    bound: RejectionBound,
    size: Float[Array, " lane"],
    rr: Float[Array, " lane"],
    rm: Float[Array, " lane"],
    mr: Float[Array, " lane"],
    variate: Float[Array, " lane"],
) -> Bool[Array, " lane"]:
    """Return False where the bound shows that the variate is at least the fixation probability."""
    mm = bound.best_self_payoff
    u = size * (mr - rr) - (mm - rr)
    v = (mm - mr) - (rm - rr)
    lower_bounds = [constant + of_u * u + of_v * v for constant, of_u, of_v in bound.coefficients]
    greatest: Array = jax.tree.reduce(jnp.maximum, lower_bounds)
    return greatest + _lower_bound_on_log(variate) < bound.margin


def _lower_bound_on_log(x: Float[Array, " lane"]) -> Float[Array, " lane"]:
    """Return (e + f) log 2 for x = 2^e (1 + f), which is at most log x since log2(1 + f) >= f.

    The bits of a float64, read as an integer, are (e + f + 1023) 2^52. This and the like device in
    `draws._to_uniform` together make the steps of configs/simulation-memory-one.toml 1.25 times as
    fast as a logarithm and a conversion do.
    """
    return (x.view(jnp.int64).astype(jnp.float64) * 2.0**-52 - 1023) * math.log(2)
