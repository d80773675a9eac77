"""Within kernels: the abundances of many strategies by GTH elimination, a block at a time.

This takes over wherever the iteration cannot bound its error. It is the algorithm of `elimination`,
arranged so that nearly all of the work is in products of matrices. Let R be the rates, C the last
block of states, K the states before it, and T the expected time that a visit to C, begun in one of
its states, spends in each. Then eliminating C and restoring it are

    R_KK += (R_KC T) R_CK,   and   p_C = p_K (R_KC T).

T comes from `elimination.exit_probabilities`. So nothing is subtracted here either, and the
argument for the accuracy is the same.
"""

import jax
import jax.numpy as jnp
from jax import Array

from sweep.arrays import Float, Int
from sweep.extended_range import ZERO_EXPONENT, ExtendedFloat
from sweep.kernels import Kernel, materialise
from sweep.population.finite.elimination import exit_probabilities, stationary_weights
from sweep.population.finite.rate_matrix import BLOCK_SIDE, FinitePopulation, fill_rates

# A product of plain floats loses terms below 2^-1022 of its scale. That is far below the rounding
# of any result that is at least 2^-900 of the scale.
_SAFE_BITS_BELOW_SCALE = 900


def _eliminated_abundances(population: FinitePopulation) -> Float[Array, " padded"]:
    count = population.padded_count
    block_count = count // BLOCK_SIDE
    buffer = ExtendedFloat(*jnp.empty((2, count, count)))
    zero = ExtendedFloat(jnp.asarray(0.0), jnp.asarray(float(ZERO_EXPONENT)))
    rates = fill_rates(buffer, population, BLOCK_SIDE, population.fixation, zero)

    def eliminate(n: Int[Array, ""], rates: ExtendedFloat) -> ExtendedFloat:
        return _eliminate_block(rates, count - n * BLOCK_SIDE)

    rates = jax.lax.fori_loop(1, block_count, eliminate, rates)

    def restore(n: Int[Array, ""], weights: ExtendedFloat) -> ExtendedFloat:
        start = n * BLOCK_SIDE
        times = rates.rearranged(lambda x: jax.lax.dynamic_slice_in_dim(x, start, BLOCK_SIDE, 1))
        restored = weights.times(materialise(times)).sum(0).normalised()
        return _with_block(weights, restored.rearranged(lambda x: x.T), start, jnp.int64(0))

    first_block = stationary_weights(rates.rearranged(lambda x: x[:BLOCK_SIDE, :BLOCK_SIDE, None]))
    weights = ExtendedFloat.from_float(jnp.zeros((count, 1)))
    weights = _with_block(weights, first_block, jnp.int64(0), jnp.int64(0))
    restored: ExtendedFloat = jax.lax.fori_loop(1, block_count, restore, weights)
    return restored.proportions()[:, 0]


def _eliminate_block(rates: ExtendedFloat, start: Int[Array, ""]) -> ExtendedFloat:
    """Eliminate the block C that begins at state `start`, and leave R_KC T in the place of R_KC."""
    kept_blocks = start // BLOCK_SIDE
    rows = materialise(
        rates.rearranged(lambda x: jax.lax.dynamic_slice_in_dim(x, start, BLOCK_SIDE, 0))
    )
    is_kept = jnp.arange(len(rates.mantissa))[None] < start
    total_to_kept = rows.where(is_kept).sum(1).normalised().rearranged(lambda x: x.T)
    inner_rates = _block_at(rows, jnp.int64(0), start)
    visit_times = exit_probabilities(inner_rates, total_to_kept).divided_by(total_to_kept)

    def update_block_row(row: Int[Array, ""], rates: ExtendedFloat) -> ExtendedFloat:
        top = row * BLOCK_SIDE
        zeros = ExtendedFloat.from_float(jnp.zeros((BLOCK_SIDE, BLOCK_SIDE)))
        times = _add_product(zeros, _block_at(rates, top, start), visit_times)

        def update_block(column: Int[Array, ""], rates: ExtendedFloat) -> ExtendedFloat:
            left = column * BLOCK_SIDE
            onward = _block_at(rows, jnp.int64(0), left)
            updated = _add_product(_block_at(rates, top, left), times, onward)
            return _with_block(rates, updated, top, left)

        rates = jax.lax.fori_loop(0, kept_blocks, update_block, rates)
        return _with_block(rates, times, top, start)

    eliminated: ExtendedFloat = jax.lax.fori_loop(0, kept_blocks, update_block_row, rates)
    return eliminated


def _add_product(base: ExtendedFloat, left: ExtendedFloat, right: ExtendedFloat) -> ExtendedFloat:
    """Return base + left @ right.

    Each row of `left` and each column of `right` gets a common exponent, and the product is one of
    plain floats. If what underflows in it could matter to some entry, the product is instead
    summed term by term in extended range.
    """
    (rows, row_exponents), (columns, column_exponents) = materialise(
        (left.with_common_exponent(1), right.with_common_exponent(0))
    )
    scale = row_exponents + column_exponents
    product = materialise(ExtendedFloat(materialise(rows @ columns), scale).normalised())
    by_plain_floats = materialise(base.plus(product))

    def add_term(n: Int[Array, ""], total: ExtendedFloat) -> ExtendedFloat:
        column = left.rearranged(lambda x: jax.lax.dynamic_slice_in_dim(x, n, 1, 1))
        row = right.rearranged(lambda x: jax.lax.dynamic_slice_in_dim(x, n, 1, 0))
        column, row = materialise((column, row))
        return total.plus(column.times(row))

    product_is_zero = scale < ZERO_EXPONENT / 2
    bits_above_scale = jnp.where(product_is_zero, 0, by_plain_floats.exponent - scale)
    total: ExtendedFloat = jax.lax.cond(
        bits_above_scale.min() >= -_SAFE_BITS_BELOW_SCALE,
        lambda: by_plain_floats,
        lambda: jax.lax.fori_loop(0, len(columns), add_term, base).normalised(),
    )
    return total


def _block_at(matrix: ExtendedFloat, top: Int[Array, ""], left: Int[Array, ""]) -> ExtendedFloat:
    shape = BLOCK_SIDE, BLOCK_SIDE
    return materialise(matrix.rearranged(lambda x: jax.lax.dynamic_slice(x, (top, left), shape)))


def _with_block(
    matrix: ExtendedFloat, block: ExtendedFloat, top: Int[Array, ""], left: Int[Array, ""]
) -> ExtendedFloat:
    block = materialise(block)
    return ExtendedFloat(
        jax.lax.dynamic_update_slice(matrix.mantissa, block.mantissa, (top, left)),
        jax.lax.dynamic_update_slice(matrix.exponent, block.exponent, (top, left)),
    )


eliminated_abundances = Kernel(_eliminated_abundances)
