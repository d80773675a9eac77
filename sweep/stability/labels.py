"""Labelling grid points with the strategies that are ESSs and efficient there."""

import math
from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

from sweep.algebra.algebraic_numbers import rational_point, sign_at
from sweep.algebra.bernstein import bernstein_matrix_2d, relative_rounding_bound
from sweep.algebra.formula import holds_at_points, irreducible_factors, read_formula
from sweep.algebra.polynomial import Box, largest_exponents
from sweep.arrays import Float, Indices, Int, Signs, UInt8, Values
from sweep.grid import Axis, Window, extent, point_at
from sweep.kernels import Kernel, horner
from sweep.stability.catalogue import StableResident

_CURVES_PER_CALL = 4  # two bits each, in one byte
_UNSURE = 1  # the code between those for negative and positive


class Labels(NamedTuple):
    """A tile as runs of equal points, in row-major order."""

    phases: Int[Signs, "phase 2 entry"]
    """Who stands, and then who is efficient."""
    run_phase: Int[NDArray[np.int32], " run"]
    run_length: Int[NDArray[np.int32], " run"]

    def per_point(self, window: Window, ids: Values) -> Values:
        """For each point, the entry of `ids` for its row of `phases`."""
        return np.repeat(ids[self.run_phase], self.run_length).reshape(extent(window))


def _sign_codes(
    coefficients: Float[Array, "curve power_of_u power_of_v"],
    bounds: Float[Array, " curve"],
    u: Float[Array, " u"],
    v: Float[Array, " v"],
) -> UInt8[Array, "u v"]:
    """Two bits for the sign of each curve."""
    codes = jnp.zeros((len(u), len(v)), jnp.uint8)
    for n in range(len(coefficients)):
        along_u = [horner(list(column), u)[:, None] for column in coefficients[n].T]
        value = horner(along_u, v[None, :])
        code = (value >= -bounds[n]).astype(jnp.uint8) + (value > bounds[n]).astype(jnp.uint8)
        codes |= code << (2 * n)
    return codes


sign_codes = Kernel(_sign_codes)


def compile_for(degrees: Sequence[int], block: Sequence[int]) -> None:
    """Compile the kernel ahead of time, for curves of these degrees and tiles of this shape."""
    coefficients = np.zeros((_CURVES_PER_CALL, degrees[0] + 1, degrees[1] + 1))
    sign_codes(coefficients, np.zeros(_CURVES_PER_CALL), *map(np.zeros, (*block, 1)[:2]))


