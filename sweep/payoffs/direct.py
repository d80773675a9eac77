"""Pair payoffs without a job, on one device."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from sweep.config import domain
from sweep.config.axes import parameter_value
from sweep.config.players import read_players
from sweep.errors import InputError
from sweep.inputs.section import Section
from sweep.model.game.reader import GameLike, given_game
from sweep.model.game.table import ParameterBinding
from sweep.model.play import Play, read_delta, read_error_rate
from sweep.payoffs.pairs import PairPayoffs, Subset, check_tensor, subset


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
    """The payoff per round of every focal strategy against every opponent, in float64.

    `strategies` names a class, or lists strategies of `class_`. `epsilon` = 0 is the limit of rare
    errors. `focal` and `opponents` take subsets, as indices or as actions. `fixed` fills in some
    parameters, and must give those that the chances of transitions use.
    """
    given = {"game": game, "strategies": strategies, "informed": informed, "fixed": fixed or {}}
    keys = Section(given | ({} if class_ is None else {"class": class_}), "")
    read = given_game(keys, Path())
    typed = keys.section("fixed").with_checked_keys(read.parameters, "parameter")
    values = {
        name: parameter_value(read, name, typed.values[name], typed.where(name)) for name in typed
    }
    used = {read.parameters[place] for each in read.transitions for place in each.uses}
    for name in sorted(used - set(values)):
        raise InputError(
            f"fixed: the game's transitions depend on {name}, so its payoffs are no polynomial in "
            f'it. Give its value, as in fixed={{"{name}": 0.5}}.'
        )
    transitions = ParameterBinding(read.parameters, (), values).table(read.transitions)
    domain.check_transitions(read, transitions, ())
    length = read_delta(delta, "delta")
    chosen, names, _ = read_players(keys, read, transitions, discounted=length < 1)
    play = Play(chosen, read_error_rate(epsilon, "epsilon"), length, transitions)
    play.check("epsilon")
    rows, columns = (
        subset(chosen, names, focal, "focal"),
        subset(chosen, names, opponents, "opponents"),
    )
    free = tuple(name for name in read.parameters if name not in values)
    table = ParameterBinding(read.parameters, free, values).table(read.payoffs)
    check_tensor(table, len(rows), len(columns), "pair_payoffs")

    import jax

    from sweep.engine.devices import find_devices
    from sweep.model.markov.float_chains import FloatChains

    with jax.default_device(find_devices(device)[0]):
        chains = FloatChains(play)
        tensor = chains.tensor(chains.rewards(table.coefficients), rows, columns)
    return PairPayoffs(tensor, table, play, names, (rows, columns))
