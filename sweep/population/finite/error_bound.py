"""Within kernels: the stationary distribution of a Markov chain by iteration, with an error bound.

A small residual xP - x does not show that x is near the stationary distribution p of a transition
matrix P. If two groups of states almost never exchange, then any weighting of the two has a tiny
residual. The following bound, which rests on regeneration, cannot be misled in that way.

**Theorem.** Choose a state r that every state leads to, the regeneration state, and a number of
steps m >= 1. For the chain started in r, let w be its distribution at time m, and v its expected
number of visits to r at the times 0..m-1. Suppose that a vector x with x[r] > 0 has
|xP - x| <= eta w in every entry. Let y = p x[r] / p[r] be the stationary distribution, scaled to
agree with x at r. Then for every j,

    |x[j] - y[j]| <= B y[j],   where B = eta v / x[r].

**Proof.** Let Q be P without row and column r, and F = I + Q + Q^2 + ... its fundamental matrix:
F[i, j] >= 0 is the expected number of visits to j, from i, before r is reached.

1. The error d = x - y has d[r] = 0 and dP - d = xP - x. On the other states this says that
   d (I - Q) = -(xP - x). So d = -(xP - x) F, and |d| <= eta wF.
2. (wF)[j] is the expected number of visits to j from time m until the chain is next in r. All of
   those visits belong to an excursion from r that began at one of the times 0..m-1.
3. On average v excursions begin at those times, and an excursion visits j on average p[j] / p[r]
   times. So (wF)[j] <= v p[j] / p[r] = v y[j] / x[r], which with step 1 is the claim.

**Abundances.** The bound B carries over to any sum of entries of x with non-negative weights.
Dividing a vector with relative errors of at most B by its sum leaves an entry p[j] with an absolute
error of at most 2 B p[j] (1 - p[j]) / (1 - B). That is at most B / 2, to first order in B.

**In floats.** The residual is itself computed with rounding, so `TransitionOperator` states how
wrong a product xP can be, and eta covers that too. Rounding in w and v only changes B by a tiny
fraction of itself, and is ignored. The theorem holds for any r, m and x, so the heuristics that
choose them can only make B large, and never wrong. If r hardly reaches some group of states, then w
is tiny there and B is large, however small the residual is.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from sweep.arrays import Bool, Float, Int

LARGEST_BOUND = 1e-9
"""The largest B that is accepted. The absolute error of an abundance is then at most half of it."""

# A chain that needs more work than this is left to elimination.
_MOST_STEPS = 60
_MOST_REFINEMENTS = 4
_MOST_DIRECTIONS = 24

# The first refinement aims at this fraction of LARGEST_BOUND, which leaves room for rounding. Each
# later one aims lower by a constant factor, since the aim before it proved too high.
_FIRST_AIM = 0.7
_AIM_DIVISOR = 8

StateVector = Float[Array, " state"]


class TransitionOperator(NamedTuple):
    """A transition matrix P, known only through its products with row vectors."""

    apply: Callable[[StateVector], StateVector]
    """The map from x to xP."""
    is_state: Bool[Array, " state"]
    """Which entries of a vector are states. The others stay 0."""
    relative_error: float
    """How wrong rounding can make an entry of xP, as a fraction of that entry, if x >= 0."""
    absolute_error: Float[Array, ""]
    """How wrong underflow can make an entry of xP, if x sums to about 1."""


class _Refinement(NamedTuple):
    estimate: StateVector
    residual: StateVector
    number: Float[Array, ""]


class _Propagation(NamedTuple):
    """The chain started in the regeneration state, after m steps."""

    distribution: StateVector
    """w, the distribution at time m."""
    next_distribution: StateVector
    """wP."""
    visits: Float[Array, ""]
    """v, the expected number of visits to the regeneration state before time m."""
    steps: Float[Array, ""]


class _KrylovSolve(NamedTuple):
    solution: StateVector
    residual: StateVector
    directions: Float[Array, "direction state"]
    images: Float[Array, "direction state"]
    """The matrix applied to each direction. These are orthonormal."""
    used: Int[Array, ""]


def stationary_with_bound(
    chain: TransitionOperator, regeneration_state: Int[Array, ""], regeneration_row: StateVector
) -> tuple[StateVector, Float[Array, ""]]:
    """Return x, the stationary distribution up to a factor, and B, the bound on its error.

    `regeneration_row` is that state's row of P. The estimate starts as w, and is improved by
    iterative refinement until B <= LARGEST_BOUND or the work runs out. B may be infinite or NaN.
    """
    w, after_w, visits, _ = _propagate(chain, regeneration_state, regeneration_row)
    scale = jnp.where(chain.is_state, w, 1)

    def bound(estimate: StateVector, residual: StateVector) -> Float[Array, ""]:
        largest = jnp.abs(residual) + chain.relative_error * estimate + chain.absolute_error
        eta = (jnp.where(chain.is_state, largest, 0) / scale).max()
        return eta * visits / estimate[regeneration_state]

    def should_refine(current: _Refinement) -> Bool[Array, ""]:
        can_succeed = scale.min() > chain.absolute_error / LARGEST_BOUND
        too_large = bound(current.estimate, current.residual) > LARGEST_BOUND
        return can_succeed & (current.number < _MOST_REFINEMENTS) & too_large

    def refine(current: _Refinement) -> _Refinement:
        # Solve change (I - P) = residual in units of w, in which the largest residual is eta.
        first_aim = _FIRST_AIM * LARGEST_BOUND * current.estimate[regeneration_state] / visits
        change = _generalised_conjugate_residuals(
            lambda x: x - chain.apply(x * scale) / scale,
            current.residual / scale,
            tolerance=first_aim / _AIM_DIVISOR**current.number,
        )
        estimate = jnp.maximum(current.estimate + change * scale, 0)
        return _Refinement(estimate, chain.apply(estimate) - estimate, current.number + 1)

    final = jax.lax.while_loop(should_refine, refine, _Refinement(w, after_w - w, jnp.zeros(())))
    return final.estimate, bound(final.estimate, final.residual)


def _propagate(
    chain: TransitionOperator, regeneration_state: Int[Array, ""], regeneration_row: StateVector
) -> _Propagation:
    """Step from the regeneration state until a further step would double no probability."""

    def should_step(current: _Propagation) -> Bool[Array, ""]:
        spreading = jnp.any(current.next_distribution > 2 * current.distribution)
        return (spreading & (current.steps < _MOST_STEPS)) | (current.steps == 0)

    def step(current: _Propagation) -> _Propagation:
        return _Propagation(
            current.next_distribution,
            chain.apply(current.next_distribution),
            current.visits + current.distribution[regeneration_state],
            current.steps + 1,
        )

    at_start = jnp.zeros_like(regeneration_row).at[regeneration_state].set(1)
    start = _Propagation(at_start, regeneration_row, jnp.zeros(()), jnp.zeros(()))
    return jax.lax.while_loop(should_step, step, start)


def _generalised_conjugate_residuals(
    apply: Callable[[StateVector], StateVector], target: StateVector, tolerance: Float[Array, ""]
) -> StateVector:
    """Return an x with apply(x) near `target`, for a linear map `apply`.

    Like GMRES, this method minimises the length of the residual over a Krylov space. Unlike JAX's
    GMRES it has the residual at hand, and so can stop once no entry of that exceeds the tolerance.
    """

    def should_extend(current: _KrylovSolve) -> Bool[Array, ""]:
        return (jnp.abs(current.residual).max() > tolerance) & (current.used < _MOST_DIRECTIONS)

    def extend(current: _KrylovSolve) -> _KrylovSolve:
        solution, residual, directions, images, used = current
        # The next direction is the residual, with its image made orthogonal to the earlier ones.
        image = apply(residual)
        overlaps = images @ image
        direction = residual - overlaps @ directions
        image = image - overlaps @ images
        length = jnp.sqrt(image @ image) + 1e-300  # never 0
        direction, image = direction / length, image / length
        step = image @ residual
        return _KrylovSolve(
            solution + step * direction,
            residual - step * image,
            directions.at[used].set(direction),
            images.at[used].set(image),
            used + 1,
        )

    empty = jnp.zeros((_MOST_DIRECTIONS, len(target)))
    start = _KrylovSolve(jnp.zeros_like(target), target, empty, empty, jnp.int64(0))
    return jax.lax.while_loop(should_extend, extend, start).solution
