"""The first term of a series in t, which is all that the limit of rare errors needs."""

from typing import Generic, NamedTuple, TypeVar

NEVER = 2.0**20
"""The order of zero: far above any order that a non-zero weight can reach."""

_Array = TypeVar("_Array")


class Leading(NamedTuple, Generic[_Array]):
    """coefficient * t^order. Orders are small whole numbers."""

    order: _Array
    coefficient: _Array
