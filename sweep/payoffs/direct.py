"""`sweep.pair_payoffs`: the payoffs of pairs without a job, on one device."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

from sweep.config import domain, strategy_parameters
from sweep.config.axes import parameter_value
from sweep.config.names import Players
from sweep.config.players import read_players, says_one_shot
from sweep.errors import InputError
from sweep.inputs import warnings
from sweep.inputs.section import Section
from sweep.model import checks
from sweep.model.game.game import Game
from sweep.model.game.sources import GameLike, given_game
from sweep.model.game.table import ParameterBinding
from sweep.model.play import (
    Play,
    SpecialValue,
    read_delta,
    read_error_rate,
    read_rounds,
    refuse_two_lengths,
)
from sweep.model.rules import Rules, possible_environments
from sweep.payoffs.pairs import PairPayoffs, Subset, check_tensor, read_subset


@warnings.shown()
def pair_payoffs(
    game: GameLike,
    strategies: str | Sequence[object],
    epsilon: object = 0,
    *,
    focal: Subset = None,
    opponents: Subset = None,
    device: str = "auto",
    delta: object = 1,
    informed: bool = True,
    class_: str | None = None,
    fixed: Mapping[str, object] | None = None,
    rounds: object = None,
) -> PairPayoffs:
    """Return the payoff per round of every focal strategy against every opponent, in float64.

    `strategies` names a class, or lists strategies of `class_`. `epsilon` = 0 is the limit of rare
    errors. `focal` and `opponents` take subsets, as indices or as actions. `fixed` fills in some
    parameters, and must give those that any chances depend on: of the next environment, or of a
    strategy. `rounds` is a fixed length, in place of `delta`.
    """
    typed = {"game": game, "strategies": strategies, "informed": informed, "fixed": fixed or {}}
    if class_ is not None:
        typed["class"] = class_
    config = Section(typed, "")
    given = config.section("fixed")
    stage_game = given_game(config, Path())
    stage_game = strategy_parameters.with_strategy_parameters(stage_game, config, given, ["delta"])
    values = _read_fixed(given, stage_game)
    transitions = ParameterBinding(stage_game.parameters, (), values).table(stage_game.transitions)
    domain.check_transitions(stage_game, transitions, ())
    discount, rate = read_delta(delta, "delta"), read_error_rate(epsilon, "epsilon")
    length = None if rounds is None else read_rounds(rounds, "rounds")
    refuse_two_lengths(discount, length, "rounds")
    if rate == 0 and says_one_shot(config) and not stage_game.environments:
        rate = SpecialValue.NONE  # which has the same payoffs as the limit
    start_matters = discount < 1 or length is not None or rate is SpecialValue.NONE
    rules = Rules(stage_game, possible_environments(stage_game, transitions), start_matters)
    players = _read_players(config, rules, values, discount)
    play = Play(players.strategies, rate, discount, transitions, length)
    checks.check_play(play, players.name_of, "epsilon")

    rows = read_subset(players.strategies, players.names, focal, "focal")
    columns = read_subset(players.strategies, players.names, opponents, "opponents")
    free = tuple(name for name in stage_game.parameters if name not in values)
    stage_payoffs = ParameterBinding(stage_game.parameters, free, values).table(stage_game.payoffs)
    check_tensor(stage_payoffs, len(rows), len(columns), "pair_payoffs")

    # JAX is imported only now, so that a refusal is quick.
    import jax

    from sweep.engine.devices import find_devices
    from sweep.model.markov.float_chains import FloatChains

    with jax.default_device(find_devices(device)[0]):
        chains = FloatChains(play)
        tensor = chains.tensor(chains.rewards(stage_payoffs.coefficients), rows, columns)
    return PairPayoffs(tensor, stage_payoffs, play, players.names, (rows, columns))


def _read_players(
    config: Section, rules: Rules, values: Mapping[str, Fraction], delta: Fraction
) -> Players:
    """Read the strategies, whose chances may use only delta and the parameters that are fixed."""
    game = rules.game
    free = tuple(name for name in game.parameters if name not in values)
    binding = ParameterBinding(game.parameters, free, values)
    binding = strategy_parameters.binding_of_chances(binding, delta)
    players = read_players(config, rules, binding)
    used = strategy_parameters.parameters_used(players.formulas, binding)
    if missing := used & set(free):
        name = min(missing)
        raise InputError(
            f"fixed: a strategy's chance depends on {name}, so payoffs are not polynomials in it. "
            f'Give its value, as in fixed={{"{name}": 3}}.'
        )
    strategy_parameters.refuse_unused(game, used, config.section("fixed"))
    if players.formulas:  # They must now be read as functions of no variable at all.
        binding = replace(binding, free=())
        players = read_players(config, rules, binding)
        domain.check_formulas(players.formulas, binding, ())
    return players


def _read_fixed(table: Section, game: Game) -> dict[str, Fraction]:
    table = table.with_checked_keys(game.parameters, "parameter")
    values = {
        name: parameter_value(game, name, typed, table.where(name))
        for name, typed in table.values.items()
    }
    needed = {game.parameters[n] for each in game.transitions for n in each.parameters_used}
    values = {name: value for name, value in game.defaults.items() if name in needed} | values
    if missing := needed - set(values):
        name = min(missing)
        raise InputError(
            f"fixed: the game's transitions depend on {name}, so its payoffs are not polynomials "
            f'in it. Give its value, as in fixed={{"{name}": 0.5}}.'
        )
    return values
