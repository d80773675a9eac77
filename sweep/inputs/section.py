"""A TOML table that knows where it came from, so that every error names the file and the key."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction

from sweep.errors import InputError
from sweep.inputs import matrix, numbers, synonyms, words

_MAX_QUOTED_KEY = 60  # characters


@dataclass(frozen=True)
class Section:
    """One table of a config or game, with methods that read and check its values."""

    values: Mapping[str, object]
    source: str
    """What errors call the file, or whatever else the table came from."""
    path: tuple[str, ...] = ()
    """The keys that lead to this table from the top."""
    is_file: bool = False
    """Whether this is the top level of a file, whose keys must come before any [table]."""

    def __contains__(self, key: str) -> bool:
        return key in self.values

    def __iter__(self) -> Iterator[str]:
        return iter(self.values)

    def where(self, *keys: str) -> str:
        """Return the start of an error about these keys, as in "job.toml: grid.b.min"."""
        dotted = ".".join(str(key)[:_MAX_QUOTED_KEY] for key in (*self.path, *keys))
        return ": ".join(filter(None, [self.source, dotted]))

    def error(self, key: str | None, message: str) -> InputError:
        """Return an error about a key, or about the whole table if `key` is None."""
        return InputError(f"{self.where() if key is None else self.where(key)}: {message}")

    def with_checked_keys(
        self, valid: Collection[str] | None = None, kind: str = "key"
    ) -> "Section":
        """Return this table with its keys trimmed, and spelled as in `valid` if that is given.

        A key that is unknown or given twice is an error, in which `kind` says what the keys are.
        """
        values: dict[str, object] = {}
        remedy_for = synonyms.remedy_for_key if kind in ("key", "parameter") else words.suggest
        for typed, value in self.values.items():
            if valid is None:
                key = words.read_line(typed, self.where(typed))
            else:
                key = words.choose(typed, valid, kind, self.where(), remedy_for)
            if key in values:
                raise self.error(key, "is given twice. Remove one.")
            values[key] = value
        return replace(self, values=values)

    def required(self, key: str, example: str) -> object:
        """Return the value under `key`, or raise an error that shows `example` as one to add."""
        if key not in self:
            position = " above the first [table]" if self.is_file else ""
            raise self.error(key, f"is missing. Add it{position}, as in {key} = {example}.")
        return self.values[key]

    def section(self, key: str) -> "Section":
        """Return the table under `key`, or an empty one if the key is missing."""
        value = self.values.get(key, {})
        if not isinstance(value, Mapping):
            raise self.error(
                key, f"expected a table {{ key = value }}, found {words.quote(value)}."
            )
        return Section(value, self.source, (*self.path, key))

    def as_list(self, key: str) -> list[object]:
        """Return the list under `key`. A lone value is a list of one, and a missing key of none."""
        return matrix.as_list(self.values.get(key, []))

    def text(self, key: str, default: str) -> str:
        """Read one line of text."""
        return words.read_line(self.values[key], self.where(key)) if key in self else default

    def flag(self, key: str, default: bool) -> bool:
        """Read true or false, with or without quotes."""
        typed = self.values.get(key, default)
        spelled = typed if isinstance(typed, str) else words.quote(typed)
        return words.choose(spelled, ("true", "false"), "value", self.where(key)) == "true"

    def number(self, key: str) -> Fraction | None:
        """Read an exact number, or return None if the key is missing."""
        return numbers.read_number(self.values[key], self.where(key)) if key in self else None

    def integer(self, key: str, low: int, high: int, default: int) -> int:
        """Read a whole number from `low` to `high`, both included."""
        return numbers.read_integer(self.values.get(key, default), low, high, self.where(key))
