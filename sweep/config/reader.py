"""Checking a config and resolving it into a Job."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

from sweep.config import domain
from sweep.config.axes import Grid, read_grid
from sweep.config.job import GridVariable, Job, reserve
from sweep.config.players import read_players
from sweep.errors import InputError
from sweep.grid import point_at
from sweep.inputs.section import Section
from sweep.model.game.game import Game
from sweep.model.game.reader import given_game
from sweep.model.play import ErrorRate, Play, SpecialValue, read_delta, read_error_rate

MAX_LAYERS = 64

_MODEL_KEYS = ("game", "strategies", "epsilon", "grid", "names", "class", "delta", "informed")


def _positive_rate(value: object, where: str) -> Fraction:
    rate = read_error_rate(value, where)
    if isinstance(rate, SpecialValue) or rate == 0:
        raise InputError(
            f'{where}: an axis holds positive error rates only. For 0 or "none", make layers: '
            "list the error rates above the first [table], as in epsilon = [0, 0.01, 0.05]."
        )
    return rate


PLAY_VARIABLES = {
    "epsilon": GridVariable("epsilon", "error rate", _positive_rate, (Fraction(0), Fraction(1, 2))),
    "delta": GridVariable(
        "delta", "chance of another round", read_delta, (Fraction(0), Fraction(1))
    ),
}


def top_table(config: Mapping[str, object], source: str, other_keys: Sequence[str]) -> Section:
    """Return the top of a config with its keys spelled in the standard way, or refuse a key."""
    keys = [*_MODEL_KEYS, *other_keys]
    file = Section(config, source, is_file=True)
    _check_placement(file, keys)
    return file.with_checked_keys(keys)


def read_model(
    file: Section, folder: Path, variables: Mapping[str, GridVariable], game: Game | None = None
) -> Job:
    """Read the game, the strategies, the kind of play and the grid into a job without settings.

    `variables` are what [grid] may hold beside the game's parameters. If `game` is given, it is
    used in place of the game of that name.
    """
    named = file.required("game", '"crowdsourcing"')
    if game is None or named != game.name:
        game = given_game(file, folder)
    grid = read_grid(file.section("grid"), game, variables)
    job = _model(file, game, grid)
    pinned = {
        name: variables[name].read(typed, file.where("grid", name))
        for name, typed in grid.pinned.items()
        if name not in PLAY_VARIABLES
    }
    in_grid = {name: f"grid.{name}" for name in (*game.parameters, *job.swept, *grid.pinned)}
    return replace(
        job, fixed_variables=pinned, config_keys={k: x.key for k, x in variables.items()} | in_grid
    )


def _check_placement(file: Section, keys: Sequence[str]) -> None:
    """Name the mistakes that would otherwise pass for an unknown key."""
    if ("choices" in file or "actions" in file) and "game" not in file:
        raise file.error(
            None,
            'this is a game file. Name it in a config, as in game = "its path", or put its keys '
            "under [game].",
        )
    for key in file.section("grid"):
        if key in file and key not in keys:
            raise file.error(key, f"a parameter goes under [grid]; with --set, write grid.{key}.")
    game = file.values.get("game")
    for key in set(game if isinstance(game, Mapping) else ()) & set(keys) - {"payoffs"}:
        raise file.section("game").error(key, "is a key of the job. Move it above [game].")


def _model(file: Section, game: Game, grid: Grid) -> Job:
    """The job before any analysis has read its keys."""
    own = {*grid.pinned, *grid.binding.free} - set(game.parameters)
    for name in own & set(file):
        raise file.error(name, "stands under [grid] too. Remove one; with --set, give it null.")
    if "delta" in file:
        reserve(game, ["delta"], "discounting", file.where("delta"))
    if "epsilon" in grid.binding.free:
        reserve(game, ["layer"], "epsilon as an axis", file.where("grid", "epsilon"))

    def holder(name: str) -> Section:
        return replace(file.section("grid"), values=grid.pinned) if name in own else file

    delta: Fraction | SpecialValue = SpecialValue.SWEPT
    if "delta" not in own or "delta" in grid.pinned:
        if isinstance(typed := holder("delta").values.get("delta", 1), Mapping | list | tuple):
            raise file.error("delta", "takes one number here. To sweep it, put it under [grid].")
        delta = read_delta(typed, holder("delta").where("delta"))
    swept = "epsilon" in grid.binding.free
    epsilons = (SpecialValue.SWEPT,) if swept else _epsilons(holder("epsilon"))
    domain.check_expressions(game, grid.binding, grid.axes)
    transitions = grid.binding.table(game.transitions)
    vanishing = domain.check_transitions(game, transitions, grid.axes)
    for axis in grid.axes:
        if delta is SpecialValue.SWEPT and axis.name == "delta" and {0, 1} & set(axis.listed):
            vanishing = "the list of delta holds 0 or 1"
    strategies, names, left_out = read_players(file, game, transitions, discounted=delta != 1)
    job = Job(strategies, epsilons, delta, grid.axes, grid.binding, names, grid.labels, file.source)
    grid.binding.table(game.payoffs)  # which refuses too high a degree
    for epsilon in epsilons:
        check_play(job, job.play_with(epsilon), file.where("epsilon"))
    return replace(job, not_playing=left_out, vanishing_probability=vanishing)


def check_play(job: Job, play: Play, where: str) -> None:
    """Refuse a kind of play that cannot be solved at the corners of the grid."""
    corners = itertools.product(*((0, axis.points - 1) for axis in job.axes))
    for each in {play.at(point_at(job.axes, corner)) for corner in corners}:
        each.check(where)


def _epsilons(holder: Section) -> tuple[ErrorRate, ...]:
    if isinstance(holder.values.get("epsilon"), Mapping):
        raise holder.error(
            "epsilon",
            "takes no range here. To sweep it, put it under [grid]; for layers, list the rates, as "
            "in epsilon = [0, 0.01, 0.05].",
        )
    listed = holder.as_list("epsilon") if "epsilon" in holder else [0]
    if not 0 < len(listed) <= MAX_LAYERS:
        raise holder.error("epsilon", f"lists {len(listed):,} rates; give 1 to {MAX_LAYERS}.")
    rates = tuple(read_error_rate(rate, holder.where("epsilon")) for rate in listed)
    if len({float(rate) if isinstance(rate, Fraction) else rate for rate in rates}) < len(rates):
        raise holder.error(
            "epsilon", "lists a rate twice, or two that agree to 16 digits. Remove one."
        )
    return rates
