"""Random tables and machines for the slow solver, and the same as a user would type them."""

import itertools
import random
from fractions import Fraction as F

from tests.slow_machines import (
    ROUNDS_REMEMBERED,
    Machine,
    SettlesInSeveralWaysError,
    SlowMachines,
)
from tests.stability.test_kinds_of_play import POINTS, RandomGame

# Each length of play with each kind of error, ordered so that the first few differ in both.
PLAYS = [
    [{"rounds": 4}, {}, {"delta": "3/4"}][(n + n // 3) % 3] | {"epsilon": epsilon}
    for n, epsilon in enumerate(["1/10", "none", 0] * 3)
]


def random_entry(rng, actions):
    if rng.random() < 0.7:
        return rng.choice(actions)
    weights = [rng.randint(0, 2) for _ in actions]
    weights[rng.randrange(len(actions))] += 1
    return tuple(F(each, sum(weights)) for each in weights)


def random_table(rng, slow, kind, entry=random_entry):
    actions = slow.game.actions
    entries = [entry(rng, actions) for _ in slow.keys(kind)]
    if ROUNDS_REMEMBERED[kind] and rng.random() < 0.5:
        return slow.table(kind, entries, opening=entry(rng, actions))
    return slow.table(kind, entries, before=rng.choice(slow.states))


def random_machine(rng, slow, size, entry=random_entry):
    names = [f"q{n}" for n in range(size)]
    keys = rng.choice([slow.game.signals, slow.states])
    plays = {name: entry(rng, slow.game.actions) for name in names}
    moves = {name: {key: rng.choice(names) for key in keys} for name in names}
    return Machine(rng.choice(names), plays, moves)


def as_machine(slow, table):
    """Return an uninformed table as a machine with a state for each history."""
    histories = [table.start]
    for history, state in ((each, state) for each in histories for state in slow.states):
        if table.step(history, state) not in histories:
            histories.append(table.step(history, state))
    names = {history: f"q{n}" for n, history in enumerate(histories)}
    plays = {names[each]: table.entry(each, 0) for each in histories}
    moves = {names[h]: {s: names[table.step(h, s)] for s in slow.states} for h in histories}
    return Machine("q0", plays, moves)


def typed(slow, strategy, keyed=False):
    """Return a table or a machine as it stands in a config."""

    def entry(value):
        is_action = isinstance(value, str)
        return value if is_action else dict(zip(slow.game.actions, map(str, value), strict=True))

    def text(seen):
        return " ".join(map(text, seen)) if isinstance(seen, tuple) else str(seen)

    if isinstance(strategy, Machine):
        states = {
            name: {"play": entry(play), "next": {text(k): x for k, x in moves.items()}}
            for (name, play), moves in zip(
                strategy.plays.items(), strategy.moves.values(), strict=True
            )
        }
        return {"start": strategy.start, "states": states}
    table = {"class": strategy.kind, "then": list(map(entry, strategy.entries.values()))}
    if not strategy.length:
        return table
    if keyed and not strategy.informed:
        table["then"] = {text(k): entry(x) for (_, k), x in reversed(strategy.entries.items())}
    if strategy.opening is None:
        return table | {"before": text(strategy.before)}
    return table | {"opening": entry(strategy.opening)}


def listing(slow):
    """Return the keys of a config that list the solver's strategies as s0, s1 and so on."""
    names = {f"s{n}": typed(slow, each, n % 2) for n, each in enumerate(slow.strategies)}
    return {"strategies": list(names), "names": names}


def named_label(slow, point, go_on=False):
    return tuple([f"s{n}" for n in each] for each in slow.label_indices(point, go_on))


def solver(case, play, informed=True, notion="ess"):
    others = {"pays": case.pays, "moves": case.moves, "informed": informed}
    return SlowMachines(case.game, **play, **others, nash=notion == "nash")


def random_game(rng, play):
    """Return a game whose environments, if it has several, this kind of play allows."""
    may_vary = play != {"epsilon": "none"}
    while True:
        environments = rng.choice([1, 1, 2]) if may_vary else 1
        case = RandomGame(rng, rng.choice(["CD", "CD", "RPS"]), environments, rng.random() < 0.25)
        slow = solver(case, {"epsilon": "1/10"})
        if len(case.game.signals) > 1 and not slow.has_several_recurrent_classes:
            return case


def random_strategies(rng, case, slow):
    """Return tables of different classes, machines, and perhaps a table's twin, which ties."""
    sees_actions = case.game.signals == sorted(case.game.actions)
    kinds = [each for each in ROUNDS_REMEMBERED if sees_actions or "counting" not in each]
    kinds = [each for each in kinds if len(slow.keys(each)) <= 64]
    tables = [random_table(rng, slow, kind) for kind in rng.sample(kinds, rng.randint(1, 3))]
    machines = [random_machine(rng, slow, size) for size in rng.sample([2, 3, 4, 5], 2)]
    twins = [as_machine(slow, each) for each in tables[:1] if not each.informed]
    strategies = tables + machines + [x for x in twins if len(x.plays) < 20 and rng.random() < 0.4]
    rng.shuffle(strategies)
    return strategies


def random_list_job(seed, play, notion="ess"):
    """Return a game, a solver with a mixed list, the config without a grid, and the generator.

    The list is small enough for brute force, and has more than one label at `POINTS`.
    """
    rng = random.Random(seed)
    if "rounds" in play:
        play = play | {"rounds": rng.choice([1, 2, 3, 4, 7, 12, 33])}
    most_nodes = 20 if play["epsilon"] == 0 and "rounds" not in play else 64
    for attempt in itertools.count():
        if attempt % 20 == 0:  # a new game at every attempt would favour those with few states
            case, informed = random_game(rng, play), rng.random() < 0.6
        slow = solver(case, play, informed, notion)
        slow.strategies = random_strategies(rng, case, slow)
        noisy = solver(case, {"epsilon": "1/10"}, informed)
        pairs = itertools.combinations_with_replacement(slow.strategies, 2)
        is_small = all(len(noisy.chain(*pair)[0]) <= most_nodes for pair in pairs)
        if is_small and settles(slow) and len({str(named_label(slow, x)) for x in POINTS}) > 1:
            break
    config = {"game": case.config(), "informed": informed, "stability": notion}
    return case, slow, config | play | listing(slow), rng


def settles(slow):
    """Return whether every pair has a payoff."""
    try:
        slow.matrix()
    except SettlesInSeveralWaysError:
        return False
    return True
