"""Many strategies: stationary shares by iteration, with a bound on their error.

Traps make iteration slow, and their rates underflow. So the strategies that are hardest to leave
are removed first, exactly and in wide numbers. What remains is the chain of jumps among the others,
which mixes in a few steps and needs only plain floats.
"""

import jax
import jax.numpy as jnp
from jax import Array

from sweep.arrays import Float, Int
from sweep.extended_range import ExtendedFloat, widened
from sweep.kernels import Kernel, materialise
from sweep.population import fixation
from sweep.population.finite import mild
from sweep.population.finite.bounded import Chain, Scalar, Shares, fixed_point
from sweep.population.finite.elimination import last_states
from sweep.population.finite.pairs import Block, Contest, Four, fill

BAND = 128
"""Long sums go band by band, which keeps the bound on their rounding small."""

_TRAPS = 32
_UNDERFLOW = 1e-290  # more than a row of rates loses by being plain floats

Rates = Float[Array, "resident mutant"]


def _iterated(
    contests: Contest, points: Int[Array, ""], *, side: int, small_size: int | None
) -> tuple[Float[Array, "point strategy"], Float[Array, " point"]]:
    """Shares and their error bounds, for the first `points` points.

    All but the coefficients and the count have a first axis of points. `small_size` is their
    common size, if `mild` serves it. The points take turns in one matrix of rates.
    """

    def solve(point: Array, state: tuple[Rates, Array, Array]) -> tuple[Rates, Array, Array]:
        rates, shares, bounds = state
        contest = contests.at(point)
        rates = _rates(rates, contest, side, small_size)
        found, bound = _shares(rates, contest)
        return rates, shares.at[point].set(found), bounds.at[point].set(bound)

    room, count = contests.nudges.shape
    state = jnp.empty((count, count)), jnp.zeros((room, count)), jnp.zeros(room)
    _, shares, bounds = jax.lax.fori_loop(0, points, solve, state)
    return shares, bounds


def _rates(spare: Rates, contest: Contest, side: int, small_size: int | None) -> Rates:
    def general(payoffs: Four) -> tuple[Block, Block]:
        long = small_size is None or small_size > 2 * fixation.RUN
        chances = contest.chances(payoffs, long=long)
        return chances.each(lambda x: x[0]).to_float(), chances.each(lambda x: x[1]).to_float()

    def solve(payoffs: Four) -> tuple[Block, Block]:
        if small_size is None:
            return general(payoffs)
        selection = jnp.asarray(contest.selection)
        ends = mild.slopes(*payoffs, small_size, selection)
        found: tuple[Block, Block] = jax.lax.cond(
            mild.is_mild(*ends, small_size) & (selection * small_size <= mild.STRONGEST),
            lambda: mild.both_ways(*ends, small_size),
            lambda: general(payoffs),
        )
        return found

    return fill(spare, contest, side, solve, nothing=0.0)


def _shares(rates: Rates, contest: Contest) -> tuple[Shares, Scalar]:
    real, exits = jnp.arange(contest.padded) < contest.strategies, _row_sums(rates)
    traps = jax.lax.top_k(jnp.where(real, -exits, -jnp.inf), _TRAPS)[1]
    free = real.at[traps].set(False)

    chances = contest.chances(contest.against_all(traps))
    outward, inward = chances.each(lambda x: x[0]), chances.each(lambda x: x[1])
    onward, scale = materialise(outward.only(free[None]).scaled(1))
    totals = _row_sums(onward)
    leaving = ExtendedFloat(totals[None], scale.T).tidy()
    ends = last_states(outward.each(lambda x: x[:, traps]), leaving)
    releases = materialise(ends.to_float() / totals[None])
    stays = materialise(jnp.where(free, 1 / exits, 0))

    def released(arrivals: Shares) -> Shares:
        return jnp.where(free, arrivals + arrivals[traps] @ releases @ onward, 0)

    def jump(jumps: Shares) -> Shares:
        bands = materialise(jumps * stays).reshape(-1, BAND)
        arrivals = jnp.einsum("bi,bij->bj", bands, rates.reshape(*bands.shape, -1))
        return released(jnp.ones(len(bands)) @ materialise(arrivals))

    rounding = 2 * (BAND + len(free) // BAND + 2 * _TRAPS) * 2.0**-53
    chain = Chain(jump, free, rounding, _UNDERFLOW * (1 + stays.max()))
    some = slice(None, None, (len(free) // BAND) | 1)
    hub = jnp.argmax(jnp.where(free, stays[some] @ rates[some], -1))
    jumps, bound = fixed_point(chain, hub, released(rates[hub] * stays[hub]))

    entries, scale = inward.only(free[None]).scaled(1)
    inflow = ExtendedFloat((entries @ (jumps * stays))[:, None], scale).tidy()
    trapped = inflow.times(ends).sum(0).over(leaving)
    whole = zip(widened(jumps * stays), trapped, strict=True)
    return ExtendedFloat(*(others.at[traps].set(part[0]) for others, part in whole)).shares(), bound


def _row_sums(matrix: Float[Array, "row column"]) -> Float[Array, " row"]:
    bands = materialise(matrix.reshape(-1, BAND) @ materialise(jnp.ones(BAND)))
    return bands.reshape(len(matrix), -1) @ materialise(jnp.ones(matrix.shape[1] // BAND))


iterated_shares = Kernel(_iterated, static=("side", "small_size"))
