"""Giving each grid point its exact label: which residents are stable there, and which efficient.

Every region is a formula in the signs of a few irreducible polynomials, the border curves. So a
label is exact if the sign of each curve is. Grid points are rational, and each sign is found by the
first of these steps that proves it:

1. If a curve's Bernstein coefficients on a tile all have one sign, by more than their rounding
   error, it has that sign at every point of the tile.
2. A kernel evaluates the other curves at each point in floats. A value that is further from zero
   than its rounding error has the right sign.
3. What is left, which includes every point exactly on a curve, is evaluated in rationals.

The rounding error is bounded by `relative_rounding_bound` times the summed sizes of the curve's
coefficients. Those are moved to the box's own coordinates exactly, and rounded afterwards, so the
bound is as sharp in a deep zoom as in any other box.

Step 1 exists only for speed. It labels the tiles of a 16384 x 16384 map 3.2 times as fast.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from sweep.algebra.algebraic_numbers import rational_point, sign_at
from sweep.algebra.bernstein import bernstein_matrix_2d, relative_rounding_bound
from sweep.algebra.formula import holds_at_points, irreducible_factors, read_formula
from sweep.algebra.polynomial import Box, largest_exponents
from sweep.arrays import Float, Indices, Int, Shaped, Signs, UInt8, Values
from sweep.grid import Axis, Window, extent, point_at
from sweep.kernels import Kernel, horner
from sweep.stability.catalogue import StableResident

# The kernel gives each sign a code of two bits: 0 if negative, 1 if not proven, and 2 if positive.
_CURVES_PER_CALL = 4  # whose codes fill one byte
_NOT_PROVEN = 1
_ANY_NOT_PROVEN = 0b01_01_01_01


class Labels(NamedTuple):
    """The labels of a tile, as runs of points with the same phase, in row-major order."""

    phases: Int[Signs, "phase 2 resident"]
    """For each resident, 1 if it is stable; and then for each, 1 if it is efficient."""
    run_phase: Int[NDArray[np.int32], " run"]
    run_length: Int[NDArray[np.int32], " run"]

    def per_point(self, window: Window, ids: Shaped[Values, " phase"]) -> Shaped[Values, "*tile"]:
        """Return, for each point of the tile, the item of `ids` that belongs to its phase."""
        return np.repeat(ids[self.run_phase], self.run_length).reshape(extent(window))


def _sign_codes(
    coefficients: Float[Array, "curve power_of_u power_of_v"],
    errors: Float[Array, " curve"],
    u: Float[Array, " u"],
    v: Float[Array, " v"],
) -> UInt8[Array, "u v"]:
    """Evaluate each curve by Horner's rule, and pack the codes of their signs, the first lowest."""
    codes = jnp.zeros((len(u), len(v)), jnp.uint8)
    for n in range(len(coefficients)):
        along_u = [horner(list(column), u)[:, None] for column in coefficients[n].T]
        value = horner(along_u, v[None, :])
        code = (value >= -errors[n]).astype(jnp.uint8) + (value > errors[n]).astype(jnp.uint8)
        codes |= code << (2 * n)
    return codes


sign_codes = Kernel(_sign_codes)


def compile_sign_kernel(degrees: Sequence[int], block: Sequence[int]) -> None:
    """Compile the kernel ahead of time, for curves of these degrees and tiles of this shape."""
    coefficients = np.zeros((_CURVES_PER_CALL, degrees[0] + 1, degrees[1] + 1))
    height, width, *_ = (*block, 1, 1)  # a missing axis has one point
    sign_codes(coefficients, np.zeros(_CURVES_PER_CALL), np.zeros(height), np.zeros(width))


