"""The first term of a series in t, which is all that the limit of rare errors needs."""

from typing import Generic, NamedTuple, TypeVar

ORDER_OF_ZERO = 2.0**20
"""The order of zero: far above any order that a non-zero weight can reach."""

_Array = TypeVar("_Array")


class LeadingTerm(NamedTuple, Generic[_Array]):
    """coefficient * t^order. Orders are small whole numbers."""

    order: _Array
    coefficient: _Array
