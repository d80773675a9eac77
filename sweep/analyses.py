"""The list of analyses, and reading a job or a result with all of them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from sweep import formats
from sweep.analysis.protocol import Analysis
from sweep.analysis.reporter import Reporter
from sweep.basins.analysis import Basins
from sweep.config import reader
from sweep.config.job import GridVariable, Job
from sweep.config.overrides import Overrides, overridden
from sweep.config.stored import config_text
from sweep.engine.reader import ResultFile
from sweep.inputs import warnings
from sweep.inputs.files import parse_toml
from sweep.inputs.section import Section
from sweep.model.game.game import Game
from sweep.model.game.sources import parse_game
from sweep.payoffs.analysis import Payoffs
from sweep.population.analysis import Population
from sweep.population.settings import is_simulation
from sweep.reporting.contents import Contents, Picked
from sweep.stability.analysis import Stability
from sweep.stability.skipped import SkippedStability

AnyAnalysis = Analysis[Any]

ANALYSES: tuple[type[AnyAnalysis], ...] = (Stability, SkippedStability, Basins, Payoffs, Population)
"""They are read, computed, written and reported in this order."""


def analyses_of(job: Job) -> list[AnyAnalysis]:
    """Return the analyses that a job asks for."""
    return [
        kind(job, settings)
        for kind in ANALYSES
        if (settings := job.find(kind.settings_type)) is not None
    ]


def reporters_of(contents: Contents) -> list[Reporter]:
    """Return a reporter for each analysis of a result."""
    return [analysis.reporter(contents) for analysis in analyses_of(contents.job)]


def summary_of(contents: Contents) -> str:
    """Return a few words on what each analysis found. It is empty if none has any."""
    summaries = (reporter.summary() for reporter in reporters_of(contents))
    return "; ".join(filter(None, summaries))


def picked_strategies(job: Job, typed: str | Sequence[str] | None) -> Picked:
    """Return what --strategy picks, given as one strategy, several, or None for all."""
    strategies = [typed] if isinstance(typed, str | int) else typed or ()
    any_will_do = any(analysis.describes_unstable_strategies for analysis in analyses_of(job))
    return Picked(tuple(strategies), must_be_stable=not any_will_do)


def grid_variables(kinds: Sequence[AnyAnalysis | type[AnyAnalysis]]) -> dict[str, GridVariable]:
    """Return what [grid] may hold beside the game's parameters, in a job with these analyses."""
    variables = dict(reader.PLAY_VARIABLES)
    for kind in kinds:
        variables |= kind.variables
    return variables


def job_of(
    config: Mapping[str, object] | str,
    source: str,
    folder: Path = Path(),
    game: Game | None = None,
    overrides: Overrides = (),
) -> Job:
    """Check a config, given as a dict or as TOML text, and return its job.

    Error messages call the config `source`, and the path of a game file counts from `folder`. A
    result file brings its own `game`, which is used in place of the one that the config names.
    """
    typed = overridden(parse_toml(config, source) if isinstance(config, str) else config, overrides)
    table = reader.top_table(typed, source, [key for kind in ANALYSES for key in kind.keys])
    job = reader.read_model(table, folder, grid_variables(ANALYSES), game, is_simulation(table))
    for kind in ANALYSES:
        settings = kind.read(table, job)
        if settings is None:
            _refuse_unused_variables(kind, table, job)
        else:
            job = replace(job, settings=(*job.settings, settings))

    analysis_keys: dict[str, object] = {}
    for analysis in analyses_of(job):
        analysis_keys |= analysis.config()
    return replace(
        job,
        text=config_text(job, analysis_keys),
        format_version=formats.format_version(table, job),
    )


def _refuse_unused_variables(absent: type[AnyAnalysis], table: Section, job: Job) -> None:
    """Refuse a variable under [grid] that belongs to an analysis which the job lacks."""
    if unused := job.grid_variables & set(absent.variables):
        raise table.section("grid").error(
            min(unused), f"only [{absent.keys[0]}] uses it. Add that table, or remove this key."
        )


def stored_job(file: ResultFile, overrides: Overrides = ()) -> Job:
    """Return the job that a result file holds, with some of its keys changed."""
    if not {"config", "game"} <= set(file.tables):
        raise file.damage_error("its config or game is missing")
    with warnings.silenced():
        game = parse_game(file.tables["game"].item(), f"{file.path} (game)")
    with warnings.shown() if overrides else warnings.silenced():
        job = job_of(file.tables["config"].item(), str(file.path), game=game, overrides=overrides)
    # The stored config is spelled in a standard way, which may hide what called for a later format.
    return replace(job, format_version=max(job.format_version, file.attributes["format_version"]))


def open_result(path: Path, tolerant: bool = False) -> Contents:
    """Open a result file. If `tolerant`, a dataset that fails its digest is noted, not refused."""
    file = ResultFile(path, tolerant)
    return Contents(file, stored_job(file))
