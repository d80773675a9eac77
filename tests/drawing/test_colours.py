from itertools import combinations

import numpy as np
import pytest
from matplotlib.colors import to_rgb

from sweep.drawing import colours

# Another model than the product's: Viénot, Brettel and Mollon (1999), on linear RGB.
DICHROMATS = {
    "protanopia": [[0.112, 0.888, 0], [0.112, 0.888, 0], [0.004, -0.004, 1]],
    "deuteranopia": [[0.293, 0.707, 0], [0.293, 0.707, 0], [-0.022, 0.022, 1]],
}


def distance(one, other, vision):
    """In steps of an 8-bit channel."""
    seen = [(DICHROMATS[vision] @ np.array(to_rgb(each)) ** 2.2).clip(0) for each in (one, other)]
    return 255 * np.linalg.norm(seen[0] ** (1 / 2.2) - seen[1] ** (1 / 2.2))


@pytest.mark.parametrize("vision", DICHROMATS)
def test_the_first_colours_survive_colour_blindness(vision):
    assert min(distance(*pair, vision) for pair in combinations(colours.palette()[:16], 2)) > 20


@pytest.mark.parametrize("vision", DICHROMATS)
def test_hundreds_of_neighbours_differ_and_fixed_colours_stay_their_own(vision):
    cells = [(x, y) for x in range(20) for y in range(20)]
    neighbours = [
        {n for n, (i, j) in enumerate(cells) if max(abs(i - x), abs(j - y)) == 1} for x, y in cells
    ]
    fills = colours.colour_areas(neighbours, {57: colours.nth_colour(3)})
    assert [n for n, fill in enumerate(fills) if fill == colours.nth_colour(3)] == [57]
    pairs = {(fills[n], fills[other]) for n in range(400) for other in neighbours[n]}
    assert min(distance(*pair, vision) for pair in pairs) > 20


def test_a_black_border_shows_on_every_colour():
    luminance = np.array(list(map(to_rgb, colours.palette()))) ** 2.2 @ [0.2126, 0.7152, 0.0722]
    assert (luminance.min() + 0.05) / 0.05 > 2.2  # WCAG's contrast ratio


def test_a_few_areas_all_differ():
    assert len(set(colours.colour_areas([set()] * 20, {}))) == 20
