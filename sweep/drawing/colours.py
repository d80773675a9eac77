"""Colours that stay apart for readers with any of the common kinds of colour blindness."""

from collections.abc import Collection, Mapping, Sequence
from functools import cache
from itertools import product

import numpy as np
from matplotlib.colors import to_hex, to_rgb

from sweep.arrays import Float, Reals

INK = "#222222"
OTHER = "#cccccc"
NOTHING = "#ffffff"

# Paul Tol's "muted" scheme, without its indigo, on which no border would show.
_FIRST = (
    "#88ccee",
    "#ddcc77",
    "#44aa99",
    "#cc6677",
    "#999933",
    "#aa4499",
    "#117733",
    "#882255",
)
_COUNT = 96
_MOST_UNIQUE = 24
_ALWAYS_UNIQUE = 12
_DISTINCT = 0.12  # in Oklab, where 0.02 is just noticeable

# Linear RGB as seen with full colour vision, protanopia, deuteranopia and tritanopia.
# Machado, Oliveira and Fernandes, IEEE Trans. Vis. Comput. Graph. 15, 1291 (2009).
_VISIONS = np.array(
    [
        [[1, 0, 0], [0, 1, 0], [0, 0, 1]],
        [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
        [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
        [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
    ]
)
# Björn Ottosson's Oklab, in which distance follows perceived difference.
_CONES = np.array([[0.4122, 0.5363, 0.0514], [0.2119, 0.6807, 0.1074], [0.0883, 0.2817, 0.6300]])
_OKLAB = np.array([[0.2105, 0.7936, -0.0041], [1.9780, -2.4286, 0.4506], [0.0259, 0.7828, -0.8087]])


def _seen(fills: Sequence[str]) -> Float[Reals, "vision colour 3"]:
    rgb = np.array([to_rgb(fill) for fill in fills])
    linear = np.where(rgb < 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
    return np.asarray(np.cbrt((linear @ _VISIONS.mT).clip(0, 1) @ _CONES.T) @ _OKLAB.T)


def distances(these: Sequence[str], those: Sequence[str]) -> Float[Reals, "these those"]:
    """How different colours look to the reader who can least tell them apart."""
    gaps = _seen(these)[:, :, None] - _seen(those)[:, None]
    return np.asarray(np.linalg.norm(gaps, axis=-1).min(axis=0))


@cache
def palette() -> tuple[str, ...]:
    """After the first eight, each is the muted colour farthest from all before it."""
    lattice = [to_hex(rgb) for rgb in product(np.linspace(1 / 15, 1, 12).tolist(), repeat=3)]
    light, *hue = _seen(lattice)[0].T
    chroma = np.hypot(*hue)
    muted = (
        (light > 0.45)
        & (light < 0.88)
        & (chroma > 0.04)
        & (chroma < np.minimum(0.15, 0.55 * (1.04 - light)))
    )
    candidates = [fill for fill, kept in zip(lattice, muted, strict=True) if kept]
    apart, chosen = distances(candidates, candidates), list(_FIRST)
    nearest = distances(candidates, [*chosen, NOTHING, OTHER]).min(axis=1)
    while len(chosen) < _COUNT:
        best = int(nearest.round(6).argmax())
        chosen.append(candidates[best])
        nearest = np.minimum(nearest, apart[best])
    return tuple(chosen)


def colour(rank: int) -> str:
    return palette()[rank % _COUNT]


def map_colours(
    neighbours: Sequence[Collection[int]], given: Mapping[int, str], spared: Collection[str] = ()
) -> list[str]:
    """A colour for each area, unlike its neighbours'. Those `given` are kept.

    No other area gets one of those, or of the `spared`. A few areas all get different colours.
    Among many, colours repeat after the first dozen.
    """
    count, reserved = len(neighbours), {*given.values(), *spared}
    free = [fill for fill in palette() if fill not in reserved][
        : min(count - len(given) + 2, _MOST_UNIQUE)
    ]
    free = free or list(palette())
    known = [*free, *sorted(reserved)]
    apart, uses = distances(free, known), np.zeros(len(free))
    chosen = {area: known.index(fill) for area, fill in given.items()}
    for area in range(count):
        if area not in chosen:
            is_unique = count - len(given) <= len(free) or area < _ALWAYS_UNIQUE
            beside = [chosen[other] for other in neighbours[area] if other in chosen]
            contrast = apart[:, beside].min(
                axis=1, initial=_DISTINCT if is_unique else _DISTINCT * 2 / 3
            )
            order = (-contrast, uses) if is_unique else (uses, -contrast)
            chosen[area] = int(np.lexsort(order)[0])
            uses[chosen[area]] += 1
    return [known[chosen[area]] for area in range(count)]


def lightened(fill: str) -> str:
    red, green, blue = (0.6 + 0.4 * part for part in to_rgb(fill))
    return to_hex((red, green, blue))


def ink_on(background: str) -> str:
    return INK if _seen([background])[0, 0, 0] > 0.62 else "white"
