"""Within kernels: the stationary distribution of a chain P by iteration, with an error bound.

Take a well-visited state r, the hub, and let u be the distribution m steps after r. If a guess x
has |xP - x| <= eta u in every entry, its error is at most eta times the visits paid, from u, before
r is reached. Those belong to round trips from r that began within the first m steps, and a round
trip visits each state in proportion to its true share. So every share is right within the factor

    eta (visits to r in the first m steps) / x[r].

A group of states that r hardly reaches makes eta large, however small the residual.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from sweep.arrays import Bool, Float, Int

TOLERANCE = 1e-9
"""On the relative error of every share. The absolute error is then at most half of it."""

_MOST_STEPS, _MOST_ROUNDS, _MOST_DIRECTIONS = 60, 4, 24

Shares = Float[Array, " state"]
Scalar = Float[Array, ""]


class Chain(NamedTuple):
    step: Callable[[Shares], Shares]
    states: Bool[Array, " state"]
    """Which entries are states. The others stay 0."""
    rounding: float
    """A bound on the relative error of `step`."""
    underflow: Scalar
    """And one on its absolute error."""


def fixed_point(chain: Chain, hub: Int[Array, ""], after_hub: Shares) -> tuple[Shares, Scalar]:
    """The shares up to a factor, and a bound on their relative error, which may be NaN."""
    reached, after, visits = _spread(chain, hub, after_hub)
    scale = jnp.where(chain.states, reached, 1)

    def bound(guess: Shares, residual: Shares) -> Scalar:
        slack = jnp.abs(residual) + chain.rounding * guess + chain.underflow
        return (jnp.where(chain.states, slack, 0) / scale).max() * visits / guess[hub]

    def unfinished(state: tuple[Shares, Shares, Scalar]) -> Array:
        guess, residual, rounds = state
        possible = scale.min() > chain.underflow / TOLERANCE
        return possible & (rounds < _MOST_ROUNDS) & (bound(guess, residual) > TOLERANCE)

    def improve(state: tuple[Shares, Shares, Scalar]) -> tuple[Shares, Shares, Scalar]:
        guess, residual, rounds = state
        change = _solve(
            lambda x: x - chain.step(x * scale) / scale,
            residual / scale,
            enough=0.7 * TOLERANCE * guess[hub] / visits / 8**rounds,
        )
        guess = jnp.maximum(guess + change * scale, 0)
        return guess, chain.step(guess) - guess, rounds + 1

    start = reached, after - reached, jnp.zeros(())
    guess, residual, _ = jax.lax.while_loop(unfinished, improve, start)
    return guess, bound(guess, residual)


def _spread(chain: Chain, hub: Int[Array, ""], after_hub: Shares) -> tuple[Shares, Shares, Scalar]:
    """Step on until no share doubles: the last two distributions, and the visits to the hub."""
    State = tuple[Shares, Shares, Scalar, Scalar]

    def growing(state: State) -> Array:
        before, after, _, steps = state
        return jnp.any(after > 2 * before) & (steps < _MOST_STEPS) | (steps == 0)

    def advance(state: State) -> State:
        earlier, before, visits, steps = state
        return before, chain.step(before), visits + earlier[hub], steps + 1

    start = jnp.zeros_like(after_hub).at[hub].set(1), after_hub, jnp.zeros(()), jnp.zeros(())
    reached, after, visits, _ = jax.lax.while_loop(growing, advance, start)
    return reached, after, visits


def _solve(apply: Callable[[Shares], Shares], target: Shares, enough: Scalar) -> Shares:
    """An x with apply(x) near `target`, by generalised conjugate residuals.

    Unlike JAX's GMRES, this has the residual at hand, and stops once its largest entry is `enough`.
    """
    Basis = Float[Array, "direction state"]
    State = tuple[Shares, Shares, Basis, Basis, Int[Array, ""]]

    def unfinished(state: State) -> Array:
        _, residual, _, _, count = state
        return (jnp.abs(residual).max() > enough) & (count < _MOST_DIRECTIONS)

    def extend(state: State) -> State:
        found, residual, directions, images, count = state
        image = apply(residual)
        overlaps = images @ image
        direction, image = residual - overlaps @ directions, image - overlaps @ images
        length = jnp.sqrt(image @ image) + 1e-300
        direction, image = direction / length, image / length
        gain = image @ residual
        bases = directions.at[count].set(direction), images.at[count].set(image)
        return found + gain * direction, residual - gain * image, *bases, count + 1

    empty = jnp.zeros((_MOST_DIRECTIONS, len(target)))
    start = jnp.zeros_like(target), target, empty, empty, jnp.int64(0)
    found: Shares = jax.lax.while_loop(unfinished, extend, start)[0]
    return found
