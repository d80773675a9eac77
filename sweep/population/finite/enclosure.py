"""Within kernels: bounds on the abundances of few strategies, for payoffs that are slightly wrong.

Suppose that no advantage of mutants over residents is wrong by more than that pair's margin. A
fixation probability rises with the advantage. So it lies between the values that result from adding
the margin to the mutant's payoffs, and from adding it to the resident's.

By the Markov chain tree theorem, the abundance of j is w[j] / (sum of w), where w[j] is the sum,
over the spanning trees that lead to j, of the products of their fixation probabilities. No w[j]
falls when one of those rises. So the lower probabilities give lower bounds w-, the higher ones give
upper bounds w+, and the odds of j lie between

    w-[j] / (sum over i != j of w+[i])   and   w+[j] / (sum over i != j of w-[i]).

These bounds are blind to a takeover that is all but certain, and to one that no likely tree holds.
So they stay close together under strong selection, unless the result rests on takeovers that are
unlikely or nearly neutral.
"""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from sweep.arrays import Float
from sweep.extended_range import ExtendedFloat
from sweep.kernels import Kernel, materialise
from sweep.population.finite.elimination import weights_and_exit_rates
from sweep.population.fixation import fixation_probabilities


def _abundance_bounds(
    matrices: Float[Array, "lane strategy strategy"],
    size: Float[Array, " lane"],
    selection: Float[Array, " lane"],
    margins: Float[Array, "lane strategy strategy"],
) -> Float[Array, "lane 2 strategy"]:
    """Return a lower and an upper bound on each abundance. The margins must be symmetric."""
    count = matrices.shape[1]
    payoffs = matrices.transpose(1, 2, 0)
    margin = margins.transpose(1, 2, 0)
    r, m = np.indices((count, count))
    raised = payoffs[m, r] + margin, payoffs[m, m] + margin
    rr, rm, mr, mm = materialise([payoffs[r, r], payoffs, *raised])
    both = fixation_probabilities(rr, rm, mr, mm, size[None, None], selection[None, None])
    # What helps M among R also harms R among M. The axes become (from, to, lower or upper, lane).
    rates = both.rearranged(lambda x: jnp.stack([x[1].swapaxes(0, 1), x[0]], axis=2))
    weights, exit_rates = weights_and_exit_rates(rates)

    # The logarithms of w- and w+, less a common constant that makes the largest about 0.
    largest = weights.exponent[:, 1:].max(axis=0, keepdims=True)
    logs = _log(ExtendedFloat(weights.mantissa, weights.exponent - largest))
    lower_exits = exit_rates.rearranged(lambda x: x[:, 0])
    upper_exits = exit_rates.rearranged(lambda x: x[:, 1])
    lower = logs[:, 0] + _log(lower_exits.divided_by(upper_exits)).sum(axis=0, keepdims=True)
    upper = logs[:, 1]

    def of_others(log_weights: Float[Array, "strategy lane"]) -> Float[Array, "strategy lane"]:
        return jax.nn.logsumexp(jnp.where((r == m)[..., None], -jnp.inf, log_weights[None]), axis=1)

    log_odds = jnp.stack([lower - of_others(upper), upper - of_others(lower)])
    return jax.nn.sigmoid(log_odds).transpose(2, 0, 1)


def _log(number: ExtendedFloat) -> Array:
    return jnp.log(number.mantissa) + number.exponent * math.log(2)


abundance_bounds = Kernel(_abundance_bounds)
