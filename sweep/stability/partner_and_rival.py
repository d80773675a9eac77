"""Whether a strategy is a partner, and whether it is a rival.

A partner is a Nash equilibrium that earns at least as much against itself as always cooperating
does against itself. A rival never earns less than its opponent. With rare errors, "Nash" is decided
by the series in epsilon as everywhere, and the two other comparisons by the payoffs' limits.
"""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from sweep.model.strategies.history import HistoryMemory
from sweep.model.strategies.listed import StrategyList
from sweep.model.strategies.strategy import Strategy, certain
from sweep.stability.encounters import Encounters, float_error, float_leads
from sweep.stability.ranking import RankedMutants
from sweep.stability.search.conditions import EssConditions
from sweep.stability.unbeatable import is_proven_unbeatable

_TOO_CLOSE = "too close for floats, and too long to solve exactly"


class Answer(NamedTuple):
    """Yes, no, or None if the question has no meaning or stays open."""

    holds: bool | None
    reason: str | None = None
    """Why it is not yes."""


def partner(
    encounters: Encounters, threats: RankedMutants, name_of: Callable[[int], str]
) -> Answer:
    """Decide whether the strategy is a partner, given its greatest threats as a resident."""
    play = encounters.conditions.play
    game = play.game
    if game.cooperation is None and len(game.actions) != 2:
        return Answer(None, "the game does not say which action is cooperation")
    action = game.cooperation or 0
    own, own_error = encounters.self_payoff
    mutual, mutual_error = _always_playing(action, encounters).self_payoff
    error, benchmark = own_error + mutual_error, f"always playing {game.actions[action]}"

    faults = []
    if (invader := threats.better_reply) is not None:
        order = f" at order epsilon^{invader.order}" if invader.order else ""
        gain = f"{name_of(invader.mutant)} gains {_size(invader.margin, invader.error)}{order}"
        faults.append(f"it is not Nash, since {gain}")
    if mutual - own > error:
        gap = _size(mutual - own, error)
        faults.append(f"against itself it earns {gap} less than {benchmark} does")
    if faults:
        return Answer(False, "; ".join(faults))
    if threats.unsolved:
        return Answer(None, f"some mutants are {_TOO_CLOSE}")
    if own - mutual < error:
        return Answer(None, f"its payoff against itself and that of {benchmark} are {_TOO_CLOSE}")
    return Answer(True)


def _always_playing(action: int, encounters: Encounters) -> Encounters:
    """Return the strategy that always intends this action, alone in the same kind of play."""
    conditions = encounters.conditions
    play, usual = conditions.play, conditions.strategies.memory
    memory = HistoryMemory(usual.rules, "unconditional")
    strategy = Strategy(memory, (certain(action, len(play.game.actions)),) * memory.entry_count)
    alone = replace(play, strategies=StrategyList(usual, (strategy,)))
    conditions = EssConditions(alone, conditions.stage_payoffs, conditions.box)
    return Encounters(conditions, 0, encounters.opponents[:0], encounters.seconds)


def rival(encounters: Encounters, name_of: Callable[[int], str]) -> Answer:
    """Decide whether payoff(strategy, m) >= payoff(m, strategy) for every opponent m.

    Tit for tat ties with all 65,536 memory-two strategies, and `unbeatable` spares solving them.
    """
    conditions, strategy, close = encounters.conditions, encounters.strategy, encounters.opponents
    play = conditions.play
    if not play.game.is_large and is_proven_unbeatable(play, conditions.stage_payoffs, strategy):
        return Answer(True)

    def outscored(opponent: int, lead: Fraction | float, error: float = 0) -> Answer:
        return Answer(False, f"{name_of(opponent)} outscores it by {_size(lead, error)} per round")

    if encounters.are_worth_floats:
        leads = -float_leads(conditions, close, strategy)
        worst, error = int(np.argmin(leads)), float_error(conditions)
        is_outscored = leads[worst] < -error
        close = close[[worst]] if is_outscored else close[leads <= error]
        if is_outscored and not len(encounters.with_affordable_payoffs(close)):
            return outscored(close.item(), leads[worst], error)

    solved, payoff = encounters.with_affordable_payoffs(close), encounters.exact_payoff
    exact_leads = ((payoff(strategy, m) - payoff(m, strategy), m) for m in solved.tolist())
    lead, opponent = min(exact_leads, default=(Fraction(0), strategy))
    if lead < 0:
        return outscored(opponent, lead)
    if len(solved) < len(close):
        return Answer(None, f"its payoffs and those of some opponents are {_TOO_CLOSE}")
    return Answer(True)


def _size(difference: Fraction | float, error: float) -> str:
    """Write an absolute value, with the bound on its error if it comes from floats."""
    size = f"{abs(float(difference)):.6g}"
    return f"{size} (within {error:.1g})" if error else size
