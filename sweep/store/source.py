"""Where a job comes from: a config file, a dict, or an earlier result."""

import os
from collections.abc import Mapping
from pathlib import Path

from sweep.config.model import Job
from sweep.config.overrides import Overrides, overridden
from sweep.config.reader import resolve
from sweep.errors import InputError
from sweep.game.reader import parse_game
from sweep.inputs.files import parse_toml, read_text
from sweep.inputs.words import quoted
from sweep.store.reader import ResultFile, is_hdf5

PathLike = str | os.PathLike[str]
Config = PathLike | Mapping[str, object]


def as_path(given: object, what: str) -> Path:
    if not isinstance(given, str | os.PathLike) or "\0" in os.fsdecode(given):
        raise InputError(f"{what}: expected a path, found {quoted(given)}.")
    return Path(os.path.expanduser(given))  # Path's own raises for an unknown user.


def source_name(config: Config) -> str:
    """What error messages call a config."""
    return "config" if isinstance(config, Mapping) else str(as_path(config, "config"))


def read_job(config: Config, overrides: Overrides = ()) -> Job:
    if isinstance(config, Mapping):
        return resolve(overridden(config, overrides), source_name(config), Path())
    path = as_path(config, "config")
    if is_hdf5(path):
        return stored_job(ResultFile(path), overrides)
    content = parse_toml(read_text(path), str(path))
    return resolve(overridden(content, overrides), str(path), path.parent)


def stored_job(file: ResultFile, overrides: Overrides = ()) -> Job:
    source = str(file.path)
    if not {"config", "game"} <= set(file.tables):
        raise file.damaged("its config or game is missing")
    game = parse_game(file.tables["game"].item(), f"{source} (game)")
    content = parse_toml(file.tables["config"].item(), source)
    return resolve(overridden(content, overrides), source, Path(), game)