class Labeller:
    def __init__(self, catalogue: Sequence[StableResident], axes: Sequence[Axis]) -> None:
        names = [axis.name for axis in axes]
        self._axes = axes
        texts = [entry.condition for entry in catalogue]
        texts += [entry.efficient_condition for entry in catalogue]
        place = {text: n for n, text in enumerate(dict.fromkeys(texts))}
        self._formulas = [read_formula(text, names) for text in place]
        self._formula_of = np.array([place[text] for text in texts], np.int64).reshape(2, -1)
        self._curves = irreducible_factors(chain(*chain(*self._formulas)))
        degrees = largest_exponents(curve.degrees for curve in self._curves)
        box = Box.of_axes(axes)
        rounded = [curve.on_unit_square(box, degrees) for curve in self._curves]
        self._coefficients = np.reshape(rounded, (len(rounded), degrees[0] + 1, degrees[1] + 1))
        self._bounds = relative_rounding_bound(self._coefficients.shape[1:]) * np.abs(
            self._coefficients
        ).sum(axis=(1, 2))
        self._known: dict[bytes, Signs] = {}

    def label(self, window: Window, block: Sequence[int]) -> Labels:
        """Label a tile. Short tiles are padded to `block`, so that one kernel serves them all."""
        steady = self._steady_signs(window)
        crossing = np.flatnonzero(steady == 0)
        starts, varying = self._runs(window, block, crossing)
        distinct, run_signs = _distinct_rows(varying)
        signs = np.tile(steady, (len(distinct), 1))
        signs[:, crossing] = distinct
        phases, phase_of_signs = _distinct_rows(self._phases(signs))
        lengths = np.diff(starts, append=math.prod(extent(window)))
        return Labels(phases, phase_of_signs[run_signs], lengths.astype(np.int32))

    def _steady_signs(self, window: Window) -> Signs:
        """The sign of each curve that certainly misses the tile, and 0 for the others."""
        if not self._curves:
            return np.zeros(0, np.int8)
        parts = zip(self._axes, window, strict=True)
        spans = [
            (axis.relative_position(part.start), axis.relative_position(part.stop - 1))
            for axis, part in parts
        ]
        weights = bernstein_matrix_2d(spans[0], spans[-1], self._coefficients.shape[1:])
        controls = self._coefficients.reshape(-1, len(weights)) @ weights
        above, below = controls.min(axis=1) > self._bounds, controls.max(axis=1) < -self._bounds
        return np.asarray(above.astype(np.int8) - below, np.int8)

    def _runs(
        self, window: Window, block: Sequence[int], crossing: Indices
    ) -> tuple[Indices, Signs]:
        """Where runs of equal signs start, and the exact signs (run, crossing curve)."""
        shape = extent(window)
        if not len(crossing):
            return np.zeros(1, np.intp), np.zeros((1, 0), np.int8)
        shares = [
            axis.relative_positions(
                np.minimum(np.arange(part.start, part.start + size), part.stop - 1)
            )
            for axis, part, size in zip(self._axes, window, block, strict=True)
        ]
        u, v = (*shares, np.zeros(1))[:2]
        breaks = np.zeros(np.prod(shape) + 1, bool)
        breaks[0] = True
        groups = []
        for start in range(0, len(crossing), _CURVES_PER_CALL):
            group = np.resize(crossing[start : start + _CURVES_PER_CALL], _CURVES_PER_CALL)
            codes = sign_codes(self._coefficients[group], self._bounds[group], u, v)
            codes = codes[tuple(map(slice, shape))].ravel()
            # A point with an unsure sign starts a run, so it is decided on its own.
            breaks[1:-1] |= codes[1:] != codes[:-1]
            breaks[:-1] |= codes & 0b01010101 != 0
            groups.append(codes)
        starts = np.flatnonzero(breaks[:-1])
        shifts = 2 * np.arange(_CURVES_PER_CALL, dtype=np.uint8)
        unpacked = np.hstack([codes[starts, None] >> shifts & 3 for codes in groups])
        signs = unpacked[:, : len(crossing)].astype(np.int8) - _UNSURE
        for run, curve in np.argwhere(signs == 0):
            index = np.add(np.unravel_index(starts[run], shape), [part.start for part in window])
            point = rational_point(point_at(self._axes, index))
            signs[run, curve] = sign_at(self._curves[crossing[curve]], point)
        return starts, signs

    def _phases(self, signs: Signs) -> Signs:
        """(row, ESS or efficient, strategy), from the signs (row, curve)."""
        keys = [row.tobytes() for row in signs]
        if new := [n for n, key in enumerate(keys) if key not in self._known]:
            by_curve = dict(zip(self._curves, signs[new].T, strict=True))
            flags = [holds_at_points(each, by_curve, len(new)) for each in self._formulas]
            phases = np.array(flags, np.int8).reshape(len(flags), len(new))[self._formula_of]
            self._known.update(zip((keys[n] for n in new), np.moveaxis(phases, 2, 0), strict=True))
        return np.array([self._known[key] for key in keys])


def _distinct_rows(rows: Signs) -> tuple[Signs, NDArray[np.int32]]:
    """The distinct rows, and which of them each row is. Far faster than `np.unique` on an axis."""
    if rows[0].size == 0:
        return rows[:1], np.zeros(len(rows), np.int32)
    keys = np.ascontiguousarray(rows).reshape(len(rows), -1).view(f"V{rows[0].size}").ravel()
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    return rows[first], inverse.astype(np.int32)
