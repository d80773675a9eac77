"""Reading text files and TOML as editors really save them, with hints for common mistakes."""

import codecs
import os
import re
import tomllib
from pathlib import Path

from sweep.errors import InputError
from sweep.inputs import warnings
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
    (r"[=,\[]\s*-?\d+\s*/\s*\d", 'Put a fraction in quotes, as in "1/3".'),
    (r"\d,\d", "Write numbers with a decimal point, not a decimal comma, and no separators."),
    (r"^[^\[{]*\d, +\d", "Put a list in square brackets, as in [0, 0.01]."),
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


def read_text(path: Path, most_bytes: int = MAX_FILE_BYTES) -> str:
    """Read a text file in UTF-8, UTF-16 or UTF-32, and failing those in Windows-1252."""
    try:
        with path.open("rb") as file:
            data = file.read(most_bytes + 1)
    except FileNotFoundError:
        remedy = toml_suffix_hint(path) or "Check the path, or write a config with `sweep init`."
        if os.path.isdir(f"{path}.partial"):
            remedy = "Its job has not finished: repeat that `sweep run` to resume it."
        raise InputError(f"{path}: no such file. {remedy}") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"{path}: cannot be read ({reason}). Check the path.") from None
    if len(data) > most_bytes:
        limit = f"{most_bytes >> 20} MiB" if most_bytes >> 20 else f"{most_bytes >> 10} KiB"
        remedy = "Check that this is the right file."
        if most_bytes == MAX_FILE_BYTES:
            remedy += ' A large matrix goes in a file of its own, as in game = "scores.csv".'
        raise InputError(f"{path}: larger than the limit of {limit} for such a file. {remedy}")
    for encoding in _likely_encodings(data):
        try:
            decoded = data.decode(encoding)
        except UnicodeError:
            continue
        if "\0" not in decoded:
            if encoding == "cp1252":
                _warn_of_encoding(path, data)
            return decoded
    raise InputError(f"{path}: not a text file in a known encoding. Save it as UTF-8.")


def _warn_of_encoding(path: Path, data: bytes) -> None:
    """Say that a file was read as Windows-1252, and show its first line that is not UTF-8."""
    for number, line in enumerate(data.splitlines(), start=1):
        if line.decode("utf-8", "ignore").encode() != line:
            warnings.warn(
                f"{path} is not UTF-8, so it is read as Windows-1252 (cp1252). Line {number:,} "
                f"then reads {quote(line.decode('cp1252').strip())}. If that is garbled, save the "
                "file as UTF-8."
            )
            return


def _likely_encodings(data: bytes) -> list[str]:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return [encoding]
    if b"\0" in data[:2]:  # In UTF-16 without a mark, an ASCII character has one zero byte.
        return ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    return ["utf-8", "cp1252"]


def tidied(content: str) -> str:
    """Return a text with plain line ends, and without the invisible characters of pasted text."""
    if "\r" in content:
        content = re.sub(r"\r+\n?", "\n", content)
    return content.translate(_INVISIBLE_CHARACTERS)


class TomlFloat(str):
    """The text of a float that was typed without quotes."""


def parse_toml(content: str, source: str) -> dict[str, object]:
    """Parse TOML, leaving each float as the text that was typed so that no digit is lost."""
    content = tidied(content)
    _check_nesting(content, source)
    try:
        return tomllib.loads(content, parse_float=lambda typed: TomlFloat(typed.replace("_", "")))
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
    place = re.search(r"at line (\d+), column (\d+)", str(error))
    lines = content.split("\n")
    whole_line = lines[int(place[1]) - 1] if place else lines[-1]
    line = whole_line.strip()[:_MAX_QUOTED_LINE]
    if not line:
        return ""
    if re.match("Cannot (overwrite|declare|redefine|mutate)|Duplicate", str(error)):
        named_key = re.search(r"key '(.*)' \(at", str(error))
        key = named_key[1] if named_key else line.partition("=")[0].strip()
        return f" The line reads {line!r}. {key} is given twice. Remove one."
    is_in_value = re.match("Invalid value|Unclosed (array|inline)|Expected newline", str(error))
    if place and is_in_value and (hint := _missing_quotes_hint(whole_line, int(place[2]) - 1)):
        return f" The line reads {line!r}. {hint}"
    hints = (hint for pattern, hint in _HINTS if re.search(pattern, line))
    return f" The line reads {line!r}. {next(hints, 'Correct it and try again.')}"


def _missing_quotes_hint(line: str, column: int) -> str:
    """If the value at this column is a name or a formula without quotes, say how to write it."""
    start = max(line.rfind(symbol, 0, column) for symbol in "=[,") + 1
    value = re.split(r"[,\]}#]", line[start:])[0].strip()
    if not (re.fullmatch(r"[\w .+\-*/^()]*", value) and re.search(r"[^\W\d]|[*^]", value)):
        return ""
    if value in ("True", "False"):
        return f"Write {value.lower()} in lower case."
    return f'Put text and formulas in quotes, each on its own, as in "{value[:_MAX_QUOTED_LINE]}".'
