"""Changes to a config from `--set KEY=VALUE`."""

import re
from collections.abc import Iterable, Mapping

from sweep.errors import InputError
from sweep.inputs import words
from sweep.inputs.files import MAX_NESTING, parse_toml

Overrides = Mapping[str, object] | Iterable[str]


def assignments(given: Overrides, option: str) -> list[tuple[str, object]]:
    """Return (key, value) pairs, from a mapping or from texts of the form KEY=VALUE."""
    if isinstance(given, Mapping):
        return [(str(key), value) for key, value in given.items()]
    pairs = []
    for typed in [given] if isinstance(given, str) else given:
        key, equals, value = str(typed).partition("=")
        if not equals or not key.strip():
            raise InputError(f"{option}: expected KEY=VALUE, found {words.quote(typed)}.")
        pairs.append((key.strip(), _read_value(value.strip(), f"{option} {key}")))
    return pairs


def overridden(config: Mapping[str, object], overrides: Overrides) -> Mapping[str, object]:
    """Return a copy of `config` with each dotted key set, or removed if its value is None."""
    for key, value in assignments(overrides, "--set"):
        path = [part.strip().strip("\"'") for part in re.findall(r"\"[^\"]*\"|'[^']*'|[^.]+", key)]
        if not 0 < len(path) <= MAX_NESTING:
            raise InputError(f"--set: {words.quote(key)} is not a key such as grid.d.points.")
        if isinstance(value, str) and not value:
            raise InputError(f"--set {key}: the value is empty. To remove the key, give it null.")
        config = _with_key_set(config, path, value, key)
    return config


def _read_value(typed: str, where: str) -> object:
    """Lists, tables and quoted text are TOML. The rest stays text, which may spell a number."""
    if typed == "null":
        return None
    if typed.startswith(("[", "{", '"', "'")):
        return parse_toml(f"value = {typed}", where)["value"]
    return typed


def _with_key_set(
    table: Mapping[str, object], path: list[str], value: object, dotted: str
) -> dict[str, object]:
    existing = [key for key in table if isinstance(key, str)]
    key = words.match(path[0], existing) or path[0]
    if value is None and key not in table:
        raise InputError(
            f"--set {dotted}: there is no {words.quote(key)} to remove. "
            f"{words.suggest(key, existing)}"
        )
    if len(path) > 1:
        inner = table.get(key)
        value = _with_key_set(inner if isinstance(inner, Mapping) else {}, path[1:], value, dotted)
    changed = {**table, key: value}
    if value is None:
        del changed[key]
    return changed
