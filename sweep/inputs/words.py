"""Matching typed words against the valid ones, and wording errors about them.

Every error begins with `where`, which names the file and the key.
"""

import difflib
import reprlib
import unicodedata
from collections.abc import Callable, Collection

from sweep.errors import InputError

MAX_TEXT_LENGTH = 200

_MAX_LISTED_CHOICES = 20
_MAX_QUOTED_TEXT = 70  # characters

_repr = reprlib.Repr()
_repr.maxstring = _MAX_QUOTED_TEXT


def quote(value: object) -> str:
    """Write a value as an error message shows it, cut short if it is long."""
    try:
        return _repr.repr(value)
    except ValueError:  # Python refuses to print very long integers.
        return "a very long number"


def format_count(count: int, noun: str) -> str:
    """Write a count with its noun, as in "1 point" or "4,096 points"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def is_symbolic(value: object) -> bool:
    """Whether a value is an expression of SymPy's, which is read as the text that it prints."""
    return type(value).__module__.partition(".")[0] == "sympy" and not hasattr(value, "tolist")


def read_line(value: object, where: str, longest: int = MAX_TEXT_LENGTH) -> str:
    """Read one line of text, and trim it. A bare integer such as 12 serves as the text "12"."""
    is_integer = isinstance(value, int) and not isinstance(value, bool) and value.bit_length() < 64
    if is_integer or is_symbolic(value):
        value = str(value)
    if not isinstance(value, str):
        raise InputError(f"{where}: expected text in quotes, found {quote(value)}.")
    value = unicodedata.normalize("NFC", " ".join(value.split()))
    if not 0 < len(value) <= longest:
        raise InputError(f"{where}: has {len(value)} characters; use 1 to {longest}.")
    if any(unicodedata.category(character) in ("Cc", "Cs") for character in value):
        raise InputError(f"{where}: {quote(value)} holds a control character; remove it.")
    return value


def _fold_case_and_spacing(word: str) -> str:
    return unicodedata.normalize("NFC", " ".join(word.split())).casefold()


def match(word: str, valid: Collection[str]) -> str | None:
    """Return the word if it is valid, or else the one that differs only in case and spacing.

    Return None if there is no such word, or several.
    """
    if word.strip() in valid:
        return word.strip()
    folded = _fold_case_and_spacing(word)
    alike = [option for option in valid if _fold_case_and_spacing(option) == folded]
    return alike[0] if len(alike) == 1 else None


def listing(names: Collection[str]) -> str:
    """Join names with commas, and leave out all but the first few."""
    more = ", ..." if len(names) > _MAX_LISTED_CHOICES else ""
    return ", ".join(list(names)[:_MAX_LISTED_CHOICES]) + more


def suggest(word: str, valid: Collection[str]) -> str:
    """Return sentences that offer the nearest valid word and list the choices."""
    if not valid:
        return "None is defined."
    by_folded_word = {_fold_case_and_spacing(option): option for option in valid}
    folded = _fold_case_and_spacing(word)[:MAX_TEXT_LENGTH]
    nearest = difflib.get_close_matches(folded, by_folded_word, n=1)
    guess = f"Did you mean {by_folded_word[nearest[0]]!r}? " if nearest else ""
    return f"{guess}Choose from: {listing(valid)}."


def choose(
    value: object,
    valid: Collection[str],
    kind: str,
    where: str,
    remedy_for: Callable[[str, Collection[str]], str] = suggest,
) -> str:
    """Return the valid word meant, or raise an error that says what `kind` was expected."""
    word = read_line(value, where)
    meant = match(word, valid)
    if meant is None:
        remedy = remedy_for(word, valid) or suggest(word, valid)
        raise InputError(f"{where}: unknown {kind} {quote(word)}. {remedy}")
    return meant
