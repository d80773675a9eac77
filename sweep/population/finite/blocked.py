"""Many strategies: stationary shares by subtraction-free elimination, a block at a time.

This needs no error bound, and takes over wherever iteration cannot prove one.
"""

import jax
import jax.numpy as jnp
from jax import Array

from sweep.arrays import Float, Int
from sweep.extended_range import NOTHING, ExtendedFloat, widened
from sweep.kernels import Kernel, materialise
from sweep.population.finite.elimination import last_states, stationary
from sweep.population.finite.pairs import Contest, Four, fill

_RANGE = 900  # bits below the scale of a product of floats, down to which underflow cannot matter


def _eliminated(contest: Contest, *, side: int) -> Float[Array, " strategy"]:
    def solve(payoffs: Four) -> tuple[ExtendedFloat, ExtendedFloat]:
        chances = contest.chances(payoffs)
        return chances.each(lambda x: x[0]), chances.each(lambda x: x[1])

    count = contest.padded
    spare = ExtendedFloat(*jnp.empty((2, count, count)))
    rates = fill(spare, contest, side, solve, nothing=ExtendedFloat._make((0.0, NOTHING)))
    rates = jax.lax.fori_loop(
        1, count // side, lambda n, rates: _remove(rates, count - n * side, side), rates
    )

    def restore(n: Int[Array, ""], shares: ExtendedFloat) -> ExtendedFloat:
        times = rates.each(lambda x: jax.lax.dynamic_slice_in_dim(x, n * side, side, 1))
        found = shares.times(materialise(times)).sum(0).tidy().each(lambda x: x.T)
        return _put(shares, found, n * side, jnp.int64(0))

    first = stationary(rates.each(lambda x: x[:side, :side, None]))
    shares = _put(widened(jnp.zeros((count, 1))), first, jnp.int64(0), jnp.int64(0))
    found: ExtendedFloat = jax.lax.fori_loop(1, count // side, restore, shares)
    return found.shares()[:, 0]


def _remove(rates: ExtendedFloat, start: Int[Array, ""], side: int) -> ExtendedFloat:
    """Remove the block at `start`. Its column becomes its time per time in each earlier state."""

    def block(rates: ExtendedFloat, top: Int[Array, ""], left: Int[Array, ""]) -> ExtendedFloat:
        return materialise(
            rates.each(lambda x: jax.lax.dynamic_slice(x, (top, left), (side, side)))
        )

    rows = materialise(rates.each(lambda x: jax.lax.dynamic_slice_in_dim(x, start, side, 0)))
    earlier = jnp.arange(len(rates.mantissa))[None] < start
    leaving = rows.only(earlier).sum(1).tidy().each(lambda x: x.T)
    stay = last_states(block(rows, jnp.int64(0), start), leaving).over(leaving)

    def reroute_band(band: Int[Array, ""], rates: ExtendedFloat) -> ExtendedFloat:
        top = band * side
        times = _add_product(widened(jnp.zeros((side, side))), block(rates, top, start), stay)

        def reroute(n: Int[Array, ""], rates: ExtendedFloat) -> ExtendedFloat:
            onward = block(rows, jnp.int64(0), n * side)
            return _put(
                rates, _add_product(block(rates, top, n * side), times, onward), top, n * side
            )

        rerouted: ExtendedFloat = jax.lax.fori_loop(0, start // side, reroute, rates)
        return _put(rerouted, times, top, start)

    remaining: ExtendedFloat = jax.lax.fori_loop(0, start // side, reroute_band, rates)
    return remaining


def _add_product(base: ExtendedFloat, left: ExtendedFloat, right: ExtendedFloat) -> ExtendedFloat:
    """base + left @ right: by one product of floats, unless what that loses could matter."""
    (rows, row_scale), (columns, column_scale) = materialise((left.scaled(1), right.scaled(0)))
    scale = row_scale + column_scale
    quick = materialise(
        base.plus(materialise(ExtendedFloat(materialise(rows @ columns), scale).tidy()))
    )

    def add_term(n: Int[Array, ""], total: ExtendedFloat) -> ExtendedFloat:
        column = left.each(lambda x: jax.lax.dynamic_slice_in_dim(x, n, 1, 1))
        row = right.each(lambda x: jax.lax.dynamic_slice_in_dim(x, n, 1, 0))
        column, row = materialise((column, row))
        return total.plus(column.times(row))

    safe = jnp.where(scale < NOTHING / 2, 0, quick.exponent - scale).min() >= -_RANGE
    total: ExtendedFloat = jax.lax.cond(
        safe, lambda: quick, lambda: jax.lax.fori_loop(0, len(columns), add_term, base).tidy()
    )
    return total


def _put(
    whole: ExtendedFloat, part: ExtendedFloat, top: Int[Array, ""], left: Int[Array, ""]
) -> ExtendedFloat:
    pairs = zip(whole, materialise(part), strict=True)
    return ExtendedFloat(
        *(jax.lax.dynamic_update_slice(x, piece, (top, left)) for x, piece in pairs)
    )


eliminated_shares = Kernel(_eliminated, static=("side",))
