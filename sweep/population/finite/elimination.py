"""Within kernels: subtraction-free (Grassmann-Taksar-Heyman) elimination on wide numbers.

Rates are (from, to, ...), with any further axes solved side by side. The diagonal is never read.
Nothing cancels and nothing underflows, so each share keeps its relative accuracy however rarely
groups of strategies exchange.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from sweep.arrays import Int
from sweep.extended_range import ExtendedFloat, widened
from sweep.kernels import materialise

_MOST_IN_ONE_LOOP = 64


def stationary(rates: ExtendedFloat) -> ExtendedFloat:
    """(state, ...): the share of time in each state, up to a factor."""
    rates = _eliminate(rates, keep=1)
    place = _places(rates)

    def restore(state: Int[Array, ""], shares: ExtendedFloat) -> ExtendedFloat:
        inflow = shares.times(_column(rates, state)).sum(0)
        outflow = _row(rates, state).only(place < state).sum(0)
        return shares.plus(materialise(inflow.over(outflow).tidy()).only(place == state))

    first = widened(jnp.ones(rates.mantissa.shape[1:])).only(place == 0)
    shares: ExtendedFloat = jax.lax.fori_loop(1, len(place), restore, first)
    return shares


def last_states(rates: ExtendedFloat, leaving: ExtendedFloat) -> ExtendedFloat:
    """[i, j]: the chance that a visit to a group, begun in state i, ends by leaving from state j.

    `leaving` (1, state) is the rate from each state to anywhere outside. Dividing by it gives the
    time that the visit spends in j.
    """
    count = len(rates.mantissa)
    diagonal = widened(jnp.eye(count))
    # Each state gets an outer twin, which leads to it and receives what leaves from it.
    blocks = widened(jnp.zeros((count, count))), diagonal, diagonal.times(leaving), rates
    twinned = ExtendedFloat(
        *(jnp.block([[a, b], [c, d]]) for a, b, c, d in zip(*blocks, strict=True))
    )
    return _eliminate(twinned, keep=count).each(lambda x: x[:count, :count]).tidy()


def _eliminate(rates: ExtendedFloat, keep: int) -> ExtendedFloat:
    """Remove states from the last down. A removed state's row and column stay as they then were."""
    place = _places(rates)

    def remove(done: Int[Array, ""], rates: ExtendedFloat) -> ExtendedFloat:
        state = len(place) - 1 - done
        row, column = materialise((_row(rates, state), _column(rates, state)))
        row = row.only(place < state)
        onward, inflow = materialise(
            (row.over(row.sum(0)).tidy(), column.only(place < state).tidy())
        )
        return rates.plus(inflow.each(lambda x: x[:, None]).times(onward.each(lambda x: x[None])))

    # A loop has one shape, in which spent rows and columns ride along. So now and then drop them.
    stop = max(keep, 2 * len(place) // 3) if len(place) > _MOST_IN_ONE_LOOP else keep
    rates = jax.lax.fori_loop(0, len(place) - stop, remove, rates)
    if stop == keep:
        return rates
    corner = _eliminate(rates.each(lambda x: x[:stop, :stop]), keep)
    return ExtendedFloat(
        *(x.at[:stop, :stop].set(part) for x, part in zip(rates, corner, strict=True))
    )


def _places(rates: ExtendedFloat) -> Int[Array, "state *#lane"]:
    count, _, *others = rates.mantissa.shape
    return jnp.asarray(np.arange(count).reshape(count, *[1] * len(others)))


def _row(rates: ExtendedFloat, state: Int[Array, ""]) -> ExtendedFloat:
    return rates.each(lambda x: jax.lax.dynamic_index_in_dim(x, state, 0, keepdims=False))


def _column(rates: ExtendedFloat, state: Int[Array, ""]) -> ExtendedFloat:
    return rates.each(lambda x: jax.lax.dynamic_index_in_dim(x, state, 1, keepdims=False))
