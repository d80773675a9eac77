"""The kernel that integrates the replicator equation dx_i/dt = x_i ((Gx)_i - x.Gx) for basins.

A game is the matrix G_ij = payoff(i, j) - payoff(j, j), which has the same orbits as the payoffs.
The variables are the logarithms y of the frequencies, up to a common shift:

    dy_i/dt = (Gx)_i, where x = exp(y) / sum(exp(y)).

A strategy that is dying out then moves in a straight line, and costs no steps. The Dormand-Prince
5(4) pair chooses each orbit's step size, so payoff differences of any size are handled alike. The
error of a step is an estimate: the difference between the results of the two orders.

Arrays end in the lane axis, and each lane follows one orbit.
"""

import math
from functools import reduce
from typing import Generic, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from sweep.arrays import Bool, Float, Int, Values
from sweep.basins.certificate import certified_winner
from sweep.kernels import Kernel, gather_lanes, horner, materialise
from sweep.ode.runge_kutta import linear_combination, lower_triangular, runge_kutta_stages
from sweep.ode.step_size import StepSizeController

TOLERANCE = 1e-5
"""A step may err in y_i by this times 1 + |y_i|, where the largest logarithm is 0."""

_DORMAND_PRINCE_A = lower_triangular(
    (1 / 5,),
    (3 / 40, 9 / 40),
    (44 / 45, -56 / 15, 32 / 9),
    (19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729),
    (9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656),
    (35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84),
)
_DORMAND_PRINCE_B = _DORMAND_PRINCE_A[-1]
"""The weights of order 5. They are the last row, so a step's last stage is the next one's first."""
_DORMAND_PRINCE_ERROR = (71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40)
"""The weights of order 5, minus those of order 4."""

_CONTROLLER = StepSizeController(order=4, min_factor=0.1, max_factor=8)

_FIRST_CHANGE = 0.8
"""The first step is as long as it takes two logarithms to move this far apart."""

_LONGEST_STEP = 1e200
"""At a rest point steps have no error, and would otherwise grow until they overflow."""

_EXP_SERIES = [1 / math.factorial(power) for power in range(10)]

_Array = TypeVar("_Array", Array, Values)


class LaneState(NamedTuple, Generic[_Array]):
    """Where the orbit in each lane stands."""

    logs: Float[_Array, "strategy lane"]
    """The logarithms of the frequencies, shifted so that the largest is 0."""
    step: Float[_Array, " lane"]
    """The step size to try next."""


def _exp(x: Float[Array, "strategy lane"]) -> Float[Array, "strategy lane"]:
    """Return e^x to 11 digits, as 2^k times a Taylor series in x - k log 2, for the nearest k.

    That is far more than a step needs, and makes basins 1.16 times as fast as with `jnp.exp`. The
    drawn orbits that the tests pin depend on these very digits: with the more accurate
    `extended_range.exp`, a frequency moves by some 1e-12.
    """
    k = jnp.floor(x * (1 / math.log(2)) + 0.5)
    series = horner(_EXP_SERIES, x - k * math.log(2))
    # Adding 2^52 leaves the biased exponent k + 1023 in the low bits, which the shift moves into
    # place. With k = 1024 that gives infinity.
    biased = jnp.where(k > 1023, 1024, k) + (2.0**52 + 1023)
    power_of_two = (biased.view(jnp.int64) << 52).view(jnp.float64)
    return jnp.where(k > -1023, series * power_of_two, 0)


def _growth_rates(
    game: Float[Array, "strategy strategy lane"], logs: Float[Array, "strategy lane"]
) -> Float[Array, "strategy lane"]:
    """Return dy/dt = Gx."""
    weights = materialise(_exp(logs))
    # `reduce` goes through the first axis by slices, which fuse with the work around them.
    payoffs = reduce(jnp.add, (game[:, j] * weight[None] for j, weight in enumerate(weights)))
    growth: Array = payoffs / reduce(jnp.add, weights)[None]
    return materialise(growth)


def _try_step(
    game: Float[Array, "strategy strategy lane"],
    state: LaneState[Array],
    growth: Float[Array, "strategy lane"],
) -> tuple[LaneState[Array], Float[Array, "strategy lane"]]:
    """Take a step in each lane where its error is small enough, and adapt every step size.

    `growth` is dy/dt at `state`. It is returned for the new state too.
    """
    logs, step = state
    (stages,) = runge_kutta_stages(
        lambda y: (_growth_rates(game, y),), _DORMAND_PRINCE_A, logs, (growth,), step
    )
    new_logs = materialise(logs + step[None] * linear_combination(_DORMAND_PRINCE_B, stages))
    new_logs = materialise(new_logs - reduce(jnp.maximum, new_logs)[None])

    errors = jnp.abs(step[None] * linear_combination(_DORMAND_PRINCE_ERROR, stages))
    allowed = TOLERANCE * (1 - jnp.maximum(logs, new_logs))
    error = materialise(reduce(jnp.maximum, materialise(errors / allowed)))
    accepted = (error <= 1)[None]  # false for NaN too

    next_step = jnp.minimum(_CONTROLLER.next_step(step, error), _LONGEST_STEP)
    new_state = LaneState(jnp.where(accepted, new_logs, logs), next_step)
    return new_state, jnp.where(accepted, stages[-1], growth)


def _advance(
    games: Float[Array, "strategy strategy game"],
    start_logs: Float[Array, "strategy start"],
    orbit_index: Int[Array, " lane"],
    is_new: Bool[Array, " lane"],
    state: LaneState[Array],
    *,
    steps: int,
) -> tuple[LaneState[Array], Int[Array, " lane"]]:
    """Try `steps` steps in each lane, and return the new state and each lane's certified winner.

    An orbit's index is game * (number of starts) + start. A lane for which `is_new` holds ignores
    `state` and begins at its start. The largest logarithm of each start must be 0.
    """
    start_count = start_logs.shape[1]
    game_index = materialise(jax.lax.div(orbit_index, np.int32(start_count)))
    start_index = materialise(orbit_index - game_index * start_count)
    game = gather_lanes(games, game_index)
    logs = materialise(jnp.where(is_new[None], gather_lanes(start_logs, start_index), state.logs))

    growth = _growth_rates(game, logs)
    spread = reduce(jnp.maximum, growth) - reduce(jnp.minimum, growth)
    first_step = jnp.minimum(_FIRST_CHANGE / spread, _LONGEST_STEP)
    state = LaneState(logs, jnp.where(is_new, first_step, state.step))
    state, _ = jax.lax.fori_loop(
        0, steps, lambda _, carried: _try_step(game, *carried), (state, growth)
    )
    return state, certified_winner(game, materialise(_exp(state.logs)))


advance = Kernel(_advance, static=("steps",))
