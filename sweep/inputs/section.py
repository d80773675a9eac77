"""A TOML table that knows its place, so that every complaint names the file and the key."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction

from sweep.errors import InputError
from sweep.inputs import numbers, words


@dataclass(frozen=True)
class Section:
    values: Mapping[str, object]
    source: str
    path: tuple[str, ...] = ()
    is_file: bool = False

    def __contains__(self, key: str) -> bool:
        return key in self.values

    def __iter__(self) -> Iterator[str]:
        return iter(self.values)

    def where(self, *keys: str) -> str:
        dotted = ".".join(str(key)[:60] for key in (*self.path, *keys))
        return ": ".join(filter(None, [self.source, dotted]))

    def error(self, key: str | None, message: str) -> InputError:
        return InputError(f"{self.where() if key is None else self.where(key)}: {message}")

    def with_checked_keys(
        self, valid: Collection[str] | None = None, kind: str = "key"
    ) -> "Section":
        """This table with its keys tidied, and spelled as in `valid` if that is given."""
        values: dict[str, object] = {}
        for typed, value in self.values.items():
            if valid is None:
                key = words.read_line(typed, self.where(typed))
            else:
                key = words.choose(typed, valid, kind, self.where())
            if key in values:
                raise self.error(key, "is given twice. Remove one.")
            values[key] = value
        return replace(self, values=values)

    def required(self, key: str, example: str) -> object:
        if key not in self:
            place = " above the first [table]" if self.is_file else ""
            raise self.error(key, f"is missing. Add it{place}, as in {key} = {example}.")
        return self.values[key]

    def section(self, key: str) -> "Section":
        """The table under `key`; an empty one if there is none."""
        value = self.values.get(key, {})
        if not isinstance(value, Mapping):
            raise self.error(
                key, f"expected a table {{ key = value }}, found {words.quote(value)}."
            )
        return Section(value, self.source, (*self.path, key))

    def as_list(self, key: str) -> list[object]:
        """The list under `key`. A lone value counts as a list of one."""
        value = self.values.get(key, [])
        if hasattr(value, "tolist"):  # a NumPy array or scalar in a config given as a dict
            value = value.tolist()
        return list(value) if isinstance(value, list | tuple | range) else [value]

    def text(self, key: str, default: str) -> str:
        return words.read_line(self.values[key], self.where(key)) if key in self else default

    def flag(self, key: str, default: bool) -> bool:
        typed = self.values.get(key, default)
        spelled = typed if isinstance(typed, str) else words.quote(typed)
        return words.choose(spelled, ("true", "false"), "value", self.where(key)) == "true"

    def number(self, key: str) -> Fraction | None:
        return numbers.read_number(self.values[key], self.where(key)) if key in self else None

    def integer(self, key: str, low: int, high: int, default: int) -> int:
        return numbers.read_integer(self.values.get(key, default), low, high, self.where(key))
