"""Choosing the next step size from the error of the last step."""

from typing import Literal, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from sweep.arrays import Float

_SAFETY = 0.85
"""Aiming a little below the allowed error makes rejected steps rare."""


class StepSizeController(NamedTuple):
    """The elementary controller h_new = h clip(0.85 error^(-1/order), min_factor, max_factor)."""

    order: Literal[4, 8]
    """The power of h that the error is taken to grow with. It is 4 or 8, so that its root can be
    taken by repeated square roots."""
    min_factor: float
    max_factor: float

    def next_step(
        self, step: Float[Array, " lane"], error: Float[Array, " lane"]
    ) -> Float[Array, " lane"]:
        """Return the step to try next, whether or not the last one was accepted.

        `error` is the estimated error divided by the allowed one, so a step is accepted if it is
        at most 1. NaN, which an overflow leaves, gives the shortest step.
        """
        root = jnp.sqrt(error)
        if self.order == 8:
            root = jnp.sqrt(root)
        factor = jnp.minimum(_SAFETY * jax.lax.rsqrt(root), self.max_factor)
        return step * jnp.where(factor > self.min_factor, factor, self.min_factor)
