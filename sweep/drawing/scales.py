"""Where the values of a swept parameter lie along a panel.

A point of an axis can be given in three ways:

- Its *position* runs from 0 to 1 across the panel, as Matplotlib's axes coordinates do.
- Its *normalised value* is (value - low) / (high - low). This differs from the position on a
  logarithmic axis, and on a listed one, whose values are evenly spaced.
- Its *coordinate* is Matplotlib's data coordinate: the value less the axis's origin, which is 0
  except in a deep zoom.
"""

import math
from decimal import Decimal
from fractions import Fraction

import numpy as np

from sweep.algebra.text import write_decimal
from sweep.arrays import Float, Indices, Int, Reals
from sweep.grid import Axis
from sweep.inputs.numbers import MAX_DIGITS

_DEEP_ZOOM = 10**6
"""An axis this many times as far from 0 as it is wide counts from its lower end, so that its
tick labels stay short and floats tell its values apart."""
_POSITION_DIGITS = 14  # the significant digits to which a position is known


def parameter_symbol(parameter: str) -> str:
    return {"epsilon": "ε", "delta": "δ"}.get(parameter, parameter)


class AxisScale:
    """Converts among the values, positions and coordinates of one swept parameter."""

    def __init__(self, axis: Axis) -> None:
        self.axis = axis
        has_width = axis.low < axis.high
        self.low, self.high = (axis.low, axis.high) if has_width else axis.open_range
        self.width = self.high - self.low
        is_deep_zoom = has_width and self.width * _DEEP_ZOOM < abs(axis.low)
        self.origin = self.low if is_deep_zoom else Fraction(0)
        self.limits = float(self.low - self.origin), float(self.high - self.origin)
        """The coordinates of the two ends."""
        self.log_ratio = math.log1p(self.width / self.low) if axis.kind == "log" else 0.0
        """log(high / low) on a logarithmic axis, and otherwise 0."""
        self.digits = _POSITION_DIGITS + len(str(int(abs(self.low) / self.width)))
        """A value with this many significant digits tells any two positions apart."""
        listed = [float((value - self.low) / self.width) for value in axis.listed]
        self.knots = np.array(listed if len(listed) > 1 else [])
        """The normalised values of a listed axis, if it has several. The scale is piecewise
        linear between them."""

    @property
    def is_linear(self) -> bool:
        return not self.log_ratio and not self.knots.size

    @property
    def symbol(self) -> str:
        """What the coordinate is, such as `b` or `Δb = b - 1.9999999`."""
        name = parameter_symbol(self.axis.name)
        if not self.origin:
            return name
        distance = abs(self.origin)
        as_decimal = write_decimal(distance, MAX_DIGITS + 1)
        written = as_decimal if Fraction(as_decimal) == distance else str(distance)
        return f"Δ{name} = {name} {'-' if self.origin > 0 else '+'} {written}"

    def normalised_at(self, positions: Float[Reals, "*point"]) -> Float[Reals, "*point"]:
        if self.log_ratio:
            return np.asarray(np.expm1(positions * self.log_ratio) / np.expm1(self.log_ratio))
        if self.knots.size:
            return np.asarray(np.interp(positions, np.linspace(0, 1, self.knots.size), self.knots))
        return positions

    def position_of(self, value: Fraction) -> float:
        normalised = float((value - self.low) / self.width)
        if self.log_ratio:
            return math.log1p(normalised * math.expm1(self.log_ratio)) / self.log_ratio
        if self.knots.size:
            return float(np.interp(normalised, self.knots, np.linspace(0, 1, self.knots.size)))
        return normalised

    def coordinates_at(self, positions: Float[Reals, " point"]) -> Float[Reals, " point"]:
        return self.limits[0] + self.normalised_at(positions) * float(self.width)

    def decimal_at(self, position: float) -> Decimal:
        """Return the value at a position, with as many digits as the zoom needs."""
        value = self.low + Fraction(float(self.normalised_at(np.array(position)))) * self.width
        return Decimal(write_decimal(value, self.digits))

    def centres(self, indices: Int[Indices, " point"]) -> Float[Reals, " point"]:
        """Return the positions of some grid points."""
        if self.knots.size:
            return indices / (self.axis.points - 1)
        return (indices + 0.5) / self.axis.points

    def edges(self, indices: Int[Indices, " point"]) -> Float[Reals, " point+1"]:
        """Return the positions where the cells around some grid points meet, with 0 and 1."""
        centres = self.centres(indices)
        return np.concatenate([[0], (centres[1:] + centres[:-1]) / 2, [1]])

    def sample_indices(self, limit: int) -> Int[Indices, " point"]:
        """Return all grid indices or, if there are more than `limit`, that many evenly spread."""
        count = min(self.axis.points, limit)
        return (2 * np.arange(count) + 1) * self.axis.points // (2 * count)
