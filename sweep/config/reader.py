"""Reading the keys of a config that describe the model: game, strategies, play and grid."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

from sweep.config import domain, near_misses
from sweep.config.axes import GridTable, is_tied, read_grid
from sweep.config.job import GridVariable, Job, reserve
from sweep.config.players import read_players, says_one_shot
from sweep.errors import InputError
from sweep.grid import point_at
from sweep.inputs.section import Section
from sweep.model.game.game import Game
from sweep.model.game.sources import given_game
from sweep.model.play import ErrorRate, Play, SpecialValue, read_delta, read_error_rate

MAX_LAYERS = 64

_MODEL_KEYS = ("game", "strategies", "epsilon", "grid", "names", "class", "delta", "informed")


def _positive_rate(value: object, where: str) -> Fraction:
    rate = read_error_rate(value, where)
    if isinstance(rate, SpecialValue) or rate == 0:
        raise InputError(
            f'{where}: an axis holds positive error rates only. For 0 or "none", list the error '
            "rates above the first [table], as in epsilon = [0, 0.01, 0.05]."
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
    table = Section(config, source, is_file=True)
    near_misses.check_placement(table, keys)
    return table.with_checked_keys(keys)


def read_model(
    config: Section, folder: Path, variables: Mapping[str, GridVariable], game: Game | None = None
) -> Job:
    """Read the game, the grid, the kind of play and the strategies into a job without settings.

    `variables` are what [grid] may hold beside the game's parameters. If `game` is given, it is
    used in place of the game of that name.
    """
    named = config.required("game", '"prisoners-dilemma"')
    if game is None or not isinstance(named, str) or named != game.name:
        game = given_game(config, folder)
    near_misses.refuse_renamed_axes(config, game, variables)
    grid = read_grid(config.section("grid"), game, variables)
    delta, epsilons = _read_delta_and_epsilons(config, game, grid)

    domain.check_expressions(game, grid.binding, grid.axes)
    transitions = grid.binding.table(game.transitions)
    vanishing = domain.check_transitions(game, transitions, grid.axes)
    if delta is SpecialValue.SWEPT:
        (delta_axis,) = (axis for axis in grid.axes if axis.name == "delta")
        if {0, 1} & set(delta_axis.listed):
            vanishing = "the list of delta holds 0 or 1 (try from 0.01 to 0.99)"
    players = read_players(config, game, transitions, discounted=delta != 1)
    grid.binding.table(game.payoffs)  # which refuses too high a degree

    in_grid = [*game.parameters, *grid.binding.free, *grid.fixed_variables]
    tied_variables = {
        name: (typed, config.where("grid", name))
        for name, typed in grid.fixed_variables.items()
        if variables[name].may_be_tied and is_tied(typed)
    }
    job = Job(
        strategies=players.strategies,
        epsilons=epsilons,
        delta=delta,
        axes=grid.axes,
        binding=grid.binding,
        names=players.names,
        labels=grid.labels,
        source=config.source,
        not_playing=players.not_playing,
        fixed_variables={
            name: variables[name].read(typed, config.where("grid", name))
            for name, typed in grid.fixed_variables.items()
            if name not in PLAY_VARIABLES and name not in tied_variables
        },
        tied_variables=tied_variables,
        config_keys={name: variable.key for name, variable in variables.items()}
        | {name: f"grid.{name}" for name in in_grid},
        vanishing_probability=vanishing,
    )
    for epsilon in epsilons:
        check_play(job, job.play_with(epsilon), config.where("epsilon"))
    return job


def check_play(job: Job, play: Play, where: str) -> None:
    """Refuse a kind of play that cannot be solved at the corners of the grid."""
    corners = itertools.product(*((0, axis.points - 1) for axis in job.axes))
    for at_corner in {play.at(point_at(job.axes, corner)) for corner in corners}:
        at_corner.check(where)


def _read_delta_and_epsilons(
    config: Section, game: Game, grid: GridTable
) -> tuple[Fraction | SpecialValue, tuple[ErrorRate, ...]]:
    """Each of the two may be given at the top of the config, or fixed or swept under [grid]."""
    swept = set(grid.binding.free) - set(game.parameters)
    if twice := (swept | set(grid.fixed_variables)) & set(config):
        raise config.error(
            min(twice), "is given under [grid] too. Remove one; with --set, give it null."
        )
    if "delta" in config:
        reserve(game, ["delta"], "discounting", config.where("delta"))
    if "epsilon" in swept:
        reserve(game, ["layer"], "epsilon as an axis", config.where("grid", "epsilon"))

    def table_with(name: str) -> Section:
        if name in grid.fixed_variables:
            return replace(config.section("grid"), values=grid.fixed_variables)
        return config

    delta = SpecialValue.SWEPT if "delta" in swept else _fixed_delta(table_with("delta"))
    if "epsilon" in swept:
        return delta, (SpecialValue.SWEPT,)
    default = "none" if says_one_shot(config) else 0
    return delta, _listed_epsilons(table_with("epsilon"), default)


def _fixed_delta(table: Section) -> Fraction:
    typed = table.values.get("delta", 1)
    if isinstance(typed, Mapping | list | tuple):
        raise table.error("delta", "takes one number here. To sweep it, put it under [grid].")
    return read_delta(typed, table.where("delta"))


def _listed_epsilons(table: Section, default: object) -> tuple[ErrorRate, ...]:
    if isinstance(table.values.get("epsilon"), Mapping):
        raise table.error(
            "epsilon",
            "takes no range here. To sweep it, put it under [grid]; for one map at each of a few "
            "rates, list them, as in epsilon = [0, 0.01, 0.05].",
        )
    listed = table.as_list("epsilon") if "epsilon" in table else [default]
    if not 0 < len(listed) <= MAX_LAYERS:
        raise table.error("epsilon", f"lists {len(listed):,} rates; give 1 to {MAX_LAYERS}.")
    rates = tuple(read_error_rate(rate, table.where("epsilon")) for rate in listed)
    if len({float(rate) if isinstance(rate, Fraction) else rate for rate in rates}) < len(rates):
        raise table.error(
            "epsilon", "lists a rate twice, or two that agree to 16 digits. Remove one."
        )
    return rates
