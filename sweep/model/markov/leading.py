"""The leading term of a series in t, which is all that the limit of rare errors needs."""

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
