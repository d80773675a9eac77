"""The payoffs of a strategy that does not play, which `explain` adds to the table of the others."""

from collections.abc import Sequence

import numpy as np

from sweep.analysis.computation import PointQuery
from sweep.config.job import Job
from sweep.model.markov.float_chains import FloatChains
from sweep.reporting.contents import JsonObject
from sweep.reporting.notation import DIGITS, paragraph
from sweep.reporting.text_tables import aligned
from sweep.stability.explanation import name_or_index

_KEY = "strategy_payoffs"


def keys(query: PointQuery, shown: Sequence[int]) -> JsonObject:
    """Return any non-player's mean score, and both payoffs when it meets each strategy shown."""
    if query.non_player is None:
        return {}
    job, itself, chains = query.job, query.non_player.number, FloatChains(query.play)
    stage_payoffs = query.stage_payoffs.coefficients
    rewards = chains.rewards(stage_payoffs)
    earned = chains.averages(rewards, itself, np.arange(itself + 1))[:, 0]
    conceded = chains.averages(rewards, np.array(shown, np.int64), itself)[:, 0]
    record = {
        "mean_score": float(earned[:itself].mean()),
        "against_itself": float(earned[itself]),
        "opponents": list(map(job.name_of, shown)),
        "earns": earned[list(shown)].tolist(),
        "opponent_earns": conceded.tolist(),
        # That is twice a payoff's error, which leaves room for the rounding of the mean.
        "error": chains.payoff_error(stage_payoffs).item(),
    }
    return {_KEY: record}


def text_lines(job: Job, report: JsonObject) -> list[str]:
    """Return the text of those keys, if the JSON has them."""
    if _KEY not in report:
        return []
    record = report[_KEY]

    def number(value: float) -> str:
        return "0" if abs(value) <= record["error"] else f"{value:.{DIGITS}g}"

    summary = (
        f"The strategy that does not play earns {number(record['against_itself'])} against itself, "
        f"and a mean score of {number(record['mean_score'])} against the {job.strategies.size:,} "
        "that do."
    )
    rows = zip(record["opponents"], record["earns"], record["opponent_earns"], strict=True)
    table = [[name_or_index(job, name), number(own), number(other)] for name, own, other in rows]
    heading = ["opponent", "it earns", "opponent earns"]
    return ["", paragraph(summary), *(["", *aligned([heading, *table])] if table else [])]
