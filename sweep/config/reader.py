"""Reading the keys of a config that describe the model: game, strategies, play and grid."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

from sweep.config import domain, near_misses, strategy_parameters
from sweep.config.axes import GridTable, read_grid
from sweep.config.job import GridVariable, Job, reserve
from sweep.config.names import Players
from sweep.config.players import read_players, says_one_shot
from sweep.errors import InputError
from sweep.grid import point_at
from sweep.inputs.section import Section
from sweep.model import checks
from sweep.model.game.expression import is_formula
from sweep.model.game.game import Game
from sweep.model.game.sources import given_game
from sweep.model.play import (
    ErrorRate,
    Play,
    Rounds,
    SpecialValue,
    read_delta,
    read_error_rate,
    read_rounds,
    refuse_two_lengths,
)
from sweep.model.rules import Rules, possible_environments
from sweep.model.strategies.listed import StrategyList
from sweep.model.strategies.sets import StrategyClass

MAX_LAYERS = 64

_MODEL_KEYS = (
    "game",
    "strategies",
    "epsilon",
    "grid",
    "names",
    "class",
    "delta",
    "rounds",
    "informed",
)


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
    "rounds": GridVariable(
        "rounds", "number of rounds", lambda value, where: Fraction(read_rounds(value, where)), None
    ),
}


def top_table(config: Mapping[str, object], source: str, other_keys: Sequence[str]) -> Section:
    """Return the top of a config with its keys spelled in the standard way, or refuse a key."""
    keys = [*_MODEL_KEYS, *other_keys]
    table = Section(config, source, is_file=True)
    near_misses.check_placement(table, keys)
    return table.with_checked_keys(keys)


def read_model(
    config: Section,
    folder: Path,
    variables: Mapping[str, GridVariable],
    game: Game | None = None,
    are_sampled: bool = False,
) -> Job:
    """Read the game, the grid, the kind of play and the strategies into a job without settings.

    `variables` are what [grid] may hold beside the game's parameters. If `game` is given, it is
    used in place of the game of that name. `are_sampled` is as in `read_players`.
    """
    named = config.required("game", '"prisoners-dilemma"')
    if game is None or not isinstance(named, str) or named != game.name:
        game = given_game(config, folder)
    near_misses.refuse_renamed_axes(config, game, variables)
    typed_grid = config.section("grid")
    game = strategy_parameters.with_strategy_parameters(game, config, typed_grid, variables)
    grid = read_grid(typed_grid, game, variables)
    epsilons, delta, rounds = _read_kind_of_play(config, game, grid)

    domain.check_expressions(game, grid.binding, grid.axes)
    transitions = grid.binding.table(game.transitions)
    vanishing = domain.check_transitions(game, transitions, grid.axes)
    if delta is SpecialValue.SWEPT:
        (delta_axis,) = (axis for axis in grid.axes if axis.name == "delta")
        if {0, 1} & set(delta_axis.listed):
            vanishing = "the list of delta holds 0 or 1 (try from 0.01 to 0.99)"

    is_endless = delta == 1 and rounds is None
    start_matters = not is_endless or SpecialValue.NONE in epsilons
    rules = Rules(game, possible_environments(game, transitions), start_matters)
    chance_binding = strategy_parameters.binding_of_chances(grid.binding, delta)
    players = read_players(config, rules, chance_binding, are_sampled)
    used = strategy_parameters.parameters_used(players.formulas, chance_binding)
    strategy_parameters.refuse_unused(game, used, typed_grid)
    domain.check_formulas(players.formulas_not_playing, chance_binding, grid.axes)
    vanishing_chance = domain.check_formulas(players.strategies.formulas, chance_binding, grid.axes)
    # With errors or a restart, play takes the same paths whatever the strategies' chances are.
    if (
        is_endless
        and {0, SpecialValue.NONE} & set(epsilons)
        and not players.strategies.have_one_node
    ):
        vanishing = vanishing_chance or vanishing
    if is_endless and start_matters and len(epsilons) > 1:
        _refuse_idle_openings(config, players)
    grid.binding.table(game.payoffs)  # which refuses too high a degree

    in_grid = [*game.parameters, *grid.binding.free, *grid.fixed_variables]
    tied_variables = {
        name: (typed, config.where("grid", name))
        for name, typed in grid.fixed_variables.items()
        if variables[name].may_be_tied and is_formula(typed)
    }
    job = Job(
        strategies=players.strategies,
        epsilons=epsilons,
        delta=delta,
        rounds=rounds,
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
        checks.check_play(at_corner, job.name_of, where)


def _refuse_idle_openings(config: Section, players: Players) -> None:
    """Refuse a class whose openings would count in one layer, and only make copies in others."""
    strategies = players.strategies
    parts = strategies.parts if isinstance(strategies, StrategyList) else [strategies]
    if any(isinstance(part, StrategyClass) and not part.have_one_node for part in parts):
        raise config.error(
            "epsilon",
            'in endless play, strategies have openings with "none", and none with errors. So a '
            'class would differ between the layers. Run a job of its own for "none".',
        )


def _read_kind_of_play(
    config: Section, game: Game, grid: GridTable
) -> tuple[tuple[ErrorRate, ...], Fraction | SpecialValue, Rounds]:
    """Read the error rates, delta and the rounds. Each may be at the top, or under [grid]."""
    swept = set(grid.binding.free) - set(game.parameters)
    if twice := (swept | set(grid.fixed_variables)) & set(config):
        raise config.error(
            min(twice), "is given under [grid] too. Remove one; with --set, give it null."
        )
    if "delta" in config:
        reserve(game, ["delta"], "discounting", config.where("delta"))
    if "rounds" in config:
        reserve(game, ["rounds"], "a fixed length", config.where("rounds"))
    if "epsilon" in swept:
        reserve(game, ["layer"], "epsilon as an axis", config.where("grid", "epsilon"))

    def table_with(name: str) -> Section:
        if name in grid.fixed_variables:
            return replace(config.section("grid"), values=grid.fixed_variables)
        return config

    def one_value(name: str) -> Fraction | SpecialValue | None:
        table = table_with(name)
        if name in swept or name not in table:
            return SpecialValue.SWEPT if name in swept else None
        if isinstance(table.values[name], Mapping | list | tuple):
            raise table.error(name, "takes one number here. To sweep it, put it under [grid].")
        return PLAY_VARIABLES[name].read(table.values[name], table.where(name))

    given_delta, length = one_value("delta"), one_value("rounds")
    delta = Fraction(1) if given_delta is None else given_delta
    rounds = int(length) if isinstance(length, Fraction) else length
    refuse_two_lengths(delta, rounds, config.where("rounds"))
    if "epsilon" in swept:
        return (SpecialValue.SWEPT,), delta, rounds
    default = "none" if says_one_shot(config) else 0
    return _listed_epsilons(table_with("epsilon"), default), delta, rounds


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
