"""Within kernels: the mutant and the luck of any step of a chain, from the chain's key alone.

The generator is Threefry-2x32 of Salmon, Moraes, Dror and Shaw (2011), which scrambles a counter.
No draw depends on an earlier one, so steps can be tried in any order and any number at once.
"""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from sweep.arrays import Float, Int
from sweep.kernels import horner, materialise

_ROTATIONS = ((13, 15, 26, 6), (17, 29, 16, 24))
_PARITY = np.uint32(0x1BD11BDA)
_SINE = [(-1) ** n * (math.pi / 2) ** (2 * n + 1) / math.factorial(2 * n + 1) for n in range(9)]
_BLOCKS_A_STEP = 2**16


class Source(NamedTuple):
    """Where mutants come from."""

    mutants: str
    """pure, uniform, arcsine, or listed."""
    entries: int
    actions: int

    @property
    def words(self) -> int:
        """How many 32-bit numbers make a mutant."""
        if self.mutants == "listed":
            return 1
        if self.mutants == "pure" or self.actions == 2:
            return self.entries
        return self.entries * self.actions * (2 if self.mutants == "arcsine" else 1)


class Draw(NamedTuple):
    chances: Float[Array, "entry action *steps"]
    luck: Float[Array, "*steps"]
    """Uniform between 0 and 1. The mutant takes over if its fixation probability is greater."""
    member: Int[Array, "*steps"]
    """Its place in the list, if there is one."""


def threefry(key: Int[Array, "2 *shape"], counter: Int[Array, "*shape"]) -> Int[Array, "*shape"]:
    """JAX has this too, but as a loop that a CPU cannot fuse."""
    keys = key[0], key[1], key[0] ^ key[1] ^ _PARITY
    left = (counter >> 32).astype(jnp.uint32) + keys[0]
    right = counter.astype(jnp.uint32) + keys[1]
    for group in range(5):
        for places in _ROTATIONS[group % 2]:
            left += right
            right = ((right << places) | (right >> (32 - places))) ^ left
        left += keys[(group + 1) % 3]
        right += keys[(group + 2) % 3] + np.uint32(group + 1)
    return (left.astype(jnp.uint64) << 32) | right.astype(jnp.uint64)


def draw(
    source: Source,
    listed: Float[Array, "entry action member"],
    key: Int[Array, "2 lane"],
    steps: Int[Array, "ahead lane"],
) -> Draw:
    blocks = np.arange(1 + -(-source.words // 2), dtype=np.uint64)[:, None, None]
    counters = (steps.astype(jnp.uint64) * np.uint64(_BLOCKS_A_STEP))[None] + blocks
    bits = materialise(threefry(key[:, None, None], counters))
    luck = _fraction(bits[0] >> 12, 52)
    halves = bits[1:, None] >> np.array([0, 32], np.uint64)[None, :, None, None]
    uniform = _fraction(halves & np.uint64(2**32 - 1), 32).reshape(-1, *steps.shape)[: source.words]
    if source.mutants == "listed":
        member = (uniform[0] * listed.shape[-1]).astype(jnp.int64)
        return Draw(listed[..., member], luck, member)
    return Draw(_chances(source, uniform), luck, jnp.zeros_like(steps))


def _fraction(whole: Int[Array, "*shape"], bits: int) -> Float[Array, "*shape"]:
    """(whole + 1/2) / 2^bits, without a conversion, which few CPUs can vectorise."""
    above_one = jax.lax.bitcast_convert_type(
        (whole << (52 - bits)) | np.uint64(1023 << 52), jnp.float64
    )
    return above_one - (1 - 2.0 ** -(bits + 1))


def _chances(
    source: Source, uniform: Float[Array, "word ahead lane"]
) -> Float[Array, "entry action ahead lane"]:
    options = np.arange(source.actions, dtype=np.float64)[None, :, None, None]
    if source.mutants == "pure":
        return jnp.where(jnp.floor(uniform[:, None] * source.actions) == options, 1.0, 0.0)
    if source.actions == 2:
        both = jnp.where(options == 0, uniform[:, None], 1 - uniform[:, None])
        return both if source.mutants == "uniform" else _arcsine(both)
    # Gamma variates of shape 1 are exponential, and an arcsine factor makes their shape 1/2.
    parts = uniform.reshape(-1, source.entries, source.actions, *uniform.shape[1:])
    gammas = -jnp.log(parts[0])
    if source.mutants == "arcsine":
        gammas *= _arcsine(parts[1])
    gammas = materialise(gammas)
    return gammas / gammas.sum(1, keepdims=True)


def _arcsine(uniform: Float[Array, "*shape"]) -> Float[Array, "*shape"]:
    """sin(pi u / 2)^2, to 13 digits."""
    return (uniform * horner(_SINE, uniform * uniform)) ** 2
