"""Within kernels: the matrix of fixation probabilities among many strategies, block by block."""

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

BLOCK_SIDE = 128
"""The strategies are padded to a multiple of this, and handled in blocks of this many."""

_Rates = TypeVar("_Rates", Array, ExtendedFloat)


class InvasionPayoffs(NamedTuple):
    """The four payoffs of each pair of a resident R and a mutant M. `rm` is R's against M."""

    rr: Float[Array, "resident #mutant"]
    rm: Float[Array, "resident mutant"]
    mr: Float[Array, "resident mutant"]
    mm: Float[Array, "#resident mutant"]


class FinitePopulation(NamedTuple):
    """A finite population at one point, or at several along a first axis of its last three fields.

    Its payoff matrix is the sum of the coefficient matrices, each times its term's value. That
    matrix is never formed whole.
    """

    coefficients: Float[Array, "term padded padded"]
    strategy_count: ArrayLike
    """How many strategies are real. No rate leads to the padding, so its abundance is 0."""
    term_values: Float[Array | Reals, "*point term"]
    size: ArrayLike
    selection: ArrayLike

    @property
    def padded_count(self) -> int:
        return self.coefficients.shape[1]

    def at(self, point: ArrayLike) -> "FinitePopulation":
        """Return the population at one of its several points."""
        per_point = self.term_values, self.size, self.selection
        at_point = jax.tree.map(lambda x: x[point, ...], per_point)
        return FinitePopulation(self.coefficients, self.strategy_count, *at_point)

    def fixation(self, payoffs: InvasionPayoffs) -> tuple[ExtendedFloat, ExtendedFloat]:
        """Return rho of M among R, and of R among M. Both have the axes (resident, mutant)."""
        size, selection = jnp.asarray(self.size), jnp.asarray(self.selection)
        both = fixation_probabilities(*payoffs, size, selection)
        return both.rearranged(lambda x: x[0]), both.rearranged(lambda x: x[1])

    def payoffs_from(self, coefficients: Iterable[Array]) -> Array:
        """Return some payoffs, given the same part of each term's coefficient matrix."""
        terms: list[Array] = [
            value * part for value, part in zip(self.term_values, coefficients, strict=True)
        ]
        return materialise(sum(terms[1:], terms[0]))

    def self_payoffs(self) -> Float[Array, " padded"]:
        everyone = np.arange(self.padded_count)
        return self.payoffs_from(self.coefficients[:, everyone, everyone])

    def against_every_mutant(self, residents: Int[Array, " resident"]) -> InvasionPayoffs:
        # Plain indexing would walk down each column, with a cache miss at every step.
        row_starts = jnp.arange(0, self.coefficients.size, self.padded_count)
        row_starts = row_starts.reshape(-1, self.padded_count, 1)
        flat_indices = row_starts + residents.astype(jnp.int64)[None, None]
        columns = materialise(self.coefficients.ravel()[flat_indices])
        self_payoffs = self.self_payoffs()
        rm = self.payoffs_from(self.coefficients[:, residents])
        mr = self.payoffs_from(columns).T
        return materialise(
            InvasionPayoffs(self_payoffs[residents, None], rm, mr, self_payoffs[None])
        )


def fill_rates(
    buffer: _Rates,
    population: FinitePopulation,
    side: int,
    fixation: Callable[[InvasionPayoffs], tuple[_Rates, _Rates]],
    zero: float | ExtendedFloat,
) -> _Rates:
    """Overwrite the buffer with the rates (resident, mutant), in square blocks of this side.

    The rates are plain or extended-range floats, and `zero` is 0 in that form. It is the rate of a
    strategy to itself and to the padding. `fixation` gives both directions of a block at once, so
    only the blocks on and above the diagonal are visited.
    """
    self_payoffs = population.self_payoffs()
    corners = side * np.stack(np.triu_indices(population.padded_count // side), axis=1)

    def payoff_block(top: Int[Array, ""], left: Int[Array, ""]) -> Float[Array, "side side"]:
        coefficients = population.coefficients
        return population.payoffs_from(
            jax.lax.dynamic_slice(coefficients, (jnp.int64(n), top, left), (1, side, side))[0]
            for n in range(len(coefficients))
        )

    def write_block(matrix: Array, block: Array, zero: float, top: Array, left: Array) -> Array:
        residents = top + jnp.arange(side)[:, None]
        mutants = left + jnp.arange(side)[None]
        is_transition = (residents != mutants) & (mutants < population.strategy_count)
        # XLA does not vectorise what it fuses into an update.
        block = materialise(jnp.where(is_transition, block, zero))
        return jax.lax.dynamic_update_slice(matrix, block, (top, left))

    def fill_block(rates: _Rates, corner: Int[Array, "2"]) -> tuple[_Rates, None]:
        top, left = corner
        rr, mm = materialise(
            [jax.lax.dynamic_slice_in_dim(self_payoffs, start, side) for start in (top, left)]
        )
        rm = payoff_block(top, left)
        mr = materialise(payoff_block(left, top).T)
        forward, backward = fixation(InvasionPayoffs(rr[:, None], rm, mr, mm[None]))

        def write_both(matrix: Array, forward: Array, backward: Array, zero: float) -> Array:
            matrix = write_block(matrix, materialise(backward).T, zero, left, top)
            return write_block(matrix, forward, zero, top, left)

        return jax.tree.map(write_both, rates, forward, backward, zero), None

    return jax.lax.scan(fill_block, buffer, jnp.asarray(corners))[0]
