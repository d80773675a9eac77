"""`sweep.pair_payoffs`: the payoffs of pairs without a job, on one device."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from pathlib import Path

from sweep.config import domain
from sweep.config.axes import parameter_value
from sweep.config.players import read_players, says_one_shot
from sweep.errors import InputError
from sweep.inputs import warnings
from sweep.inputs.section import Section
from sweep.model.game.game import Game
from sweep.model.game.sources import GameLike, given_game
from sweep.model.game.table import ParameterBinding
from sweep.model.play import Play, SpecialValue, read_delta, read_error_rate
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
) -> PairPayoffs:
    """Return the payoff per round of every focal strategy against every opponent, in float64.

    `strategies` names a class, or lists strategies of `class_`. `epsilon` = 0 is the limit of rare
    errors. `focal` and `opponents` take subsets, as indices or as actions. `fixed` fills in some
    parameters, and must give those that the probabilities of the next environment depend on.
    """
    typed = {"game": game, "strategies": strategies, "informed": informed, "fixed": fixed or {}}
    if class_ is not None:
        typed["class"] = class_
    config = Section(typed, "")
    stage_game = given_game(config, Path())
    values = _read_fixed(config.section("fixed"), stage_game)
    transitions = ParameterBinding(stage_game.parameters, (), values).table(stage_game.transitions)
    domain.check_transitions(stage_game, transitions, ())
    discount = read_delta(delta, "delta")
    players = read_players(config, stage_game, transitions, discounted=discount < 1)
    rate = read_error_rate(epsilon, "epsilon")
    if rate == 0 and says_one_shot(config):  # the limit has the same payoffs
        rate = SpecialValue.NONE
    play = Play(players.strategies, rate, discount, transitions)
    play.check("epsilon")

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
