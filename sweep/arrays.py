"""Array types. A shape names the axes, as in Float[Reals, "pair node"] or Int[Array, " lane"].

The notation is jaxtyping's, and the tests check it with that library (see tests/shapes.py). Here
the annotations do nothing, since importing it would make the paper's job a fortieth slower.
"""

from typing import Annotated as Bool
from typing import Annotated as Float
from typing import Annotated as Int
from typing import Annotated as Shaped
from typing import Annotated as UInt8
from typing import Any

import numpy as np
from numpy.typing import NDArray

__all__ = [
    "UNIT_ROUNDOFF",
    "Bool",
    "Flags",
    "Float",
    "Indices",
    "Int",
    "Integers",
    "Reals",
    "Shaped",
    "Signs",
    "UInt8",
    "Values",
]

UNIT_ROUNDOFF = 2.0**-53
"""The largest relative error of one rounding to a float of `Reals`."""

Reals = NDArray[np.float64]
Indices = NDArray[np.int64]
Flags = NDArray[np.bool_]
Signs = NDArray[np.int8]
Integers = NDArray[np.object_]
"""Python integers, of any length."""
Values = NDArray[Any]
"""Whatever a dataset or a task holds."""