class Labeller:
    """Labels the tiles of one layer's grid."""

    def __init__(self, catalogue: Sequence[StableResident], axes: Sequence[Axis]) -> None:
        self._axes = axes
        texts = [stable.condition for stable in catalogue]
        texts += [stable.efficient_condition for stable in catalogue]
        index_of = {text: n for n, text in enumerate(dict.fromkeys(texts))}
        self._formulas = [read_formula(text, [axis.name for axis in axes]) for text in index_of]
        self._formula_index = np.array([index_of[text] for text in texts], np.int64).reshape(2, -1)

        clauses = (clause for formula in self._formulas for clause in formula)
        self._curves = irreducible_factors(each for clause in clauses for each in clause)
        degrees = largest_exponents(curve.degrees for curve in self._curves)
        powers = degrees[0] + 1, degrees[1] + 1
        rounded = [curve.on_unit_square(Box.of_axes(axes), degrees) for curve in self._curves]
        self._coefficients = np.reshape(rounded, (len(rounded), *powers))
        self._errors = relative_rounding_bound(powers) * np.abs(self._coefficients).sum(axis=(1, 2))
        self._known_phases: dict[bytes, Signs] = {}

    def label(self, window: Window, block: Sequence[int]) -> Labels:
        """Label a tile. Short tiles are padded to `block`, so that one kernel serves them all."""
        tile_signs = self._signs_on_whole_tile(window)
        crossing = np.flatnonzero(tile_signs == 0)
        starts, run_signs = self._runs_of_equal_signs(window, block, crossing)
        patterns, pattern_of_run = _distinct_rows(run_signs)
        signs = np.tile(tile_signs, (len(patterns), 1))
        signs[:, crossing] = patterns
        phases, phase_of_pattern = _distinct_rows(self._phases(signs))
        lengths = np.diff(starts, append=math.prod(extent(window)))
        return Labels(phases, phase_of_pattern[pattern_of_run], lengths.astype(np.int32))

    def _signs_on_whole_tile(self, window: Window) -> Int[Signs, " curve"]:
        """Step 1: return the sign of each curve that is proven to miss the tile, or else 0."""
        if not self._curves:
            return np.zeros(0, np.int8)
        intervals = [
            (axis.relative_position(part.start), axis.relative_position(part.stop - 1))
            for axis, part in zip(self._axes, window, strict=True)
        ]
        # With one axis no curve depends on v, so any interval will do for it.
        matrix = bernstein_matrix_2d(intervals[0], intervals[-1], self._coefficients.shape[1:])
        bernstein = self._coefficients.reshape(-1, len(matrix)) @ matrix
        is_positive = bernstein.min(axis=1) > self._errors
        is_negative = bernstein.max(axis=1) < -self._errors
        return np.asarray(is_positive.astype(np.int8) - is_negative, np.int8)

    def _runs_of_equal_signs(
        self, window: Window, block: Sequence[int], curves: Int[Indices, " curve"]
    ) -> tuple[Int[Indices, " run"], Int[Signs, "run curve"]]:
        """Steps 2 and 3: return where each run starts, and these curves' exact signs on it."""
        if not len(curves):
            return np.zeros(1, np.int64), np.zeros((1, 0), np.int8)
        shape = extent(window)
        code_arrays = self._sign_codes_of_tile(window, block, curves)
        starts_run = np.zeros(math.prod(shape), bool)
        starts_run[0] = True
        for codes in code_arrays:
            starts_run[1:] |= codes[1:] != codes[:-1]
            # This gives a point with an unproven sign a run of its own: the next point either has
            # another code, or has an unproven sign too.
            starts_run |= (codes & _ANY_NOT_PROVEN) != 0
        starts = np.flatnonzero(starts_run)

        shifts = 2 * np.arange(_CURVES_PER_CALL, dtype=np.uint8)
        unpacked = np.hstack([(codes[starts, None] >> shifts) & 0b11 for codes in code_arrays])
        signs = unpacked[:, : len(curves)].astype(np.int8) - _NOT_PROVEN
        corner = [part.start for part in window]
        for run, column in np.argwhere(signs == 0):
            index = np.add(np.unravel_index(starts[run], shape), corner)
            point = rational_point(point_at(self._axes, index))
            signs[run, column] = sign_at(self._curves[curves[column]], point)
        return starts, signs

    def _sign_codes_of_tile(
        self, window: Window, block: Sequence[int], curves: Int[Indices, " curve"]
    ) -> list[UInt8[NDArray[np.uint8], " point"]]:
        """Return the codes at the tile's points in row-major order, for each group of curves."""
        positions = []
        for axis, part, size in zip(self._axes, window, block, strict=True):
            padded = np.minimum(np.arange(part.start, part.start + size), part.stop - 1)
            positions.append(axis.relative_positions(padded))
        u = positions[0]
        v = positions[1] if len(positions) > 1 else np.zeros(1)
        unpadded = tuple(map(slice, extent(window)))
        code_arrays = []
        for start in range(0, len(curves), _CURVES_PER_CALL):
            group = np.resize(curves[start : start + _CURVES_PER_CALL], _CURVES_PER_CALL)
            codes = sign_codes(self._coefficients[group], self._errors[group], u, v)
            code_arrays.append(codes[unpadded].ravel())
        return code_arrays

    def _phases(self, signs: Int[Signs, "pattern curve"]) -> Int[Signs, "pattern 2 resident"]:
        """Evaluate every region's formula for each pattern of signs.

        Patterns are remembered from tile to tile, which labels a 16384 x 16384 map 1.4 times as
        fast.
        """
        keys = [pattern.tobytes() for pattern in signs]
        new = [n for n, key in enumerate(keys) if key not in self._known_phases]
        if new:
            by_curve = dict(zip(self._curves, signs[new].T, strict=True))
            holds = [holds_at_points(formula, by_curve, len(new)) for formula in self._formulas]
            flags = np.array(holds, np.int8).reshape(len(holds), len(new))[self._formula_index]
            for column, n in enumerate(new):
                self._known_phases[keys[n]] = flags[..., column]
        return np.array([self._known_phases[key] for key in keys])


def _distinct_rows(
    rows: Int[Signs, "row *item"],
) -> tuple[Int[Signs, "distinct *item"], Int[NDArray[np.int32], " row"]]:
    """Return the distinct rows, and which of them each row is, by comparing their bytes.

    That labels a 16384 x 16384 map 1.4 times as fast as `np.unique` along an axis does.
    """
    if rows[0].size == 0:
        return rows[:1], np.zeros(len(rows), np.int32)
    keys = np.ascontiguousarray(rows).reshape(len(rows), -1).view(f"V{rows[0].size}").ravel()
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    return rows[first], inverse.astype(np.int32)
