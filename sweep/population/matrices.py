"""`sweep.fixation` and `sweep.abundance`, for a payoff matrix whose numbers are taken as exact."""

import math
import os
from decimal import Decimal
from fractions import Fraction
from numbers import Rational
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sweep.arrays import UNIT_ROUNDOFF, Float, Reals, Values
from sweep.errors import InputError
from sweep.inputs import numbers, warnings
from sweep.inputs.files import PathLike
from sweep.inputs.matrix import frame_labels, is_frame, positions_of, read_labels, share_a_label
from sweep.inputs.pairs import split_pair
from sweep.inputs.section import Section
from sweep.model.game.sources import given_game
from sweep.population.finite.one_matrix import fixation_matrix, matrix_abundances
from sweep.population.settings import MAX_SIZE, MAX_STRATEGIES

# The limit on selection times size times the range of the payoffs. It keeps the exponents of
# extended-range floats below 2^53, where they are exact.
_LARGEST_CONDITION_NUMBER = 1e15

_UNDERFLOWING_EXPONENT = -2000  # gives 0 as any lower one would, and fits 32 bits


def fixation(
    matrix: ArrayLike | PathLike, size: int = 100, selection: float = 1
) -> Float[Reals, "resident mutant"]:
    """Return rho[R, M], the probability that one mutant M takes over a population of residents R.

    `matrix[i, j]` is what i earns against j. A DataFrame's columns are matched to its rows by
    label, and a path is read as a game's. Players imitate by the Fermi rule, and nobody plays
    themselves. If pi_M(k) and pi_R(k) are the mean payoffs when there are k mutants, then

        1 / rho = sum over m = 0..size-1 of exp(-selection * sum over k = 1..m of (pi_M - pi_R)).

    The diagonal of the result is 1 / size. A probability below 1e-308 comes out as 0.
    """
    payoffs, size, selection = _checked_and_rescaled(matrix, size, selection)
    mantissas, exponents = fixation_matrix(payoffs, size, selection)
    exponents = np.maximum(exponents, _UNDERFLOWING_EXPONENT).astype(np.int32)
    with np.errstate(under="ignore"):
        probabilities = np.ldexp(mantissas, exponents)
    np.fill_diagonal(probabilities, 1 / size)
    return np.asarray(np.minimum(probabilities, 1))


def abundance(
    matrix: ArrayLike | PathLike, size: int = 100, selection: float = 1
) -> Float[Reals, " strategy"]:
    """Return the share of time that the population spends with each strategy, if mutation is rare.

    This is the stationary distribution of the Markov chain that moves from R to M at the rate
    `fixation(...)[R, M]`. Each entry is within an estimated 1e-9, however small those
    probabilities are, as long as selection times size times the range of the payoffs is below about
    1e6. Above that, rounding can move an abundance by more where takeovers in opposite directions
    are about equally likely, and this function gives no warning.
    """
    return matrix_abundances(*_checked_and_rescaled(matrix, size, selection))


def _checked_and_rescaled(
    matrix: ArrayLike | PathLike, size: object, selection: object
) -> tuple[Float[Reals, "strategy strategy"], int, float]:
    """Check the arguments, and return equivalent ones whose payoffs are of the order of 1.

    Only beta times the differences of payoffs matters. The scaling does not round.
    """
    payoffs = _read_matrix(matrix)
    payoff_range = float(payoffs.max()) - float(payoffs.min())
    if not math.isfinite(payoff_range):
        raise InputError("matrix: holds NaN or an infinite payoff. Give finite numbers.")
    population_size = numbers.read_integer(size, 2, MAX_SIZE, "size")
    if isinstance(selection, float):
        beta = selection
    else:
        beta = float(numbers.read_number(selection, "selection"))
    if not (beta >= 0 and beta * population_size * payoff_range <= _LARGEST_CONDITION_NUMBER):
        raise InputError(
            f"selection: found {beta:g}. Give 0 or more, and keep selection times size times the "
            f"range of the payoffs up to {_LARGEST_CONDITION_NUMBER:g}."
        )

    _, exponent = math.frexp(payoff_range)
    scaled_beta = math.ldexp(beta, exponent) if payoff_range > 0 else 0.0
    return np.ldexp(payoffs, -exponent), population_size, scaled_beta


