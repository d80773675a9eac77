"""Reading TOML files as editors really save them, with hints for common mistakes."""

import codecs
import os
import re
import tomllib
from pathlib import Path

from sweep.errors import InputError
from sweep.inputs.words import quote

PathLike = str | os.PathLike[str]

MAX_FILE_BYTES = 256 * 1024
MAX_NESTING = 16

_MAX_QUOTED_LINE = 200  # characters

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# Pasted text brings unusual spaces, which become plain ones, and marks of no width, which go.
_INVISIBLE_CHARACTERS = str.maketrans(
    dict.fromkeys("\xa0\u202f\u2009\u3000", " ") | dict.fromkeys("\ufeff\u200b\x1a", "")
)
_STRINGS_AND_COMMENTS = re.compile(r'"(?:[^"\\\n]|\\.)*+"?|\'[^\'\n]*+\'?|#.*')
# The first pattern that matches a faulty line gives the remedy.
_HINTS = (
    ("[\u2018\u2019\u201c\u201d\u201e]", 'Replace the curly quotes with straight ones (").'),
    ("[\u2212\u2013]", "Replace the long dash with a plain minus sign (-)."),
    (r"\d,\d", "Write numbers with a decimal point, not a decimal comma, and no separators."),
    (r"^[^\[{]*\d, +\d", "Put a list in square brackets, as in [0, 0.01]."),
    (r"\d\s*/\s*\d", 'Put a fraction in quotes, as in "1/3".'),
    (r"[=\s\[,-]\.\d", "Put a digit before the decimal point, as in 0.5."),
    (r"\\", "Write a path with forward slashes, or put text with a backslash in 'single quotes'."),
    (r"^[^=\"']*[^\w\s.\-\[\]=\"'][^=]*=|^[^=\"']*[^\x00-\x7f]", "Put that key in quotes."),
    (r"=\s*[A-Za-z]", "Put text in quotes."),
)


def as_path(given: object, where: str) -> Path:
    """Check that an argument is a path, and expand a leading ~. An error begins with `where`."""
    if not isinstance(given, str | os.PathLike) or "\0" in os.fsdecode(given):
        raise InputError(f"{where}: expected a path, found {quote(given)}.")
    return Path(os.path.expanduser(given))  # Path's own raises for an unknown user.


def toml_suffix_hint(missing: Path) -> str:
    """Return a sentence that offers the file with .toml added, or "" if there is no such file."""
    return f"Did you mean {missing.name}.toml?" if os.path.isfile(f"{missing}.toml") else ""


def read_text(path: Path) -> str:
    """Read a small text file in UTF-8, UTF-16 or UTF-32, and failing those in Windows-1252."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        remedy = toml_suffix_hint(path) or "Check the path, or write a config with `sweep init`."
        if os.path.isdir(f"{path}.partial"):
            remedy = "Its job has not finished: repeat that `sweep run` to resume it."
        raise InputError(f"{path}: no such file. {remedy}") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"{path}: cannot be read ({reason}). Check the path.") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(
            f"{path}: larger than the limit of {MAX_FILE_BYTES // 1024} KiB for a config or game. "
            "Check that this is the right file."
        )
    for encoding in _likely_encodings(data):
        try:
            decoded = data.decode(encoding)
        except UnicodeError:
            continue
        if "\0" not in decoded:
            return decoded
    raise InputError(f"{path}: not a text file in a known encoding. Save it as UTF-8.")


def _likely_encodings(data: bytes) -> list[str]:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return [encoding]
    if b"\0" in data[:2]:  # In UTF-16 without a mark, an ASCII character has one zero byte.
        return ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    return ["utf-8", "cp1252"]


def parse_toml(content: str, source: str) -> dict[str, object]:
    """Parse TOML, leaving each float as the text that was typed so that no digit is lost."""
    content = re.sub(r"\r+\n?", "\n", content).translate(_INVISIBLE_CHARACTERS)
    _check_nesting(content, source)
    try:
        return tomllib.loads(content, parse_float=lambda typed: typed.replace("_", ""))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{source}: not valid TOML: {error}.{_syntax_hint(content, error)}"
        ) from None
    except ValueError:
        raise InputError(f"{source}: a number has thousands of digits. Round it.") from None


def _check_nesting(content: str, source: str) -> None:
    """Refuse deep brackets and long dotted keys, which would exhaust the parser's stack."""
    depth = dots = 0
    for symbol in re.findall(r"[\[\]{}.,=\n]", _STRINGS_AND_COMMENTS.sub("", content)):
        if symbol in "[{":
            depth += 1
        elif symbol in "]}":
            depth -= 1
        dots = dots + 1 if symbol == "." else 0
        if max(depth, dots) > MAX_NESTING:
            raise InputError(
                f"{source}: nested deeper than the limit of {MAX_NESTING} levels. "
                "Check its brackets."
            )


def _syntax_hint(content: str, error: tomllib.TOMLDecodeError) -> str:
    """Return sentences that quote the faulty line and suggest a remedy."""
    line_number = re.search(r"at line (\d+)", str(error))
    lines = content.split("\n")
    line = lines[int(line_number[1]) - 1] if line_number else lines[-1]
    line = line.strip()[:_MAX_QUOTED_LINE]
    if not line:
        return ""
    if re.match("Cannot (overwrite|declare|redefine|mutate)|Duplicate", str(error)):
        named_key = re.search(r"key '(.*)' \(at", str(error))
        key = named_key[1] if named_key else line.partition("=")[0].strip()
        return f" The line reads {line!r}. {key} is given twice. Remove one."
    hints = (hint for pattern, hint in _HINTS if re.search(pattern, line))
    return f" The line reads {line!r}. {next(hints, 'Correct it and try again.')}"
