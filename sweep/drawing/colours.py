"""Colours that stay apart for readers with any of the common kinds of colour blindness.

Colours are compared in Oklab, a space of a lightness and two axes of hue in which distance follows
the perceived difference. A distance of 0.02 is just noticeable.
"""

from collections.abc import Collection, Mapping, Sequence
from functools import cache
from itertools import product

import numpy as np
from matplotlib.colors import to_hex, to_rgb

from sweep.arrays import Float, Reals

INK = "#222222"
GREY = "#cccccc"
WHITE = "#ffffff"

# Paul Tol's "muted" scheme, without its indigo, on which no border would show.
_FIRST_COLOURS = (
    "#88ccee",
    "#ddcc77",
    "#44aa99",
    "#cc6677",
    "#999933",
    "#aa4499",
    "#117733",
    "#882255",
)
_PALETTE_SIZE = 96
_MAX_MAP_COLOURS = 24  # that one map takes from the palette
_ALWAYS_UNIQUE = 12  # the first areas of a map, whose colours differ however many there are
_AMPLE_DISTANCE = 0.12  # between neighbours; more is no better
_DARK_BACKGROUND = 0.62  # the lightness up to which white text reads better than black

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
# Björn Ottosson's Oklab is a linear function of the cube roots of the three cones' responses.
_RGB_TO_CONES = np.array(
    [[0.4122, 0.5363, 0.0514], [0.2119, 0.6807, 0.1074], [0.0883, 0.2817, 0.6300]]
)
_CONES_TO_OKLAB = np.array(
    [[0.2105, 0.7936, -0.0041], [1.9780, -2.4286, 0.4506], [0.0259, 0.7828, -0.8087]]
)


def _to_oklab(colours: Sequence[str]) -> Float[Reals, "vision colour 3"]:
    """Return how the colours look with each kind of vision. Full colour vision comes first."""
    srgb = np.array([to_rgb(colour) for colour in colours])
    linear = np.where(srgb < 0.04045, srgb / 12.92, ((srgb + 0.055) / 1.055) ** 2.4)
    cones = (linear @ _VISIONS.mT).clip(0, 1) @ _RGB_TO_CONES.T
    return np.asarray(np.cbrt(cones) @ _CONES_TO_OKLAB.T)


def _distances(first: Sequence[str], second: Sequence[str]) -> Float[Reals, "first second"]:
    """Return how different colours look to the reader who can least tell them apart."""
    differences = _to_oklab(first)[:, :, None] - _to_oklab(second)[:, None]
    return np.asarray(np.linalg.norm(differences, axis=-1).min(axis=0))


@cache
def palette() -> tuple[str, ...]:
    """Return the colours of strategies and phases, the most distinct first.

    Those after the first eight come from farthest-point sampling: each is the muted colour that is
    farthest from all before it, and from white and grey.
    """
    candidates = _muted_colours()
    distances = _distances(candidates, candidates)
    chosen = list(_FIRST_COLOURS)
    to_nearest = _distances(candidates, [*chosen, WHITE, GREY]).min(axis=1)
    while len(chosen) < _PALETTE_SIZE:
        best = int(to_nearest.round(6).argmax())
        chosen.append(candidates[best])
        to_nearest = np.minimum(to_nearest, distances[best])
    return tuple(chosen)


def _muted_colours() -> list[str]:
    """Return the colours of an RGB lattice that are neither dark, pale, grey nor garish."""
    lattice = [to_hex(rgb) for rgb in product(np.linspace(1 / 15, 1, 12).tolist(), repeat=3)]
    lightness, green_red, blue_yellow = _to_oklab(lattice)[0].T
    chroma = np.hypot(green_red, blue_yellow)
    max_chroma = np.minimum(0.15, 0.55 * (1.04 - lightness))
    is_muted = (lightness > 0.45) & (lightness < 0.88) & (chroma > 0.04) & (chroma < max_chroma)
    return [lattice[n] for n in np.flatnonzero(is_muted)]


def nth_colour(rank: int) -> str:
    return palette()[rank % _PALETTE_SIZE]


def colour_areas(
    neighbours: Sequence[Collection[int]], fixed: Mapping[int, str], reserved: Collection[str] = ()
) -> list[str]:
    """Colour the areas of a map greedily and in order, each unlike its neighbours.

    The areas in `fixed` keep their colours, and no other area gets one of those or of the
    `reserved`. A few areas all get different colours. Among many, colours repeat after the first
    dozen areas, and contrast with the neighbours then counts for more than being rarely used.
    """
    to_colour = len(neighbours) - len(fixed)
    excluded = {*fixed.values(), *reserved}
    free = [colour for colour in palette() if colour not in excluded]
    # Two colours to spare leave even the last area a choice.
    free = free[: min(to_colour + 2, _MAX_MAP_COLOURS)] or list(palette())
    colours = [*free, *sorted(excluded)]
    distances = _distances(free, colours)
    uses = np.zeros(len(free))
    chosen = {area: colours.index(colour) for area, colour in fixed.items()}
    for area, adjacent in enumerate(neighbours):
        if area in chosen:
            continue
        to_adjacent = distances[:, [chosen[other] for other in adjacent if other in chosen]]
        # The last key of lexsort counts most.
        if to_colour <= len(free) or area < _ALWAYS_UNIQUE:
            contrast = to_adjacent.min(axis=1, initial=_AMPLE_DISTANCE)
            chosen[area] = int(np.lexsort((-contrast, uses))[0])
        else:
            contrast = to_adjacent.min(axis=1, initial=_AMPLE_DISTANCE * 2 / 3)
            chosen[area] = int(np.lexsort((uses, -contrast))[0])
        uses[chosen[area]] += 1
    return [colours[chosen[area]] for area in range(len(neighbours))]


def lighten(colour: str) -> str:
    red, green, blue = (0.6 + 0.4 * channel for channel in to_rgb(colour))
    return to_hex((red, green, blue))


def text_colour_on(background: str) -> str:
    lightness = _to_oklab([background])[0, 0, 0]
    return INK if lightness > _DARK_BACKGROUND else "white"