def _read_matrix(matrix: ArrayLike | PathLike) -> Float[Reals, "strategy strategy"]:
    """Return `_shifted_floats`, with its columns in the order of its rows."""
    if isinstance(matrix, str | os.PathLike) or _needs_reading_as_a_game(matrix):
        return _payoffs_of_game(matrix)
    not_a_matrix = InputError(
        "matrix: give a square matrix of real numbers, such as [[3, 0], [5, 1]]."
    )
    try:
        given = np.asarray(matrix)
        is_square = given.ndim == 2 and given.shape[0] == given.shape[1]
        may_be_real = given.dtype.kind in "biufO"  # objects may be fractions
        if not (is_square and may_be_real and given.size > 0):
            raise not_a_matrix
        if len(given) > MAX_STRATEGIES:
            raise InputError(
                f"matrix: has {len(given):,} strategies; the limit is {MAX_STRATEGIES:,}."
            )
        payoffs = _shifted_floats(given)
    except (TypeError, ValueError, OverflowError):
        raise not_a_matrix from None
    return payoffs[:, _columns_in_order_of_rows(matrix)] if is_frame(matrix) else payoffs


def _shifted_floats(given: Values) -> Float[Reals, "strategy strategy"]:
    """Return a copy in floats. If the payoffs are within a factor of 2, the least is taken off.

    That is done before any rounding. Otherwise no payoff is above twice their range anyway.
    """
    payoffs = given.astype(np.float64)
    low, high = float(payoffs.min()), float(payoffs.max())
    if not (0 < high / 2 <= low < math.inf or -math.inf < high <= low / 2 < 0):
        return payoffs
    if given.dtype.kind != "O" and (given.dtype.kind == "f" or max(-low, high) < 1 / UNIT_ROUNDOFF):
        return payoffs - low  # exact, by Sterbenz's lemma
    exact = [_as_fraction(payoff) for payoff in given.ravel().tolist()]
    least = min(exact)
    return np.array([payoff - least for payoff in exact], np.float64).reshape(given.shape)


def _as_fraction(payoff: Any) -> Fraction:
    if isinstance(payoff, Rational):
        return Fraction(int(payoff.numerator), int(payoff.denominator))
    return Fraction(payoff if isinstance(payoff, Decimal | str) else float(payoff))


def _needs_reading_as_a_game(matrix: Any) -> bool:
    """Whether a matrix gives both players' payoffs, or is a DataFrame with a column of labels."""
    if is_frame(matrix) and matrix.shape[1] == matrix.shape[0] + 1:
        return True
    try:
        if np.ndim(matrix[0] if isinstance(matrix, tuple) else 0) == 2:
            return True
        return split_pair((matrix.to_numpy() if is_frame(matrix) else matrix)[-1][-1]) is not None
    except (TypeError, ValueError, LookupError):
        return False


def _payoffs_of_game(matrix: object) -> Float[Reals, "strategy strategy"]:
    with warnings.shown():
        game = given_game(Section({"game": matrix}, "matrix"), Path())
    if game.parameters or game.environments:
        raise InputError(
            f"matrix: the payoffs of {game.name!r} are not plain numbers. Run it as a job, or take "
            "a matrix from sweep.pair_payoffs."
        )
    constants = np.array([payoff.constant for payoff in game.payoffs], object)
    return _shifted_floats(constants[np.array(game.outcome)])


def _columns_in_order_of_rows(frame: object) -> list[int] | slice:
    """Match a DataFrame's columns to its rows by label, unless the two have no label in common."""
    rows, columns = (list(map(str, side or ())) for side in frame_labels(frame))
    if rows == columns or not rows or not columns:
        return slice(None)
    if not share_a_label(rows, columns):
        with warnings.shown():
            warnings.warn(
                "matrix: its rows and columns share no label, so they are taken in order."
            )
        return slice(None)

    def where(n: int) -> str:
        return f"matrix, column {n + 1}"

    row_labels = read_labels(rows, lambda n: f"matrix, row {n + 1}")
    return positions_of(row_labels, read_labels(columns, where), "row", where)
