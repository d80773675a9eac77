"""The mutants that a resident must meet one by one, where one-action losses settle nothing."""

from collections.abc import Iterator

from sweep.model.strategies.sets import StrategyClass
from sweep.stability.search.conditions import EssConditions


def rivals(contest: EssConditions, resident: int) -> Iterator[int]:
    """Mutants that between them decide whether the resident stands. Likely invaders come first."""
    strategies = contest.strategies
    if isinstance(strategies, StrategyClass):
        yield from strategies.neighbours(resident).tolist()
        if contest.nash and not contest.play.visits_every_node:
            yield from _behaviours(contest, strategies, resident)
            return
    yield from (mutant for mutant in range(strategies.size) if mutant != resident)


def _behaviours(contest: EssConditions, strategies: StrategyClass, resident: int) -> Iterator[int]:
    """One mutant for each way to play against the resident.

    Without errors most nodes are never reached, and a mutant's actions there do not change what
    it earns against the resident. They do matter for the second condition.
    """
    state_space, exits, actions = (
        strategies.state_space,
        contest.exact.successors,
        len(strategies.game.actions),
    )
    own, places = strategies.actions(resident).tolist(), strategies.place_values.tolist()
    stack: list[tuple[int, tuple[int, ...], int, dict[int, int]]] = [(resident, (0,), 0, {})]
    while stack:
        mutant, found, done, chosen = stack.pop()
        if done == len(found):
            yield mutant
            continue
        node = found[done]
        digit, reply = state_space.focal_entry[node], own[state_space.opponent_entry[node]]
        for action in [chosen[digit]] if digit in chosen else range(actions):
            step = 0 if digit in chosen else (action - own[digit]) * places[digit]
            new = (after for after in exits[node][action * actions + reply] if after not in found)
            stack.append((mutant + step, (*found, *new), done + 1, chosen | {digit: action}))
