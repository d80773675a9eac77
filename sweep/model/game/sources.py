"""Where a game comes from: a bundled name, a file, a table in a config, or a matrix."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from numpy.typing import ArrayLike

from sweep.errors import InputError
from sweep.inputs import matrix, warnings, words
from sweep.inputs.files import parse_toml, read_text, toml_suffix_hint
from sweep.inputs.matrix_files import read_matrix_file
from sweep.inputs.section import Section
from sweep.model.game.game import Game
from sweep.model.game.reader import read_game

FIRST_BUNDLED_GAMES = ("crowdsourcing", "crowdsourcing-value", "donation", "two-by-two")
"""These names always mean the bundled game. A user's file wins over any other bundled game of its
name, so that bundling a new game never changes what an existing config means."""

GameLike = Game | str | os.PathLike[str] | Mapping[str, object] | ArrayLike

_BUNDLED = Path(__file__).parent / "bundled"


@warnings.shown()
def load_game(game: GameLike) -> Game:
    """Read a game by its bundled name or the path of its file, or from a dict or a matrix.

    A file holds TOML, a table in CSV, or a game of Gambit's. A matrix is a list of rows, an array
    or a DataFrame, with the player's own action in the rows.
    """
    return given_game(Section({"game": game}, ""), Path())


def given_game(parent: Section, folder: Path) -> Game:
    """Return the game under the key `game`. A path counts from `folder`."""
    game, where = parent.values["game"], parent.where("game")
    name = Path(parent.source).stem if parent.source.lower().endswith(".toml") else "game"
    if isinstance(game, Game):
        return game
    if isinstance(game, Mapping):
        return _read_table(parent.section("game"), name, folder)
    if isinstance(game, str | os.PathLike):
        return _find(os.fspath(game), folder, where)
    if matrix.is_matrix(game):
        typed = (
            matrix.of_frame(game, where) if matrix.is_frame(game) else matrix.of_rows(game, where)
        )
        return read_game(Section({"payoffs": typed}, parent.source, ("game",)), name)
    found = words.quote(game)
    raise parent.error("game", f"expected a name, a path, a table or a matrix, found {found}.")


def parse_game(content: str, source: str, folder: Path = Path()) -> Game:
    """Read the text of a game file, which error messages call `source`."""
    table = Section(parse_toml(content, source), source, is_file=True)
    return _read_table(table, Path(source).stem, folder)


def _read_table(table: Section, default_name: str, folder: Path) -> Game:
    """Read a game's table, whose `payoffs` may be the path of a file with their matrix."""
    key = words.match("payoffs", [key for key in table if isinstance(key, str)]) or ""
    if isinstance(typed := table.values.get(key), str | os.PathLike):
        path = _existing_file(os.fspath(typed), folder)
        payoffs = read_matrix_file(path) if path else None
        if payoffs is None:
            raise table.error(
                key,
                f"there is no .csv or .nfg file {words.quote(os.fspath(typed))}. Give its path, "
                "or a matrix such as [[3, 0], [5, 1]].",
            )
        table = replace(table, values={**table.values, key: payoffs})
    return read_game(table, default_name)


def _find(name: str, folder: Path, where: str) -> Game:
    """Read the bundled game of that name, or else the file at that path from `folder`."""
    bundled = sorted(path.stem for path in _BUNDLED.glob("*.toml"))
    found = words.match(name, bundled)
    if found in FIRST_BUNDLED_GAMES or (found and not os.path.isfile(folder / name.strip())):
        game = _read_file(_BUNDLED / f"{found}.toml")
        return replace(game, origin=game.origin._replace(bundled=found))
    if path := _existing_file(name, folder):
        return _read_file(path)
    missing = folder / os.path.expanduser(name.strip())
    remedy = toml_suffix_hint(missing) or words.suggest(name, bundled)
    if missing.suffix:
        remedy = (
            toml_suffix_hint(missing) or "Check the path, which counts from the config's folder."
        )
    raise InputError(
        f"{where}: {words.quote(name)} is neither a bundled game nor a file (looked for "
        f"{str(missing)[:300]}). {remedy}"
    )


def _existing_file(name: str, folder: Path) -> Path | None:
    # A config written on Windows may spell its path with backslashes.
    spellings = (name.strip(), name.strip().replace("\\", "/"))
    paths = (folder / os.path.expanduser(spelling) for spelling in spellings)
    return next(filter(os.path.isfile, paths), None)


def _read_file(path: Path) -> Game:
    if payoffs := read_matrix_file(path):
        return read_game(Section({"payoffs": payoffs}, str(path)), path.stem)
    return parse_game(read_text(path), str(path), path.parent)
