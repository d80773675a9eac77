"""A setting that is tied to the parameters, as in selection = "30/(b - 1)".

Only its values at the grid's points matter. So unlike a payoff it may have a pole inside the box or
on its edge, and it is checked point by point, exactly.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Self

import numpy as np

from sweep.algebra.point_values import AxisValues, proportional_integers, rounded_ratios
from sweep.algebra.ratio import Ratio, Terms, polynomial_ring, to_terms
from sweep.arrays import Float, Indices, Int, Reals
from sweep.config.job import Job
from sweep.errors import InputError
from sweep.grid import Axis, index_batches
from sweep.inputs.numbers import format_number
from sweep.inputs.words import quote
from sweep.model.game import expression


@dataclass(frozen=True)
class TiedSetting:
    """A ratio of polynomials in the grid's axes, whose values must lie from 0 to `most`."""

    text: str
    numerator: Terms
    denominator: Terms
    divisors: tuple[Terms, ...]
    """Every polynomial that it divides by, even one that cancels."""
    most: int
    axis_names: tuple[str, ...]
    where: str = field(compare=False)

    @classmethod
    def read(
        cls, typed: object, job: Job, constants: Mapping[str, Fraction], most: int, where: str
    ) -> Self:
        """Read a formula in the game's parameters, the axes and some `constants`, and check it.

        A parameter of the game wins over a constant of the same name.
        """
        count = len(job.axes)
        known = {name: Ratio.constant(value, count) for name, value in constants.items()}
        known |= zip(job.swept, map(Ratio.of, polynomial_ring(count).gens()), strict=True)
        known |= zip(job.game.parameters, job.binding.values(), strict=True)
        parsed = expression.read(typed, list(known), where)
        values = list(known.values())
        value = parsed.substitute(values, count)
        divisors = (Ratio.from_substitution(each, values, count) for each in parsed.divisors)
        setting = cls(
            parsed.text,
            to_terms(value.numerator),
            to_terms(value.denominator),
            tuple(to_terms(each.numerator) for each in divisors),
            most,
            job.swept,
            where,
        )
        setting._check_grid(job.axes)
        return setting

    def at(self, values: AxisValues, indices: Int[Indices, "axis point"]) -> Float[Reals, " point"]:
        """Return its correctly rounded values at some points."""
        return np.asarray(rounded_ratios([self.numerator], self.denominator, values, indices)[0])

    def check_point(self, point: Sequence[Fraction]) -> None:
        """Refuse a point, which need not be on the grid, at which it has no valid value."""
        self._check([[x] for x in point], np.zeros((len(point), 1), np.int64))

    def _uses(self, axis: int) -> bool:
        polynomials = self.numerator, self.denominator, *self.divisors
        return any(exponents[axis] for terms in polynomials for exponents, _ in terms)

    def _check_grid(self, axes: Sequence[Axis]) -> None:
        shape = [axis.points if self._uses(n) else 1 for n, axis in enumerate(axes)]
        for indices in index_batches(shape):
            values = []
            for axis, along in zip(axes, indices, strict=True):
                distinct, along[:] = np.unique(along, return_inverse=True)
                values.append([axis.value(index) for index in distinct.tolist()])
            self._check(values, indices)

    def _check(self, values: AxisValues, indices: Int[Indices, "axis point"]) -> None:
        polynomials = self.numerator, self.denominator, *self.divisors
        integers = proportional_integers(polynomials, values, indices)
        numerator, denominator = integers[:2]
        faults = {
            "divides by zero": (integers[1:] == 0).any(axis=0),
            "is negative": numerator * denominator < 0,
            f"is above {self.most:,}": np.abs(numerator) > self.most * np.abs(denominator),
        }
        for fault, occurs in faults.items():
            if occurs.any():
                first = indices[:, occurs.argmax()]
                point = ", ".join(
                    f"{name} = {format_number(values[n][first[n]])}"
                    for n, name in enumerate(self.axis_names)
                    if self._uses(n)
                )
                raise InputError(
                    f"{self.where}: {quote(self.text)} {fault} at {point or 'these values'}. Keep "
                    f"it from 0 to {self.most:,}: change the formula, or the parameters' values."
                )
