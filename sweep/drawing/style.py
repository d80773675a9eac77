"""Text in figures: Matplotlib's settings, fonts for other scripts, and fitting text into a width.

Font sizes are in points, and lengths are in inches.
"""

import textwrap
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache

import matplotlib
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

POINTS_PER_INCH = 72
NARROW_WIDTH = 4.8
"""A narrower figure is for one column of a page, and its text is smaller."""
MIN_FONT_SIZE = 6.0

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_FIRST_WIDE_CHARACTER = 0x2E01  # Chinese, Japanese and Korean come later, and are 1 em wide.
_TYPICAL_WIDTH = 0.66  # em, for other characters beyond ASCII
_MIN_MEAN_WIDTH = 0.3  # em; no line of text averages less for each character
_MIN_LINE_LENGTH = 4  # characters


@contextmanager
def literal_text(characters: str) -> Iterator[None]:
    """Draw text as it is typed, never as markup, in any installed font that has the characters."""
    with matplotlib.rc_context():
        matplotlib.rc("font", family=[*font_families(), *_fallback_fonts(characters)])
        matplotlib.rc("text", parse_math=False, usetex=False)
        matplotlib.rc("axes.formatter", use_mathtext=False, useoffset=False)
        yield


@contextmanager
def journal_style(width: float | None) -> Iterator[None]:
    """Use font sizes and line widths that suit a printed figure of this width."""
    size = 7.25 if width and width < NARROW_WIDTH else 8.5
    with matplotlib.rc_context():
        matplotlib.rc("font", size=size)
        matplotlib.rc("axes", linewidth=0.6, titlesize="medium", titlepad=3, labelpad=2)
        matplotlib.rc("legend", fontsize=size - 0.75)
        ticks = {"major.size": 2.5, "major.width": 0.6, "major.pad": 2, "minor.size": 1.5}
        matplotlib.rc("xtick", labelsize=size - 0.75, **ticks)
        matplotlib.rc("ytick", labelsize=size - 0.75, **ticks)
        matplotlib.rc("text", hinting="no_hinting")  # so that widths do not depend on the dpi
        matplotlib.rc("hatch", linewidth=0.4)
        matplotlib.rc("pdf", fonttype=42)  # TrueType
        matplotlib.rc("savefig", bbox="standard")
        matplotlib.rc("svg", hashsalt="sweep")  # so that the ids in an SVG repeat
        yield


def font_families() -> list[str]:
    return list(matplotlib.rcParams["font.family"])


def missing_characters(characters: str) -> str:
    """Return those characters that no font in use can draw."""
    missing = {character for character in characters if character.isprintable()}
    for family in font_families():
        missing -= _characters_in(font_manager.findfont(FontProperties(family=[family])), missing)
    return "".join(sorted(missing))


def _fallback_fonts(characters: str) -> list[str]:
    """Return the names of installed fonts that have characters which the fonts in use lack."""
    missing = set(missing_characters(characters))
    names = []
    for font in sorted(font_manager.fontManager.ttflist, key=lambda font: font.name):
        # Last Resort has a box for every character.
        if missing and font.style == "normal" and "LastResort" not in font.name.replace(" ", ""):
            with suppress(OSError, RuntimeError):  # a font that was removed, or has only bitmaps
                if supplied := _characters_in(font.fname, missing):
                    missing -= supplied
                    names.append(font.name)
    return names


def _characters_in(font_path: str, characters: set[str]) -> set[str]:
    font = font_manager.get_font(font_path)
    return {character for character in characters if font.get_char_index(ord(character))}


def font_size(size: str | float = "medium") -> float:
    """Convert one of Matplotlib's font sizes, such as "small", to points."""
    return FontProperties(size=size).get_size_in_points()


def note_font_size() -> float:
    return max(MIN_FONT_SIZE, font_size("small"))


def axes_size(axes: Axes) -> tuple[float, float]:
    """Return the width and height of a panel."""
    return axes.bbox.width / axes.figure.dpi, axes.bbox.height / axes.figure.dpi


def text_width(text: str, size: float) -> float:
    """Estimate the width of one line of text, without kerning."""
    return sum(map(_character_width, text)) * size / POINTS_PER_INCH


@lru_cache(maxsize=2**12)
def _character_width(character: str) -> float:
    """Return a width in em. It is measured between two bars, so that a space has one too."""
    if not character.isascii():
        return 1.0 if ord(character) >= _FIRST_WIDE_CHARACTER else _TYPICAL_WIDTH
    font = FontProperties(size=100)
    with_character, without = (
        text_to_path.get_text_width_height_descent(text, font, False)[0]
        for text in (f"|{character}|", "||")
    )
    return (with_character - without) / 100


def unbreakable(text: str) -> str:
    """Replace the spaces by ones at which no line breaks."""
    return text.replace(" ", "\xa0")


def wrap_text(text: str, line_length: int, max_lines: int = 2) -> str:
    """Break text into lines of at most so many characters, and cut it short if they are many."""
    if max(map(len, text.split(" "))) > line_length:
        text = text.replace("\xa0", " ")
    lines = textwrap.wrap(text, line_length, break_on_hyphens=False)
    if len(lines) > max_lines:
        last = " ".join(lines[max_lines - 1 :])[: line_length - 1]
        # Half a word could read as another name.
        lines[max_lines - 1 :] = [f"{last.rpartition(' ')[0]} …" if " " in last else f"{last}…"]
    return "\n".join(lines)


def fit_text(text: str, width: float, size: float, max_lines: int = 2) -> str:
    """Break text into the longest lines that fit a width, and cut it short if they are many."""
    for line_length in range(len(text), _MIN_LINE_LENGTH - 1, -1):
        if line_length * size / POINTS_PER_INCH * _MIN_MEAN_WIDTH <= width:
            trial = wrap_text(text, line_length, max_lines)
            if all(text_width(line, size) <= width for line in trial.splitlines()):
                return trial
    return wrap_text(text, _MIN_LINE_LENGTH, max_lines)


def tick_label(value: float, as_power: bool = False) -> str:
    """Write a number, with a power of ten if it is tiny or huge, or if that is asked for."""
    if value in (0, 1) or (1e-3 <= abs(value) < 1e6 and not as_power):
        return f"{value:.10g}".replace("-", "\N{MINUS SIGN}")
    mantissa, exponent = f"{value:.9e}".split("e")
    power = "10" + str(int(exponent)).translate(_SUPERSCRIPTS)
    if float(mantissa) == 1:
        return power
    return f"{tick_label(float(mantissa))}\N{MULTIPLICATION SIGN}{power}"
