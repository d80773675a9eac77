"""The range of some values, and the colour scale of heat maps over it."""

import math
from collections.abc import Iterable

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from sweep.arrays import Reals

ValueRange = tuple[float, float]

COLOUR_STEPS = 256


def finite_range(arrays: Iterable[Reals]) -> ValueRange:
    """Return the range of the finite values, widened if they are equal. With none it is 0 to 1."""
    parts = [np.asarray(array)[np.isfinite(array)] for array in arrays]
    finite = np.concatenate([np.empty(0), *parts])
    if not finite.size:
        return 0.0, 1.0
    low, high = float(finite.min()), float(finite.max())
    if not math.isclose(low, high, rel_tol=1e-9, abs_tol=1e-300):
        return low, high
    margin = abs(high) / 10 or 0.5
    return low - margin, high + margin


def colour_scale(limits: ValueRange, steps: int = COLOUR_STEPS) -> ScalarMappable:
    return ScalarMappable(Normalize(*limits), colormaps["viridis"].resampled(steps))
