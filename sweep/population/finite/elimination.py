"""Within kernels: Grassmann-Taksar-Heyman (GTH) elimination, on extended-range floats.

Let q[i, j] be the rate of a Markov chain from state i to state j. Eliminating the last state k
gives the censored chain, which is the same chain watched only while it is in the other states:

    q[i, j] += q[i, k] q[k, j] / exit[k],   where exit[k] = sum over j < k of q[k, j].

Its stationary distribution is that of the whole chain on those states, up to a factor. Once one
state is left, back-substitution restores the others in turn, by balancing their flows:

    p[0] = 1,   p[k] = (sum over i < k of p[i] q[i, k]) / exit[k].

**Why it is accurate.** The diagonal is never read, so nothing is subtracted and nothing cancels.
Nothing underflows either. With u = 2^-53, eliminating one of k states changes each remaining rate
by a relative error of at most (k + 1) u. By the Markov chain tree theorem, p[j] is proportional to
a sum of products of k - 2 of those rates, so a ratio p[i] / p[j] then moves by less than 2 k^2 u.
Over all n states, with the back-substitution, that adds up to a relative error of about

    (2/3) n^3 u

in every entry of p, however small the entry is and however rarely groups of states exchange. This
proven bound (to first order in u) is 3e-10 for 160 states, and passes 1e-9 at about 240. It has
every rounding err in the worst direction. For more states the accuracy is therefore an estimate:
the tests find relative errors below 1e-11 with up to 4,096.

Rates have the axes (from, to, ...), and any further axes hold chains that are solved side by side.
Every state but the first must have a positive rate to some earlier state.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from sweep.arrays import Int
from sweep.extended_range import ExtendedFloat
from sweep.kernels import materialise

# A compiled loop has one shape, so it goes on updating the rows and columns of eliminated states.
# Above this many states, a new loop drops them after each third. With 128 states, that makes a
# point 1.6 times as fast.
_MOST_STATES_IN_ONE_LOOP = 64


def stationary_weights(
    rates: ExtendedFloat, one_loop: int = _MOST_STATES_IN_ONE_LOOP
) -> ExtendedFloat:
    """Return the stationary distribution (state, ...), scaled so that its first entry is 1.

    The last `one_loop` states are eliminated in a single loop. More of them compile faster.
    """
    return _back_substitute(_eliminate(rates, keep=1, one_loop=one_loop))


def weights_and_exit_rates(rates: ExtendedFloat) -> tuple[ExtendedFloat, ExtendedFloat]:
    """Return `stationary_weights`, and exit[k] for every state but the first.

    The exit rates are the pivots of a Gaussian elimination, so their product is a determinant. By
    the matrix tree theorem, it is the sum over the spanning trees that lead to the first state of
    the products of their rates.
    """
    rates = _eliminate(rates, keep=1)
    states = _state_numbers(rates)
    exit_rates = rates.where(states[None] < states[:, None]).sum(1)
    return _back_substitute(rates), exit_rates.rearranged(lambda x: x[1:, 0])


def _back_substitute(rates: ExtendedFloat) -> ExtendedFloat:
    """Return the stationary weights, from the rates that eliminating all but one state leaves."""
    states = _state_numbers(rates)

    def restore(state: Int[Array, ""], weights: ExtendedFloat) -> ExtendedFloat:
        inflow = weights.times(_column(rates, state)).sum(0)
        exit_rate = _row(rates, state).where(states < state).sum(0)
        weight = materialise(inflow.divided_by(exit_rate).normalised())
        return weights.plus(weight.where(states == state))

    first = ExtendedFloat.from_float(jnp.ones(rates.mantissa.shape[1:])).where(states == 0)
    weights: ExtendedFloat = jax.lax.fori_loop(1, len(states), restore, first)
    return weights


def exit_probabilities(inner_rates: ExtendedFloat, outward_rates: ExtendedFloat) -> ExtendedFloat:
    """Return E[i, j], the probability that a visit to a set of states, begun in i, leaves from j.

    `inner_rates` (state, state) are the rates within the set, and `outward_rates` (1, state) the
    total rate from each state to the outside. E[i, j] / outward_rates[j] is the expected time that
    the visit spends in j, which is the fundamental matrix of the set.

    Each state gets an outer copy, which leads to it at rate 1 and receives all that leaves the set
    from it. Eliminating the set then leaves E as the rates among the copies.
    """
    count = len(inner_rates.mantissa)
    zeros = ExtendedFloat.from_float(jnp.zeros((count, count)))
    identity = ExtendedFloat.from_float(jnp.eye(count))
    blocks = [[zeros, identity], [identity.times(outward_rates), inner_rates]]
    with_copies = ExtendedFloat(
        jnp.block([[block.mantissa for block in row] for row in blocks]),
        jnp.block([[block.exponent for block in row] for row in blocks]),
    )
    eliminated = _eliminate(with_copies, keep=count)
    return eliminated.rearranged(lambda x: x[:count, :count]).normalised()


def _eliminate(
    rates: ExtendedFloat, keep: int, one_loop: int = _MOST_STATES_IN_ONE_LOOP
) -> ExtendedFloat:
    """Eliminate all but the first `keep` states, from the last down.

    A state's row and column stay as they were when it was eliminated, for the back-substitution.
    """
    states = _state_numbers(rates)
    count = len(states)

    def eliminate_next(done: Int[Array, ""], rates: ExtendedFloat) -> ExtendedFloat:
        state = count - 1 - done
        row, column = materialise((_row(rates, state), _column(rates, state)))
        row = row.where(states < state)
        onward = row.divided_by(row.sum(0)).normalised()
        inward = column.where(states < state).normalised()
        onward, inward = materialise((onward, inward))
        inward = inward.rearranged(lambda x: x[:, None])
        onward = onward.rearranged(lambda x: x[None])
        return rates.plus(inward.times(onward))

    left = max(keep, 2 * count // 3) if count > one_loop else keep
    rates = jax.lax.fori_loop(0, count - left, eliminate_next, rates)
    if left == keep:
        return rates
    corner = _eliminate(rates.rearranged(lambda x: x[:left, :left]), keep, one_loop)
    return ExtendedFloat(
        rates.mantissa.at[:left, :left].set(corner.mantissa),
        rates.exponent.at[:left, :left].set(corner.exponent),
    )


def _state_numbers(rates: ExtendedFloat) -> Int[Array, "state *lane"]:
    """Return 0, 1, 2, ..., shaped to broadcast against a row or a column."""
    count, _, *lane_axes = rates.mantissa.shape
    return jnp.asarray(np.arange(count).reshape(count, *[1] * len(lane_axes)))


def _row(rates: ExtendedFloat, state: Int[Array, ""]) -> ExtendedFloat:
    return rates.rearranged(lambda x: jax.lax.dynamic_index_in_dim(x, state, 0, keepdims=False))


def _column(rates: ExtendedFloat, state: Int[Array, ""]) -> ExtendedFloat:
    return rates.rearranged(lambda x: jax.lax.dynamic_index_in_dim(x, state, 1, keepdims=False))
