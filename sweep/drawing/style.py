"""Type: its settings, fonts for other scripts, and fitting text into a width."""

import textwrap
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache

import matplotlib
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

NARROW = 4.8
"""Inches. Below this a figure is for one column, and its type is a point smaller."""
SMALLEST = 6.0
"""Points."""

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@contextmanager
def literal(characters: str) -> Iterator[None]:
    """Users' names and labels are never markup, and get any installed font that has them."""
    with matplotlib.rc_context():
        matplotlib.rc("font", family=[*families(), *_fallbacks(characters)])
        matplotlib.rc("text", parse_math=False, usetex=False)
        matplotlib.rc("axes.formatter", use_mathtext=False, useoffset=False)
        yield


@contextmanager
def journal(width: float | None) -> Iterator[None]:
    size = 7.25 if width and width < NARROW else 8.5
    with matplotlib.rc_context():
        matplotlib.rc("font", size=size)
        matplotlib.rc("axes", linewidth=0.6, titlesize="medium", titlepad=3, labelpad=2)
        matplotlib.rc("legend", fontsize=size - 0.75)
        ticks = {"major.size": 2.5, "major.width": 0.6, "major.pad": 2, "minor.size": 1.5}
        matplotlib.rc("xtick", labelsize=size - 0.75, **ticks)
        matplotlib.rc("ytick", labelsize=size - 0.75, **ticks)
        matplotlib.rc("text", hinting="no_hinting")  # so that widths do not depend on the dpi
        matplotlib.rc("hatch", linewidth=0.4)
        matplotlib.rc("pdf", fonttype=42)
        matplotlib.rc("savefig", bbox="standard")
        matplotlib.rc("svg", hashsalt="sweep")
        yield


def lacking(characters: str) -> str:
    """Those characters that no font in use can draw."""
    missing = {each for each in characters if each.isprintable()}
    for family in families():
        missing -= _drawn_by(font_manager.findfont(FontProperties(family=[family])), missing)
    return "".join(sorted(missing))


def _fallbacks(characters: str) -> list[str]:
    missing, found = set(lacking(characters)), []
    for font in sorted(font_manager.fontManager.ttflist, key=lambda font: font.name):
        # Last Resort has a box for every character.
        if missing and font.style == "normal" and "LastResort" not in font.name.replace(" ", ""):
            with suppress(OSError, RuntimeError):  # a font that was removed, or has only bitmaps
                if drawn := _drawn_by(font.fname, missing):
                    missing -= drawn
                    found.append(font.name)
    return found


def _drawn_by(path: str, characters: set[str]) -> set[str]:
    font = font_manager.get_font(path)
    return {each for each in characters if font.get_char_index(ord(each))}


def points(size: str | float = "medium") -> float:
    """A font size, such as "small", in points."""
    return FontProperties(size=size).get_size_in_points()


def small_print() -> float:
    """In points."""
    return max(SMALLEST, points("small"))


def extent(axes: Axes) -> tuple[float, float]:
    """The width and height of a panel, in inches."""
    return axes.bbox.width / axes.figure.dpi, axes.bbox.height / axes.figure.dpi


def inches(text: str, size: float) -> float:
    """The width of one line."""
    return sum(map(_advance, text)) * size / 72


@lru_cache(maxsize=2**12)
def _advance(character: str) -> float:
    if not character.isascii():
        return 1.0 if ord(character) > 0x2E00 else 0.66
    font = FontProperties(size=100)
    with_it, without = (
        text_to_path.get_text_width_height_descent(text, font, False)[0]
        for text in (f"|{character}|", "||")
    )
    return (with_it - without) / 100


def wrapped(text: str, width: int, lines: int = 2) -> str:
    """In lines of at most `width` characters, cut short if there are too many."""
    if max(map(len, text.split(" "))) > width:
        text = text.replace("\xa0", " ")
    rows = textwrap.wrap(text, width, break_on_hyphens=False)
    if len(rows) > lines:
        # Half a word could read as another name.
        rest = " ".join(rows[lines - 1 :])[: width - 1]
        rows[lines - 1 :] = [f"{rest.rpartition(' ')[0]} …" if " " in rest else f"{rest}…"]
    return "\n".join(rows)


def fitted(text: str, width: float, size: float, lines: int = 2) -> str:
    """In lines of at most `width` inches."""
    for count in range(len(text), 3, -1):
        if count * size / 72 * 0.3 <= width:
            trial = wrapped(text, count, lines)
            if all(inches(line, size) <= width for line in trial.splitlines()):
                return trial
    return wrapped(text, 4, lines)


def number(value: float, as_power: bool = False) -> str:
    """A tick label."""
    if value in (0, 1) or (1e-3 <= abs(value) < 1e6 and not as_power):
        return f"{value:.10g}".replace("-", "\N{MINUS SIGN}")
    digits, power = f"{value:.9e}".split("e")
    factor = number(float(digits)) + "\N{MULTIPLICATION SIGN}"
    return ("" if float(digits) == 1 else factor) + "10" + str(int(power)).translate(_SUPERSCRIPTS)


def families() -> list[str]:
    return list(matplotlib.rcParams["font.family"])
