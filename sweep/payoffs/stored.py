"""A result's payoffs of pairs, read as needed."""

from collections.abc import Sequence
from fractions import Fraction

from sweep.config.job import Job
from sweep.payoffs.accuracy import payoff_errors
from sweep.payoffs.pairs import PairPayoffs
from sweep.payoffs.ranking import Ranking, strategies_to_rank
from sweep.payoffs.settings import PayoffSettings
from sweep.reporting.contents import Contents
from sweep.stability.settings import chosen_strategies


def stored_pairs(contents: Contents) -> PairPayoffs:
    """Return the payoffs of all pairs in a result, which are read as they are needed."""
    job, tensor = contents.job, contents.array("pair_payoff", "payoffs")
    settings = job.find(PayoffSettings)
    assert settings
    sides = contents["focal"], contents["opponent"]
    return PairPayoffs(tensor, settings.stage_payoffs(job), settings.play(job), job.names, sides)


def middle_of_grid(job: Job, settings: PayoffSettings) -> dict[str, Fraction]:
    """Return a value for each axis on which the stored payoffs depend: the point of their table.

    It is the middle of a linear range, and the middle grid point of any other.
    """
    return {
        axis.name: (axis.low + axis.high) / 2
        if axis.kind == "linear"
        else axis.value(axis.points // 2)
        for axis in job.axes
        if axis.name in job.game.parameters and axis.name not in settings.held
    }


def stored_ranking(
    contents: Contents, point: dict[str, Fraction], typed: Sequence[object]
) -> Ranking | None:
    """Rank the strategies at a point, or return None if they are too many and none was picked."""
    strategies = strategies_to_rank(contents.job, typed)
    if not len(strategies):
        return None
    payoffs = stored_pairs(contents).at(focal=strategies, opponents=None, **point)
    job, settings = contents.job, contents.job.find(PayoffSettings)
    assert settings
    table = settings.stage_payoffs(job)
    values = [point[name] for name in table.parameters]
    errors = payoff_errors(settings.play(job), table, values, payoffs)
    ranking, picked = Ranking.of(job, strategies, payoffs, errors), chosen_strategies(job, typed)
    return ranking.top(0, also=picked) if picked else ranking
