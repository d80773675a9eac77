"""Within kernels: dx_i/dt = x_i ((Ax)_i - x.Ax) + mutation (1/n - x_i), in logarithms.

A logarithm keeps a share inside [0, 1] and remembers it far below 1e-308. A strategy that is dying
out moves in a straight line, and costs no steps.

Arrays end in the lane axis, and each lane follows the orbit of one grid point.
"""

from collections.abc import Iterable
from functools import reduce
from typing import Generic, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jax import Array

from sweep.arrays import Float, Indices, Int, Shaped, Values
from sweep.kernels import Kernel, materialise

FIXED_POINT = 2**32 - 1
"""What stands for 1 in a matrix of integers."""

_ROWS = 256  # of such a matrix, turned into floats at a time

Matrix = Shaped[Array, "n n"] | Float[Array, "n n lane"]
"""Shared by all lanes, which makes their products one matrix product, or each lane's own."""

_Array = TypeVar("_Array", Array, Values)


class Equation(NamedTuple, Generic[_Array]):
    basis: tuple[Matrix, ...]
    weights: Float[_Array, "matrix lane"]
    """A lane's payoff matrix A is the sum of weights times basis."""
    measures: tuple[Matrix, ...]
    """Rates from 0 to 1, such as that of an action, to average over pairs of players."""
    mutation: Float[_Array, ""]

    @property
    def size(self) -> int:
        return len(self.basis[0])


class Rates(NamedTuple):
    growth: Float[Array, "n lane"]
    """The derivative of the logarithms."""
    shares: Float[Array, "n lane"]
    payoff: Float[Array, " lane"]


def of_lanes(equation: Equation[Values], lanes: Int[Indices, " chosen"]) -> Equation[Values]:
    """On the host: the equation of some lanes."""
    basis, measures = (
        tuple(x if x.ndim == 2 else x[..., lanes] for x in part)
        for part in (equation.basis, equation.measures)
    )
    return Equation(basis, equation.weights[:, lanes], measures, equation.mutation)


def among(equation: Equation[Array], kept: Int[Array, " kept"]) -> Equation[Array]:
    """One lane's equation for some strategies alone."""
    pairs = kept[:, None], kept[None]
    matrix = _combine(tuple(x[pairs] for x in equation.basis), equation.weights[:, 0])
    measures = tuple(_floats(x[pairs]) for x in equation.measures)
    return Equation((matrix,), jnp.ones((1, 1)), measures, equation.mutation)


def rates(equation: Equation[Array], logs: Float[Array, "n lane"]) -> Rates:
    """The logarithms may be off by a common shift, as long as exp does not overflow."""
    weights = materialise(jnp.exp(logs))
    shares = materialise(weights * (1 / weights.sum(0, keepdims=True)))
    earned = materialise(fitness(equation, shares))
    payoff = materialise((shares * earned).sum(0))
    growth = earned - payoff[None] + (inflow(equation, shares) - equation.mutation)
    return Rates(growth, shares, payoff)


def fitness(equation: Equation[Array], shares: Float[Array, "n lane"]) -> Float[Array, "n lane"]:
    """Ax."""
    parts = zip(equation.basis, equation.weights, strict=True)
    return _sum(_product(matrix, shares) * weight[None] for matrix, weight in parts)


def inflow(equation: Equation[Array], shares: Float[Array, "n lane"]) -> Float[Array, "n lane"]:
    """What mutation adds to each strategy, relative to its share."""
    return equation.mutation / len(shares) / jnp.where(equation.mutation > 0, shares, 1.0)


def measured(
    equation: Equation[Array], shares: Float[Array, "n *batch lane"]
) -> Float[Array, "measure *batch lane"]:
    return jnp.stack([(_product(each, shares) * shares).sum(0) for each in equation.measures])


def matrices_of(equation: Equation[Array]) -> Float[Array, "lane n n"]:
    parts = zip(map(jnp.atleast_3d, equation.basis), equation.weights, strict=True)
    return jnp.moveaxis(_sum(matrix * weight[None, None] for matrix, weight in parts), -1, 0)


def _product(
    matrix: Matrix, vectors: Float[Array, "n *batch lane"]
) -> Float[Array, "n *batch lane"]:
    if matrix.ndim == 3:
        return (jnp.expand_dims(matrix, range(2, vectors.ndim)) * vectors[None]).sum(1)
    columns = vectors.reshape(len(vectors), -1)
    if matrix.dtype == jnp.uint32:
        flat = jax.lax.map(lambda row: _floats(row) @ columns, matrix, batch_size=_ROWS)
        return jnp.reshape(flat, vectors.shape)
    return (matrix @ columns).reshape(vectors.shape)


def _floats(values: Shaped[Array, "*shape"]) -> Float[Array, "*shape"]:
    return values.astype(jnp.float64) * (1 / FIXED_POINT) if values.dtype == jnp.uint32 else values


def _sum(terms: Iterable[Array]) -> Array:
    return reduce(jnp.add, terms)


def _combine(basis: tuple[Matrix, ...], weights: Float[Array, " matrix"]) -> Matrix:
    return _sum(weight * matrix for weight, matrix in zip(weights, basis, strict=True))


combine = Kernel(_combine)
