"""Within kernels: the payoffs of many strategies at one point, visited block by block."""

from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from sweep.arrays import Float, Int, Reals
from sweep.extended_range import ExtendedFloat
from sweep.kernels import materialise
from sweep.population.fixation import fixation_probabilities

Rates = TypeVar("Rates")
Block = Float[Array, "#resident #mutant"]
Four = tuple[Block, Block, Block, Block]
"""Payoffs of R against R, R against M, M against R and M against M."""


class Contest(NamedTuple):
    """A population whose payoffs are a weighted sum of matrices of coefficients."""

    coefficients: Float[Array, "monomial focal opponent"]
    strategies: ArrayLike
    """How many there are. The others only fill the last block, and nothing turns into them."""
    weights: Float[Array | Reals, " monomial"]
    nudges: Float[Array | Reals, " strategy"]
    """Added to each strategy's payoff against itself."""
    size: ArrayLike
    selection: ArrayLike

    @property
    def padded(self) -> int:
        return self.coefficients.shape[1]

    def at(self, point: ArrayLike) -> "Contest":
        """One of several, if all but the first two fields have a first axis of points."""
        each = self.weights, self.nudges, self.size, self.selection
        return Contest(self.coefficients, self.strategies, *jax.tree.map(lambda x: x[point], each))

    def chances(self, payoffs: Four, long: bool = True) -> ExtendedFloat:
        return fixation_probabilities(
            *payoffs, jnp.asarray(self.size), jnp.asarray(self.selection), long=long
        )

    def weighted(self, parts: Iterable[Array]) -> Array:
        terms: list[Array] = [
            weight * part for weight, part in zip(self.weights, parts, strict=True)
        ]
        return materialise(sum(terms[1:], terms[0]))

    def self_payoffs(self) -> Float[Array, " strategy"]:
        everyone = np.arange(self.padded)
        return self.weighted(self.coefficients[:, everyone, everyone]) + self.nudges

    def against_all(self, residents: Int[Array, " resident"]) -> Four:
        """With every strategy as the mutant."""
        # Plain indexing would walk down each column, with a cache miss at every step.
        rows = jnp.arange(0, self.coefficients.size, self.padded).reshape(-1, self.padded, 1)
        columns = materialise(
            self.coefficients.ravel()[rows + residents.astype(jnp.int64)[None, None]]
        )
        own, rm = self.self_payoffs(), self.weighted(self.coefficients[:, residents])
        return materialise((own[residents, None], rm, self.weighted(columns).T, own[None]))


def fill(
    rates: Rates,
    contest: Contest,
    side: int,
    solve: Callable[[Four], tuple[Rates, Rates]],
    nothing: object,
) -> Rates:
    """Overwrite `rates` (resident, mutant), solving each pair of blocks once for both directions.

    `nothing` is the rate of a strategy to itself, and to one that only fills a block.
    """
    own, corners = contest.self_payoffs(), side * np.stack(np.triu_indices(contest.padded // side))

    def block(top: Array, left: Array) -> Block:
        starts = ((jnp.int64(n), top, left) for n in range(len(contest.coefficients)))
        shape = 1, side, side
        return contest.weighted(
            jax.lax.dynamic_slice(contest.coefficients, start, shape)[0] for start in starts
        )

    def write(whole: Array, part: Block, zero: float, top: Array, left: Array) -> Array:
        residents, mutants = top + jnp.arange(side)[:, None], left + jnp.arange(side)[None]
        possible = (residents != mutants) & (mutants < contest.strategies)
        # XLA does not vectorise what it fuses into an update.
        return jax.lax.dynamic_update_slice(
            whole, materialise(jnp.where(possible, part, zero)), (top, left)
        )

    def visit(rates: Rates, corner: Array) -> tuple[Rates, None]:
        top, left = corner
        rr, mm = materialise([jax.lax.dynamic_slice_in_dim(own, at, side) for at in (top, left)])
        payoffs = rr[:, None], block(top, left), materialise(block(left, top).T), mm[None]

        def both(whole: Array, forward: Block, backward: Block, zero: float) -> Array:
            whole = write(whole, materialise(backward).T, zero, left, top)
            return write(whole, forward, zero, top, left)

        return jax.tree.map(both, rates, *solve(payoffs), nothing), None

    return jax.lax.scan(visit, rates, jnp.asarray(corners.T))[0]
