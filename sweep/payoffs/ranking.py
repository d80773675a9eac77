"""The payoff matrix at one point, with the strategies ranked by their mean score.

A strategy's mean score is its mean payoff against all the job's strategies, itself included, as in
a round-robin tournament. So it does not depend on which strategies are listed.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from sweep.arrays import UNIT_ROUNDOFF, Float, Indices, Int, Reals
from sweep.config.job import Job
from sweep.reporting.contents import JsonObject
from sweep.stability.settings import chosen_strategies

MOST_RANKED = 1024
"""In a larger job, reading every pair would take long, so only some strategies are ranked."""


def strategies_to_rank(job: Job, typed: Sequence[object]) -> Int[Indices, " strategy"]:
    """Return all or, if they are too many, those that --strategy picks or else the named ones."""
    if job.strategies.size <= MOST_RANKED:
        return np.arange(job.strategies.size)
    return np.array(sorted(chosen_strategies(job, typed) or job.names.values()), np.int64)


def too_many_text(job: Job) -> str:
    """Return why there is no table if `strategies_to_rank` finds none, and what to do."""
    return (
        f"{job.strategies_text} are too many for a table of payoffs; the limit is {MOST_RANKED:,}. "
        "Pick some with --strategy, or read result.pairs in Python."
    )


@dataclass(frozen=True)
class Ranking:
    """Some of a job's strategies, from the highest mean score down, and their payoffs."""

    job: Job
    strategies: Int[Indices, " strategy"]
    ranks: Int[Indices, " strategy"]
    """They count from 1. Strategies that tie share the first of their places."""
    mean_scores: Float[Reals, " strategy"]
    matrix: Float[Reals, "strategy strategy"]
    """What the row earns per round against the column."""
    mean_score_errors: Float[Reals, " strategy"]
    matrix_errors: Float[Reals, "strategy strategy"]
    """Bounds on the rounding errors."""
    ranked_count: int
    """How many strategies were ranked, before `top` left any out."""

    @classmethod
    def of(
        cls,
        job: Job,
        strategies: Int[Indices, " strategy"],
        payoffs: Float[Reals, "strategy opponent"],
        errors: Float[Reals, "strategy opponent"],
    ) -> Self:
        """Rank some strategies, given what each earns against all the job's, and error bounds.

        A strategy ties with the first of a rank if their scores are equal within their errors.
        """
        scores = payoffs.mean(axis=1)
        # A mean of n numbers rounds each at most n times.
        margins = errors.mean(axis=1) + UNIT_ROUNDOFF * np.abs(payoffs).sum(axis=1)
        ranks = np.empty(len(scores), np.int64)
        rank, least_of_rank = 0, np.inf
        for place, row in enumerate(np.argsort(-scores).tolist(), 1):
            if scores[row] + margins[row] < least_of_rank:
                rank, least_of_rank = place, scores[row] - margins[row]
            ranks[row] = rank
        order = np.argsort(ranks, kind="stable")
        among = np.ix_(order, strategies[order])
        return cls(
            job,
            strategies[order],
            ranks[order],
            scores[order],
            payoffs[among],
            margins[order],
            errors[among],
            len(order),
        )

    def top(self, count: int, also: Sequence[int] = ()) -> Self:
        """Return the first strategies and these others, with their payoffs against each other."""
        kept = (np.arange(len(self.strategies)) < count) | np.isin(self.strategies, also)
        return replace(
            self,
            strategies=self.strategies[kept],
            ranks=self.ranks[kept],
            mean_scores=self.mean_scores[kept],
            matrix=self.matrix[np.ix_(kept, kept)],
            mean_score_errors=self.mean_score_errors[kept],
            matrix_errors=self.matrix_errors[np.ix_(kept, kept)],
        )

    def record(self) -> JsonObject:
        """Return the ranking as JSON, from which its text and its figure are made."""
        return {
            "strategies": [self.job.name_of(strategy) for strategy in self.strategies.tolist()],
            "rank": self.ranks.tolist(),
            "mean_score": self.mean_scores.tolist(),
            "matrix": self.matrix.tolist(),
            "mean_score_error": self.mean_score_errors.tolist(),
            "matrix_error": self.matrix_errors.tolist(),
            "ranked": self.ranked_count,
        }
