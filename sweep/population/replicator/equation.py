"""The replicator equation with mutation, for use within kernels.

With n strategies, frequencies x, payoff matrix A and mutation rate mu, it is

    dx_i/dt = x_i ((Ax)_i - x.Ax) + mu (1/n - x_i).

The variables are the logarithms y_i = log x_i, for which

    dy_i/dt = (Ax)_i - x.Ax + mu / (n x_i) - mu.

A logarithm keeps a frequency inside [0, 1] and remembers it far below 1e-308. Without mutation, a
strategy that is dying out moves in a straight line, and costs no steps.

Arrays end in the lane axis, and each lane follows the orbit of one grid point.
"""

from collections.abc import Iterable
from functools import reduce
from typing import Generic, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from sweep.arrays import Float, Indices, Int, Reals, Shaped, Values
from sweep.kernels import Kernel, materialise

_FIXED_POINT_ONE = 2**32 - 1
_ROWS_DECODED_AT_ONCE = 256  # so that a fixed-point matrix never exists whole in floats

PairMatrix = Shaped[Array | Values, "n n"] | Float[Array | Values, "n n lane"]
"""A value for each pair of strategies: one matrix for all lanes, or a matrix for each.

On the host, the first kind is already on the device, and the second is a NumPy array.
"""

_Array = TypeVar("_Array", Array, Values)


class ReplicatorEquation(NamedTuple, Generic[_Array]):
    """The equations of several lanes, in which A = sum_k weights[k] basis[k].

    If the lanes share the basis, Ax for all of them takes one matrix product for each k.
    """

    basis: tuple[PairMatrix, ...]
    weights: Float[_Array, "matrix lane"]
    observables: tuple[PairMatrix, ...]
    """Matrices M with entries in [0, 1], such as how often i takes some action against j. The time
    average of x.Mx is wanted for each."""
    mutation: Float[_Array, ""]

    @property
    def size(self) -> int:
        """The number of strategies."""
        return len(self.basis[0])


class Integrands(NamedTuple):
    """The three functions of y that are integrated over time, or their integrals over a step.

    Where they are given for all stages of a step, the stage is the first axis.
    """

    growth: Float[Array, "*stage n lane"]
    """dy/dt."""
    frequencies: Float[Array, "*stage n lane"]
    mean_payoff: Float[Array, "*stage lane"]


def integrands(equation: ReplicatorEquation[Array], logs: Float[Array, "n lane"]) -> Integrands:
    """Return dy/dt, x and x.Ax. `logs` may be off by a common shift, unless exp overflows."""
    unnormalised = materialise(jnp.exp(logs))
    frequencies = materialise(unnormalised * (1 / unnormalised.sum(0, keepdims=True)))
    payoffs = materialise(fitness(equation, frequencies))
    mean_payoff = materialise((frequencies * payoffs).sum(0))
    net_mutation = _mutation_inflow(equation, frequencies) - equation.mutation
    return Integrands(payoffs - mean_payoff[None] + net_mutation, frequencies, mean_payoff)


def fitness(
    equation: ReplicatorEquation[Array], frequencies: Float[Array, "n lane"]
) -> Float[Array, "n lane"]:
    """Return Ax, the payoff of each strategy against the population."""
    terms = zip(equation.basis, equation.weights, strict=True)
    return _sum(_product(matrix, frequencies) * weight[None] for matrix, weight in terms)


def observable_means(
    equation: ReplicatorEquation[Array], frequencies: Float[Array, "n *stage lane"]
) -> Float[Array, "observable *stage lane"]:
    """Return x.Mx for each observable M. A large game has none."""
    if not equation.observables:
        return jnp.zeros((0, *frequencies.shape[1:]))
    return jnp.stack(
        [(_product(matrix, frequencies) * frequencies).sum(0) for matrix in equation.observables]
    )


