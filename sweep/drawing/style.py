"""Colours, type and panel layout shared by all figures."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from numpy.typing import NDArray

# Paul Tol's colour-blind-safe "muted" scheme, then further colours that differ in lightness.
# Past nine no palette is safe for everyone, so maps also write a letter in each area.
PALETTE = (
    *("#88CCEE", "#DDCC77", "#44AA99", "#CC6677", "#332288", "#999933", "#AA4499", "#117733"),
    *("#882255", "#EE8866", "#4477AA", "#FFAABB", "#BBCC33", "#994F00", "#CCEEFF", "#555555"),
)
OTHER = "#CCCCCC"
NOTHING = "#FFFFFF"
INK = "#222222"

SETTINGS: dict[Any, Any] = {
    "text.parse_math": False,  # users' names and labels are never markup
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    "axes.formatter.useoffset": False,
    "font.size": 9,
    "axes.titlesize": 9,
    "figure.titlesize": 10,
    "legend.fontsize": 8,
    "legend.title_fontsize": 8,
    "legend.frameon": False,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "axes.linewidth": 0.6,
    "figure.constrained_layout.h_pad": 0.08,  # parts an axis label from the title below it
    "pdf.fonttype": 42,
    "savefig.dpi": 200,
    "savefig.bbox": "tight",
}


def colour(rank: int) -> str:
    return PALETTE[rank % len(PALETTE)]


def lightened(fill: str) -> str:
    red, green, blue = (0.65 + 0.35 * part for part in to_rgb(fill))
    return to_hex((red, green, blue))


def pixels(fills: Sequence[str]) -> NDArray[np.uint8]:
    """(colour, red green blue), to be indexed by a map."""
    return np.array([[round(255 * part) for part in to_rgb(fill)] for fill in fills], np.uint8)


def ink_on(background: str) -> str:
    red, green, blue = to_rgb(background)
    return INK if 0.3 * red + 0.59 * green + 0.11 * blue > 0.5 else "white"


def wrapped(text: str, width: int, lines: int = 2) -> str:
    return textwrap.fill(text, width, max_lines=lines, placeholder=" …", break_on_hyphens=False)


def panels(
    count: int, size: tuple[float, float], across: int = 4, extra_width: float = 0
) -> tuple[Figure, list[Axes]]:
    """`count` panels of `size` inches, in rows of up to `across`."""
    columns = min(count, across)
    rows = math.ceil(count / columns)
    inches = (columns * size[0] + 0.5 + extra_width, rows * (size[1] + 0.08) + 0.5)
    figure = Figure(figsize=inches, layout="compressed")
    return figure, [figure.add_subplot(rows, columns, n + 1) for n in range(count)]


def balanced(count: int, most: int = 4) -> int:
    """Panels in a row, so that the last row is not nearly empty."""
    return math.ceil(count / math.ceil(count / most))


def legend(owner: Figure | Axes, handles: Sequence[Any], labels: Sequence[str], title: str) -> None:
    """A legend to the right. Saving widens the figure to hold it."""
    # Matplotlib drops labels that begin with "_", so they are set afterwards.
    drawn = owner.legend(
        handles,
        ["x"] * len(labels),
        title=title,
        alignment="left",
        loc="center left",
        bbox_to_anchor=(1, 0.5),
    )
    for text, label in zip(drawn.get_texts(), labels, strict=True):
        text.set_text(label)


def swatches(figure: Figure, entries: Sequence[tuple[str, str]], title: str) -> None:
    """A legend of (colour, label) entries."""
    patches = [Patch(facecolor=fill, edgecolor=INK, linewidth=0.4) for fill, _ in entries]
    legend(figure, patches, [label for _, label in entries], title)
