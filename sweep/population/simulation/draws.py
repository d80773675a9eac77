"""Within kernels: the random numbers of any step of a chain, from the chain's key alone.

The generator, Threefry-2x32, is counter-based: it scrambles a counter under a key. No draw depends
on an earlier one, so steps can be tried in any order and any number at once.

Step s uses the counters from s * 2^16 on, each of which gives 64 bits. The first makes the variate
that decides fixation, and each of the others two variates for the mutant. A seeded result depends
on every detail of this module.
"""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from sweep.arrays import Float, Int, Shaped
from sweep.kernels import horner, materialise

# The constants that define Threefry-2x32, with 20 rounds in five groups of four.
_ROTATIONS = ((13, 15, 26, 6), (17, 29, 16, 24))
_KEY_PARITY = np.uint32(0x1BD11BDA)
_ROUND_GROUPS = 5

_COUNTERS_PER_STEP = 2**16  # more than the largest mutant needs
_FRACTION_BITS = 52  # of a float64
_BITS_OF_ONE = np.uint64(1023 << _FRACTION_BITS)
# The Taylor coefficients of sin(pi u / 2) / u, in powers of u^2.
_SINE = [(-1) ** n * (math.pi / 2) ** (2 * n + 1) / math.factorial(2 * n + 1) for n in range(9)]


class MutantDistribution(NamedTuple):
    """The distribution of mutants, which does not depend on the resident."""

    name: str
    """One of four. With "listed", each strategy of a list is equally likely. Otherwise the entries
    are independent, and each is one action ("pure"), or has probabilities from the Dirichlet
    distribution with all parameters 1 ("uniform") or 1/2 ("arcsine")."""
    entries: int
    actions: int

    @property
    def variate_count(self) -> int:
        """How many uniform variates make one mutant."""
        if self.name == "listed":
            return 1
        if self.name == "pure" or self.actions == 2:
            return self.entries
        return self.entries * self.actions * (2 if self.name == "arcsine" else 1)


class Mutants(NamedTuple):
    """What is drawn at some steps."""

    probabilities: Float[Array, "entry action *steps"]
    """The mutant's strategy."""
    variate: Float[Array, "*steps"]
    """Uniform between 0 and 1. The mutant takes over if its fixation probability is greater."""
    list_index: Int[Array, "*steps"]
    """The mutant's index if the strategies are a list, and otherwise 0."""


def threefry(
    key: Shaped[Array, "2 *#shape"], counter: Shaped[Array, "*#shape"]
) -> Shaped[Array, "*#shape"]:
    """Return 64 random bits for each 64-bit counter, under a key of two 32-bit words.

    JAX has the same function, but as a loop that a CPU cannot fuse. This one makes the steps of
    configs/simulation-memory-one.toml 1.7 times as fast.
    """
    keys = key[0], key[1], key[0] ^ key[1] ^ _KEY_PARITY
    left = (counter >> 32).astype(jnp.uint32) + keys[0]
    right = counter.astype(jnp.uint32) + keys[1]
    for group in range(_ROUND_GROUPS):
        for rotation in _ROTATIONS[group % 2]:
            left += right
            right = ((right << rotation) | (right >> (32 - rotation))) ^ left
        left += keys[(group + 1) % 3]
        right += keys[(group + 2) % 3] + np.uint32(group + 1)
    return (left.astype(jnp.uint64) << 32) | right.astype(jnp.uint64)


def draw_mutants(
    distribution: MutantDistribution,
    listed: Float[Array, "entry action strategy"],
    key: Shaped[Array, "2 lane"],
    steps: Int[Array, "ahead lane"],
) -> Mutants:
    """Draw the mutants of these steps. Only the distribution "listed" reads `listed`."""
    count = distribution.variate_count
    offsets = np.arange(1 + math.ceil(count / 2), dtype=np.uint64)[:, None, None]
    counters = (steps.astype(jnp.uint64) * np.uint64(_COUNTERS_PER_STEP))[None] + offsets
    bits = materialise(threefry(key[:, None, None], counters))
    variate = _to_uniform(bits[0] >> (64 - _FRACTION_BITS), _FRACTION_BITS)
    shifted = bits[1:, None] >> np.array([0, 32], np.uint64)[None, :, None, None]
    halves = shifted & np.uint64(2**32 - 1)
    uniform = _to_uniform(halves, 32).reshape(-1, *steps.shape)[:count]
    if distribution.name == "listed":
        index = (uniform[0] * listed.shape[-1]).astype(jnp.int64)
        return Mutants(listed[..., index], variate, index)
    return Mutants(_random_strategy(distribution, uniform), variate, jnp.zeros_like(steps))


def _to_uniform(integer: Shaped[Array, "*shape"], bits: int) -> Float[Array, "*shape"]:
    """Map an integer of so many bits to (integer + 1/2) / 2^bits, which is never 0 or 1.

    The integer becomes the fraction of a float from 1 to 2. That avoids a conversion, which few
    CPUs can vectorise. `rejection._lower_bound_on_log` gives the gain.
    """
    pattern = (integer << (_FRACTION_BITS - bits)) | _BITS_OF_ONE
    return jax.lax.bitcast_convert_type(pattern, jnp.float64) - (1 - 2.0 ** -(bits + 1))


def _random_strategy(
    distribution: MutantDistribution, uniform: Float[Array, "variate ahead lane"]
) -> Float[Array, "entry action ahead lane"]:
    name, entries, actions = distribution
    action = np.arange(actions, dtype=np.float64)[None, :, None, None]
    if name == "pure":
        return jnp.where(jnp.floor(uniform[:, None] * actions) == action, 1.0, 0.0)
    if actions == 2:
        pair = jnp.where(action == 0, uniform[:, None], 1 - uniform[:, None])
        return pair if name == "uniform" else _arcsine(pair)
    # Independent gamma variates, divided by their sum, have the Dirichlet distribution. Those of
    # shape 1 are exponential, and a factor from Beta(1/2, 1/2) makes their shape 1/2.
    groups = uniform.reshape(-1, entries, actions, *uniform.shape[1:])
    gammas = -jnp.log(groups[0])
    if name == "arcsine":
        gammas *= _arcsine(groups[1])
    gammas = materialise(gammas)
    return gammas / gammas.sum(1, keepdims=True)


def _arcsine(uniform: Float[Array, "*shape"]) -> Float[Array, "*shape"]:
    """Return sin(pi u / 2)^2 to 13 digits. It has the arcsine distribution, Beta(1/2, 1/2)."""
    return (uniform * horner(_SINE, uniform * uniform)) ** 2
