"""Within kernels: the abundances of many strategies by iteration, with a bound on their error.

Strategies that are hard to invade make iteration slow, and the rates out of them underflow. So the
32 with the lowest exit rates, the set C, are censored: they are eliminated exactly, in
extended-range floats. The others, the set K, are kept.

Let R be the matrix of rates, which are the fixation probabilities, and D the diagonal matrix of its
row sums, the exit rates. T = (D_CC - R_CC)^-1 holds the expected time that a visit to C, begun in
one of its states, spends in each. It comes from `elimination.exit_probabilities`, with no
subtraction. The jumps from one state of K to the next, directly or by way of C, form the censored
jump chain

    P = D_KK^-1 (R_KK + R_KC T R_CK).

As a rule P mixes in a few steps and needs only plain floats. It is applied to vectors and never
formed. `error_bound` finds its stationary distribution x, and the abundances are proportional to

    p_K = x D_KK^-1,   p_C = p_K R_KC T.

Both are sums of entries of x with non-negative weights, so the bound on the relative error of x
holds for them too. If more than 32 strategies form a group that is rarely entered or left, the
bound is large, and the caller turns to `blocked`.
"""

import jax
import jax.numpy as jnp
from jax import Array

from sweep.arrays import UNIT_ROUNDOFF, Float, Int
from sweep.extended_range import ExtendedFloat
from sweep.kernels import Kernel, materialise
from sweep.population.finite import plain_fixation
from sweep.population.finite.elimination import exit_probabilities
from sweep.population.finite.error_bound import (
    StateVector,
    TransitionOperator,
    stationary_with_bound,
)
from sweep.population.finite.rate_matrix import (
    BLOCK_SIDE,
    FinitePopulation,
    InvasionPayoffs,
    fill_rates,
)

_CENSORED_COUNT = 32

# A rate below 1e-308 becomes 0 as a plain float. A whole row of rates loses far less than this.
_LOST_TO_UNDERFLOW = 1e-290

_RateMatrix = Float[Array, "resident mutant"]


def _iterated_abundances(
    populations: FinitePopulation,
    point_count: Int[Array, ""],
    *,
    side: int,
    small_size: int | None,
) -> tuple[Float[Array, "point padded"], Float[Array, " point"]]:
    """Return the abundances and their bound B, at the first `point_count` points.

    The points take turns in one matrix of rates, which is filled in blocks of this side.
    `small_size` is their common population size, if they have one that `plain_fixation` serves.
    """

    def solve_point(
        point: Array, carried: tuple[Array, Array, Array]
    ) -> tuple[Array, Array, Array]:
        buffer, abundances, bounds = carried
        population = populations.at(point)
        rates = _plain_rates(buffer, population, side, small_size)
        at_point, bound = _abundances_with_bound(rates, population)
        return rates, abundances.at[point].set(at_point), bounds.at[point].set(bound)

    capacity, count = len(populations.term_values), populations.padded_count
    start = jnp.empty((count, count)), jnp.zeros((capacity, count)), jnp.zeros(capacity)
    _, abundances, bounds = jax.lax.fori_loop(0, point_count, solve_point, start)
    return abundances, bounds


def _plain_rates(
    buffer: _RateMatrix, population: FinitePopulation, side: int, small_size: int | None
) -> _RateMatrix:
    """Return R in plain floats, with each block from the cheaper sum wherever that is in range."""

    def general_sum(payoffs: InvasionPayoffs) -> tuple[Array, Array]:
        forward, backward = population.fixation(payoffs)
        return forward.to_float(), backward.to_float()

    def cheapest_sum(payoffs: InvasionPayoffs) -> tuple[Array, Array]:
        if small_size is None:
            return general_sum(payoffs)
        selection = jnp.asarray(population.selection)
        first, last = plain_fixation.end_advantages(payoffs, small_size, selection)
        both: tuple[Array, Array] = jax.lax.cond(
            plain_fixation.is_in_range(first, last, small_size, selection),
            lambda: plain_fixation.plain_fixation_probabilities(first, last, small_size),
            lambda: general_sum(payoffs),
        )
        return both

    return fill_rates(buffer, population, side, cheapest_sum, zero=0.0)


