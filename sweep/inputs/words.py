"""Matching typed words against the valid ones."""

import difflib
import reprlib
import unicodedata
from collections.abc import Collection

from sweep.errors import InputError

MAX_TEXT_LENGTH = 200

_repr = reprlib.Repr()
_repr.maxstring = 70


def quote(value: object) -> str:
    """A value as an error message shows it, cut short if it is long."""
    try:
        return _repr.repr(value)
    except ValueError:  # Python refuses to print very long integers.
        return "a very long number"


def format_count(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def read_line(value: object, where: str, longest: int = MAX_TEXT_LENGTH) -> str:
    """One line of text, trimmed. A bare integer such as 12 serves as the text "12"."""
    if isinstance(value, int) and not isinstance(value, bool) and value.bit_length() < 64:
        value = str(value)
    if not isinstance(value, str):
        raise InputError(f"{where}: expected text in quotes, found {quote(value)}.")
    value = unicodedata.normalize("NFC", " ".join(value.split()))
    if not 0 < len(value) <= longest:
        raise InputError(f"{where}: has {len(value)} characters; use 1 to {longest}.")
    if any(unicodedata.category(character) in ("Cc", "Cs") for character in value):
        raise InputError(f"{where}: {quote(value)} holds a control character; remove it.")
    return value


def _folded(word: str) -> str:
    return unicodedata.normalize("NFC", " ".join(word.split())).casefold()


def match(word: str, valid: Collection[str]) -> str | None:
    """The valid word meant: itself, or the only one that differs just in case and spacing."""
    if word.strip() in valid:
        return word.strip()
    alike = [option for option in valid if _folded(option) == _folded(word)]
    return alike[0] if len(alike) == 1 else None


def suggest(word: str, valid: Collection[str]) -> str:
    """A sentence that offers the nearest valid word and lists the choices."""
    if not valid:
        return "None is defined."
    by_fold = {_folded(option): option for option in valid}
    nearest = difflib.get_close_matches(_folded(word)[:MAX_TEXT_LENGTH], by_fold, n=1)
    listing = ", ".join(list(valid)[:20]) + (", ..." if len(valid) > 20 else "")
    guess = f"Did you mean {by_fold[nearest[0]]!r}? " if nearest else ""
    return f"{guess}Choose from: {listing}."


def choose(value: object, valid: Collection[str], kind: str, where: str) -> str:
    """The valid word meant, or an error that says what `kind` of word was expected."""
    word = read_line(value, where)
    found = match(word, valid)
    if found is None:
        raise InputError(f"{where}: unknown {kind} {quote(word)}. {suggest(word, valid)}")
    return found
