"""The list of analyses, and jobs that are read with it."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from sweep.analysis.contents import Contents
from sweep.analysis.protocol import Analysis
from sweep.basins.analysis import Basins
from sweep.config.job import Job
from sweep.config.overrides import Overrides, overridden
from sweep.config.reader import resolve
from sweep.engine.reader import ResultFile
from sweep.inputs.files import parse_toml
from sweep.model.game.game import Game
from sweep.model.game.reader import parse_game
from sweep.payoffs.analysis import Payoffs
from sweep.population.analysis import Population
from sweep.stability.analysis import Stability

ANALYSES: tuple[type[Analysis], ...] = (
    Stability,
    Basins,
    Payoffs,
    Population,
)
"""In the order in which they are read, computed, written and reported."""


def job_of(
    config: Mapping[str, object] | str,
    source: str,
    folder: Path = Path(),
    game: Game | None = None,
    overrides: Overrides = (),
) -> Job:
    """From a config as a dict or as text. `game` stands in for the one of that name."""
    table = parse_toml(config, source) if isinstance(config, str) else config
    return resolve(overridden(table, overrides), source, folder, ANALYSES, game)


def stored_job(file: ResultFile, overrides: Overrides = ()) -> Job:
    if not {"config", "game"} <= set(file.tables):
        raise file.damaged("its config or game is missing")
    game = parse_game(file.tables["game"].item(), f"{file.path} (game)")
    job = job_of(file.tables["config"].item(), str(file.path), game=game, overrides=overrides)
    return replace(job, format_version=max(job.format_version, file.attributes["format_version"]))


def open_result(path: Path, tolerant: bool = False) -> Contents:
    """If `tolerant`, a dataset that fails its digest is noted and not refused."""
    file = ResultFile(path, tolerant)
    return Contents(file, stored_job(file))