def _abundances_with_bound(
    rates: _RateMatrix, population: FinitePopulation
) -> tuple[StateVector, Float[Array, ""]]:
    """Return the abundances and B at one point, by the formulas of the module's docstring."""
    count = population.padded_count
    is_real = jnp.arange(count) < population.strategy_count
    exit_rates = _row_sums(rates)
    _, censored = jax.lax.top_k(jnp.where(is_real, -exit_rates, -jnp.inf), _CENSORED_COUNT)
    is_kept = is_real.at[censored].set(False)

    # The rates out of and into C are computed afresh, in extended range. Both are (C, strategy).
    out_of_censored, into_censored = population.fixation(population.against_every_mutant(censored))
    # Each row of R_CK is scaled by its own power of two, which cancels in T R_CK.
    scaled_to_kept, row_exponents = materialise(
        out_of_censored.where(is_kept[None]).with_common_exponent(1)
    )
    scaled_totals = _row_sums(scaled_to_kept)
    total_to_kept = ExtendedFloat(scaled_totals[None], row_exponents.T).normalised()
    exits = exit_probabilities(out_of_censored.rearranged(lambda x: x[:, censored]), total_to_kept)
    scaled_times = materialise(exits.to_float() / scaled_totals[None])
    holding_times = materialise(jnp.where(is_kept, 1 / exit_rates, 0))

    def pass_through_censored(arrivals: StateVector) -> StateVector:
        """Send what arrives in C on to K: return arrivals_K + arrivals_C T R_CK."""
        return jnp.where(is_kept, arrivals + arrivals[censored] @ scaled_times @ scaled_to_kept, 0)

    def apply_jump_chain(x: StateVector) -> StateVector:
        blocks = materialise(x * holding_times).reshape(-1, BLOCK_SIDE)
        by_block = jnp.einsum("bi,bij->bj", blocks, rates.reshape(*blocks.shape, -1))
        return pass_through_censored(jnp.ones(len(blocks)) @ materialise(by_block))

    jump_chain = TransitionOperator(
        apply_jump_chain,
        is_kept,
        relative_error=_jump_rounding(count),
        absolute_error=_LOST_TO_UNDERFLOW * (1 + holding_times.max()),
    )
    # The bound is best if the regeneration state is visited often. Take the state that receives
    # most in one jump from a sample of the states, with an odd stride so that the sample varies.
    sample = slice(None, None, (count // BLOCK_SIDE) | 1)
    regeneration_state = jnp.argmax(jnp.where(is_kept, holding_times[sample] @ rates[sample], -1))
    its_row = pass_through_censored(rates[regeneration_state] * holding_times[regeneration_state])
    x, bound = stationary_with_bound(jump_chain, regeneration_state, its_row)

    kept_weights = x * holding_times
    scaled_from_kept, column_exponents = into_censored.where(is_kept[None]).with_common_exponent(1)
    inflow = ExtendedFloat((scaled_from_kept @ kept_weights)[:, None], column_exponents)
    censored_weights = inflow.normalised().times(exits).sum(0).divided_by(total_to_kept)
    weights: ExtendedFloat = jax.tree.map(
        lambda whole, part: whole.at[censored].set(part[0]),
        ExtendedFloat.from_float(kept_weights),
        censored_weights,
    )
    return weights.proportions(), bound


def _jump_rounding(count: int) -> float:
    """Return the allowance for the relative rounding error of an entry of xP.

    All terms are non-negative, so a sum of n of them is wrong by at most n units of 2^-53. A sum
    over all strategies is taken within blocks and then across them, which costs only
    BLOCK_SIDE + count / BLOCK_SIDE units. A jump has two such sums, the exit rate and the
    arrivals, and two sums over C. That much is the worst case. As much again as the sums over C is
    allowed for the single operations and for the error of T R_CK. That part is an estimate: the
    worst case for eliminating C is larger.
    """
    long_sum = BLOCK_SIDE + count // BLOCK_SIDE
    return (2 * long_sum + 4 * _CENSORED_COUNT) * UNIT_ROUNDOFF


def _row_sums(matrix: Float[Array, "row column"]) -> Float[Array, " row"]:
    """Sum within blocks and then across them, as `_jump_rounding` assumes."""
    by_block = materialise(matrix.reshape(-1, BLOCK_SIDE) @ materialise(jnp.ones(BLOCK_SIDE)))
    return by_block.reshape(len(matrix), -1) @ materialise(jnp.ones(matrix.shape[1] // BLOCK_SIDE))


iterated_abundances = Kernel(_iterated_abundances, static=("side", "small_size"))
