"""The keys that `explain --strategy` adds to the JSON, whether or not the job searches."""

from collections.abc import Callable

import numpy as np

from sweep.algebra.polynomial import Box
from sweep.analysis.computation import PointQuery
from sweep.reporting.contents import JsonObject
from sweep.stability import ranking
from sweep.stability.encounters import Encounters
from sweep.stability.explanation import name_or_index
from sweep.stability.partner_and_rival import Answer, partner, rival
from sweep.stability.ranking import MarginAtPoint, RankedMutants
from sweep.stability.search.conditions import EssConditions
from sweep.stability.settings import StabilitySettings, residents_in

# The time for the exact solves of one question. A job without a search asked for none.
_SECONDS_WITH_SEARCH = 600
_SECONDS_WITHOUT_SEARCH = 30


def without_search(query: PointQuery) -> JsonObject:
    """Judge a strategy that does not play, or any in a job that searches for nothing.

    It is judged as a pure resident: by the Nash condition if the job asks for that, and otherwise
    by the ESS conditions.
    """
    job = query.job
    strategy = query.non_player.number if query.non_player else job.find_strategy(query.strategy)
    settings = job.find(StabilitySettings)
    nash = settings is not None and settings.notion.key == "nash"
    conditions = EssConditions(query.play, query.stage_payoffs, Box.of([]), nash)
    encounters = _encounters(query, conditions, strategy)
    threats = ranking.affordable_threats(encounters)
    keys = _keys(query, strategy, threats.status(nash), threats)
    return keys | _partner_and_rival(query, encounters, threats)


def with_search(
    query: PointQuery,
    conditions: EssConditions,
    resident: int,
    status: str | None,
    threats: RankedMutants,
    is_on_border: Callable[[int], bool],
) -> JsonObject:
    """Complete the verdict of the search on a resident. `is_on_border` is asked of each mutant."""
    keys = _keys(query, resident, status, threats, is_on_border)
    if resident >= conditions.strategies.size:
        undefined = Answer(None, "it is a mixture of several strategies")
        return keys | _answers(undefined, undefined)
    return keys | _partner_and_rival(query, _encounters(query, conditions, resident), threats)


def _encounters(query: PointQuery, conditions: EssConditions, strategy: int) -> Encounters:
    playing = np.arange(query.job.strategies.size)
    seconds = _SECONDS_WITH_SEARCH if query.job.find(StabilitySettings) else _SECONDS_WITHOUT_SEARCH
    return Encounters(conditions, strategy, playing[playing != strategy], seconds)


def _keys(
    query: PointQuery,
    resident: int,
    status: str | None,
    threats: RankedMutants,
    is_on_border: Callable[[int], bool | None] = lambda mutant: None,
) -> JsonObject:
    """Return a resident's status, with its strongest invaders or else the closest mutants."""
    job, residents, non_player = query.job, residents_in(query.job), query.non_player
    in_limit = job.play(0).in_rare_error_limit

    def mutant_keys(threat: MarginAtPoint) -> JsonObject:
        keys: JsonObject = {
            "strategy": job.strategies.spell(threat.mutant),
            "strategy_name": job.name_of(threat.mutant),
            "ess_condition": threat.condition,
            "order": threat.order if in_limit and threat.condition is not None else None,
            "advantage": float(-threat.margin),
            "on_border": is_on_border(threat.mutant),
        }
        return keys | {"advantage_error": threat.error} if threat.error else keys

    invaders = [threat for threat in threats.greatest if threat.margin < 0]
    return {
        "strategy": non_player.spelling if non_player else residents.spell(resident),
        "strategy_name": non_player.name if non_player else residents.name(resident),
        "plays": non_player is None,
        "status": status,
        "invaders": list(map(mutant_keys, invaders)),
        "rivals": [] if invaders else list(map(mutant_keys, threats.greatest)),
        "unsolved_mutants": threats.unsolved,
    }


def _partner_and_rival(
    query: PointQuery, encounters: Encounters, threats: RankedMutants
) -> JsonObject:
    def name_of(strategy: int) -> str:
        return name_or_index(query.job, query.job.name_of(strategy))

    answers = _answers(partner(encounters, threats, name_of), rival(encounters, name_of))
    game = query.job.game
    if answers["partner"] is not None:
        answers["cooperation"] = game.actions[game.cooperation or 0]
    return answers


def _answers(as_partner: Answer, as_rival: Answer) -> JsonObject:
    return {
        "partner": as_partner.holds,
        "why_not_partner": as_partner.reason,
        "rival": as_rival.holds,
        "why_not_rival": as_rival.reason,
    }
