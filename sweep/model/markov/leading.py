"""The leading term of a series in t, which is all that a limit needs."""

from typing import Generic, NamedTuple, TypeVar

ORDER_OF_ZERO = 2.0**20
"""The order that stands for the number 0. It is far above any that a non-zero weight can reach."""

_Array = TypeVar("_Array")


class LeadingTerm(NamedTuple, Generic[_Array]):
    """An array of numbers coefficient * t^order + O(t^(order + 1)).

    Orders are small whole numbers, and so are exact although they are held in floats.
    """

    order: _Array
    coefficient: _Array


def limits(averages: _Array | LeadingTerm[_Array]) -> _Array:
    """Return the values of rewards or of their averages.

    Rewards enter a chain at order 0, like the time, so their averages are of order 0 too.
    """
    return averages.coefficient if isinstance(averages, LeadingTerm) else averages
