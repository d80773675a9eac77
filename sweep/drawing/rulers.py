"""Where the values of a swept parameter lie along a panel.

A *place* runs from 0 to 1 across the panel, and a *share* from 0 to 1 across the box in proportion
to the value. They differ on logarithmic axes, and on listed ones, whose values are evenly spaced.
"""

import math
from decimal import Decimal
from fractions import Fraction

import numpy as np

from sweep.algebra.text import write_decimal
from sweep.arrays import Float, Indices, Int, Reals
from sweep.grid import Axis
from sweep.inputs.numbers import MAX_DIGITS


def symbol(parameter: str) -> str:
    return {"epsilon": "ε", "delta": "δ"}.get(parameter, parameter)


class Ruler:
    def __init__(self, axis: Axis) -> None:
        self.axis = axis
        self.low, self.high = (axis.low, axis.high) if axis.low < axis.high else axis.open_range
        self.width = self.high - self.low
        # In a deep zoom floats could not tell the values apart, so figures count from its start.
        is_deep = 0 < (axis.high - axis.low) * 10**6 < abs(axis.low)
        self.origin = self.low if is_deep else Fraction(0)
        self.limits = float(self.low - self.origin), float(self.high - self.origin)
        self.growth = math.log1p(self.width / self.low) if axis.kind == "log" else 0.0
        """The logarithm of high / low on a logarithmic axis, and otherwise 0."""
        self.digits = 14 + len(str(int(abs(self.low) / self.width)))
        """Enough to tell any two places apart."""
        shares = [float((value - self.low) / self.width) for value in axis.listed]
        self.knots = np.array(shares if len(shares) > 1 else [])
        """The shares of a listed axis's values, if there are several."""

    @property
    def symbol(self) -> str:
        """What a figure's coordinate is, such as `b` or `b - 1.9999999`."""
        name = symbol(self.axis.name)
        if not self.origin:
            return name
        typed = write_decimal(abs(self.origin), MAX_DIGITS + 1)
        size = typed if Fraction(typed) == abs(self.origin) else abs(self.origin)
        return f"Δ{name} = {name} {'-' if self.origin > 0 else '+'} {size}"

    def shares(self, places: Reals) -> Reals:
        if self.growth:
            return np.asarray(np.expm1(places * self.growth) / np.expm1(self.growth))
        if self.knots.size:
            return np.asarray(np.interp(places, np.linspace(0, 1, self.knots.size), self.knots))
        return places

    def place(self, value: Fraction) -> float:
        share = float((value - self.low) / self.width)
        if self.growth:
            return math.log1p(share * math.expm1(self.growth)) / self.growth
        if self.knots.size:
            return float(np.interp(share, self.knots, np.linspace(0, 1, self.knots.size)))
        return share

    def coordinates(self, places: Reals) -> Reals:
        """The values at these places, less the origin: a panel's data coordinates."""
        return self.limits[0] + self.shares(places) * float(self.width)

    def spell(self, place: float) -> Decimal:
        """The value at a place, with as many digits as the zoom needs."""
        value = self.low + Fraction(float(self.shares(np.array(place)))) * self.width
        return Decimal(write_decimal(value, self.digits))

    def centres(self, indices: Int[Indices, " point"]) -> Float[Reals, " point"]:
        """The places of grid points."""
        if self.knots.size:
            return indices / (self.axis.points - 1)
        return (indices + 0.5) / self.axis.points

    def edges(self, indices: Int[Indices, " point"]) -> Float[Reals, " point+1"]:
        """The places where the cells around grid points meet."""
        centres = self.centres(indices)
        return np.concatenate([[0], (centres[1:] + centres[:-1]) / 2, [1]])

    def sample(self, most: int) -> Int[Indices, " point"]:
        """Evenly spread grid indices: all of them, if there are no more than `most`."""
        count = min(self.axis.points, most)
        return (2 * np.arange(count) + 1) * self.axis.points // (2 * count)