def jacobian(
    equation: ReplicatorEquation[Array], frequencies: Float[Array, "n lane"]
) -> Float[Array, "lane n n"]:
    """Return the derivative J_ij of dy_i/dt with respect to y_j, where x = exp(y) / sum(exp(y)).

    Let B_ij = A_ij - (Ax)_j - (A'x)_j, where A' is the transpose, and let m_i = mu / (n x_i). Since
    dx_k/dy_j = x_k ([k = j] - x_j),

        J_ij = (B_ij - (Bx)_i + m_i) x_j - [i = j] m_i.
    """
    terms = zip(map(jnp.atleast_3d, equation.basis), equation.weights, strict=True)
    a = jnp.moveaxis(_sum(matrix * weight[None, None] for matrix, weight in terms), -1, 0)
    x = frequencies.T
    m = _mutation_inflow(equation, frequencies).T
    b = a - (jnp.einsum("lij,lj->li", a, x) + jnp.einsum("lji,lj->li", a, x))[:, None, :]
    bracket = b - (jnp.einsum("lij,lj->li", b, x) - m)[..., None]
    return bracket * x[:, None, :] - m[..., None] * jnp.eye(equation.size)[None]


def select_lanes(
    equation: ReplicatorEquation[Values], lanes: Int[Indices, " chosen"]
) -> ReplicatorEquation[Values]:
    """On the host: return the equations of some lanes. Shared matrices are not copied."""
    basis, observables = (
        tuple(matrix if matrix.ndim == 2 else matrix[..., lanes] for matrix in matrices)
        for matrices in (equation.basis, equation.observables)
    )
    return ReplicatorEquation(basis, equation.weights[:, lanes], observables, equation.mutation)


def select_strategies(
    equation: ReplicatorEquation[Array], strategies: Int[Array, " chosen"]
) -> ReplicatorEquation[Array]:
    """Return the equation of a single lane, for a population of only these strategies."""
    pairs = strategies[:, None], strategies[None]
    payoffs = _weighted_sum(
        tuple(matrix[pairs] for matrix in equation.basis), equation.weights[:, 0]
    )
    observables = tuple(_as_floats(matrix[pairs]) for matrix in equation.observables)
    return ReplicatorEquation((payoffs,), jnp.ones((1, 1)), observables, equation.mutation)


def to_fixed_point(matrix: Float[Reals, "n n"]) -> Shaped[Values, "n n"]:
    """On the host: round an observable to 32-bit integers, which changes it by at most 1.2e-10.

    This saves 4 bytes for each pair, which comes to 0.2 GB for the three observables of the 4096
    crowdsourcing strategies. Its effect on the time has not been measured.
    """
    return np.asarray(np.rint(matrix.clip(0, 1) * _FIXED_POINT_ONE), np.uint32)


def _as_floats(values: Shaped[Array, "*shape"]) -> Float[Array, "*shape"]:
    """Undo `to_fixed_point`. Floats are returned as they are."""
    if values.dtype == jnp.uint32:
        return values.astype(jnp.float64) * (1 / _FIXED_POINT_ONE)
    return values


def _mutation_inflow(
    equation: ReplicatorEquation[Array], frequencies: Float[Array, "n lane"]
) -> Float[Array, "n lane"]:
    """Return mu / (n x_i). Without mutation it is 0, even where x_i has underflowed."""
    return equation.mutation / len(frequencies) / jnp.where(equation.mutation > 0, frequencies, 1.0)


def _product(
    matrix: PairMatrix, vectors: Float[Array, "n *stage lane"]
) -> Float[Array, "n *stage lane"]:
    """Return each lane's matrix times each of that lane's vectors."""
    if matrix.ndim == 3:
        return (jnp.expand_dims(matrix, range(2, vectors.ndim)) * vectors[None]).sum(1)
    columns = vectors.reshape(len(vectors), -1)
    if matrix.dtype == jnp.uint32:
        rows = jax.lax.map(
            lambda row: _as_floats(row) @ columns, matrix, batch_size=_ROWS_DECODED_AT_ONCE
        )
        return jnp.reshape(rows, vectors.shape)
    return jnp.reshape(matrix @ columns, vectors.shape)


def _sum(terms: Iterable[Array]) -> Array:
    return reduce(jnp.add, terms)


def _weighted_sum(matrices: tuple[PairMatrix, ...], weights: Float[Array, " matrix"]) -> PairMatrix:
    terms = zip(weights, matrices, strict=True)
    return _sum(weight * matrix for weight, matrix in terms)


sum_matrices = Kernel(_weighted_sum)
