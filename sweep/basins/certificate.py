"""Within kernels: a sufficient condition for one strategy to take over from a given population.

Let G be the payoff matrix, i a candidate, and r_l = x_l / x_i. For each other strategy j, the
replicator equation gives

    d/dt log(x_i / x_j) = sum_l (G_il - G_jl) x_l >= x_i c_j(r),
    where c_j(r) = (G_ii - G_ji) + sum over l != i of min(0, G_il - G_jl) r_l.

The certificate is that c_j(r) > 0 for every j != i. Then every ratio r_j is falling. As the ratios
fall, no c_j can decrease, and x_i rises. So the inequalities hold for ever, each log r_j falls at
least at its present rate x_i c_j, and x_i tends to 1.

c_j = 0 is enough if G_ij > G_jj, as when i resists j by the second ESS condition. The term
(G_ij - G_jj) x_j, which the minimum dropped, is then positive, and drives r_j to 0 on its own.

This proves where the orbit goes from the computed population. That population has an integration
error, so a start very near a separatrix can still be given to the wrong side.

The matrices here have G_jj = 0. Each axis after those of the strategies runs over separate cases.
"""

from functools import reduce

import jax.numpy as jnp
from jax import Array

from sweep.arrays import Bool, Float, Int
from sweep.kernels import Kernel, materialise

UNDECIDED = -1
"""In place of a winner: no strategy has a certificate."""

_ROUNDING_MARGIN = 1 - 1e-8
"""A factor on the one positive term, so that rounding cannot certify a start on a separatrix."""

_LEAST_FREQUENCY = 1e-100
"""A candidate must be more frequent than this, so that an underflow is not taken for c_j = 0."""

_MOST_CANDIDATES = 4
"""Up to this many strategies each is a candidate, which makes basins of three 4.7 times as fast.

With more, only the most frequent one is. For ten strategies that is a tenth faster, and compiles
2.3 times as fast.
"""


def certified_winner(
    game: Float[Array, "strategy strategy *#case"], x: Float[Array, "strategy *#case"]
) -> Int[Array, "*#case"]:
    """Return the strategy that is sure to take over, or UNDECIDED.

    `x` need only be in proportion to the frequencies.
    """
    strategies = jnp.arange(len(game), dtype=jnp.int32).reshape(-1, *[1] * (x.ndim - 1))
    # `reduce` goes through the first axis by slices, which fuse with the work around them.
    if len(game) > _MOST_CANDIDATES:
        largest = materialise(reduce(jnp.maximum, x))
        leader = materialise(reduce(jnp.maximum, jnp.where(x == largest[None], strategies, 0)))
        is_leader = strategies == leader[None]
        leader_row = materialise(reduce(jnp.add, jnp.where(is_leader[:, None], game, 0)))
        return jnp.where(_has_certificate(game, leader_row, is_leader, x), leader, UNDECIDED)
    winner = jnp.array(UNDECIDED, jnp.int32)
    for candidate, row in enumerate(game):
        is_certified = _has_certificate(game, row, strategies == candidate, x)
        winner = jnp.where(is_certified, candidate, winner)
    return winner


def _has_certificate(
    game: Float[Array, "strategy strategy *#case"],
    candidate_row: Float[Array, "strategy *#case"],
    is_candidate: Bool[Array, "strategy *#case"],
    x: Float[Array, "strategy *#case"],
) -> Bool[Array, "*#case"]:
    """Return whether the certificate holds for the strategy i that `is_candidate` picks."""

    def term(opponent: int) -> Array:
        """Return the term l = `opponent` of x_i c_j, for every j."""
        advantage = candidate_row[opponent][None] - game[:, opponent]
        counted = jnp.where(
            is_candidate[opponent][None], advantage * _ROUNDING_MARGIN, jnp.minimum(advantage, 0)
        )
        return counted * x[opponent][None]

    least_rate = reduce(jnp.add, map(term, range(len(game))))
    ratio_falls = (least_rate > 0) | ((least_rate == 0) & (candidate_row > 0))
    holds = jnp.where(is_candidate, x > _LEAST_FREQUENCY, ratio_falls)
    holds_for_all: Array = reduce(jnp.logical_and, materialise(holds))
    return holds_for_all


def _certify_starts(
    games: Float[Array, "strategy strategy game"], starts: Float[Array, "strategy start"]
) -> Int[Array, "game start"]:
    """Return the winners that are certain before any step is taken. `starts` are frequencies."""
    return certified_winner(games[..., None], starts[:, None, :]).astype(jnp.int16)


certify_starts = Kernel(_certify_starts)
