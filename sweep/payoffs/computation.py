"""Computing, writing and verifying the tensor of all pairs' payoffs.

A task computes one column of tiles: every focal strategy against some opponents.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from sweep.analysis.comparison import DatasetComparison
from sweep.analysis.computation import Computation, PointQuery
from sweep.analysis.verification import Coverage, Findings, Verification
from sweep.arrays import Float, Reals
from sweep.config.job import Job, error_rates_as_floats
from sweep.engine.checkpoint import Run
from sweep.engine.tasks import Task
from sweep.engine.writer import Chunks, Sink
from sweep.inputs.words import format_count
from sweep.model.markov.exact_cost import for_limits, solve_cost
from sweep.model.markov.exact_payoffs import ExactPayoffs
from sweep.model.markov.float_chains import FloatChains
from sweep.payoffs import non_player, tables
from sweep.payoffs.accuracy import payoff_errors
from sweep.payoffs.ranking import Ranking, strategies_to_rank, too_many_text
from sweep.payoffs.settings import PayoffSettings
from sweep.progress import Progress
from sweep.reporting.contents import JsonObject
from sweep.reporting.notation import MOST_LISTED, paragraph
from sweep.stability.settings import chosen_strategies

TileColumn = Float[Reals, "monomial focal opponent"]

_MOST_SECONDS_A_PAIR = 5  # for its exact solution, by an estimate


@dataclass(frozen=True)
class PayoffComputation(Computation):
    """Computes the dataset `pair_payoff`, with a coefficient for each monomial and pair."""

    job: Job
    settings: PayoffSettings

    def compute(self, run: Run) -> None:
        columns = range(self.settings.tiling(self.job).counts[2])
        tasks = [Task(_task_name(n), partial(self._solve_column, n)) for n in columns]
        run.complete(tasks, "Pair payoffs")

    def write(self, run: Run, sink: Sink) -> None:
        self._write(lambda column: run.read(_task_name(column))[0], run.progress, sink)

    def verify(self, verification: Verification) -> Findings:
        """Compute every pair again with the kernel, and a random sample with the exact solver."""
        play, stage_payoffs = self.settings.play(self.job), self.settings.stage_payoffs(self.job)
        tolerance = float(FloatChains(play).payoff_error(stage_payoffs.coefficients).max())
        comparison = DatasetComparison(verification.contents, {"pair_payoff": tolerance})
        progress, size = verification.run.progress, self.job.strategies.size
        self._write(lambda column: self._solve_column(column)[0], progress, comparison)
        findings = comparison.findings
        sample = [] if findings.faults else verification.random_indices((size, size))
        exact = ExactPayoffs(for_limits(play), stage_payoffs)
        pairs = [x for x in sample if solve_cost(exact.pairs, *x).seconds <= _MOST_SECONDS_A_PAIR]
        findings.coverage["pair_payoff"] = Coverage("pair", size**2, size**2, len(pairs))
        findings.checked.append(
            "Pair payoffs: all computed again by the job's own code, and "
            f"{format_count(len(pairs), 'pair')} solved exactly"
            + (f"; {len(sample) - len(pairs)} more would take too long" if pairs != sample else "")
        )
        if not pairs:
            return findings

        stored = verification.contents.array("pair_payoff")
        for focal, opponent in pairs:
            coefficients = exact.average(focal, opponent).ratios()
            right = [float(exact.series(each, 1)[0].at(())) for each in coefficients]
            if not (abs(stored[:, focal, opponent] - right) <= tolerance).all():
                findings.faults.append(
                    f"pair_payoff of #{focal} against #{opponent} should be {right}"
                )
        return findings

    def explain(self, query: PointQuery, report: JsonObject) -> JsonObject:
        """Rank the strategies at the point and the error rate that were asked about."""
        job = self.job
        picked = chosen_strategies(job, query.playing)
        strategies = np.union1d(strategies_to_rank(job, []), np.array(picked, np.int64))
        if not len(strategies):
            return {"payoffs": None} | non_player.keys(query, [])
        chains = FloatChains(job.play(0).at(query.point))
        stage_payoffs = job.stage_payoffs.at(query.point)
        rewards = chains.rewards(stage_payoffs.coefficients)
        (payoffs,) = chains.tensor(rewards, strategies, np.arange(job.strategies.size))
        errors = payoff_errors(chains.play, stage_payoffs, [], payoffs)
        ranking = Ranking.of(job, strategies, payoffs, errors)
        shown = ranking.top(MOST_LISTED, also=picked)
        return {"payoffs": shown.record()} | non_player.keys(query, shown.strategies.tolist())

    def explanation(self, report: JsonObject) -> list[str]:
        if report["payoffs"] is None:
            lines = [paragraph(too_many_text(self.job))]
        else:
            lines = tables.text_lines(self.job, report["payoffs"])
        return lines + non_player.text_lines(self.job, report)

    def _solve_column(self, column: int) -> list[TileColumn]:
        job, settings = self.job, self.settings
        chains, everyone = FloatChains(settings.play(job)), np.arange(job.strategies.size)
        rewards = chains.rewards(settings.stage_payoffs(job).coefficients)
        opponents = everyone[settings.tiling(job).window(column)[2]]
        return [chains.tensor(rewards, everyone, opponents)]

    def _write(
        self, get_column: Callable[[int], TileColumn], progress: Progress, sink: Sink
    ) -> None:
        job, settings = self.job, self.settings
        tiling = settings.tiling(job)
        columns = tiling.counts[2]

        def chunks() -> Chunks:
            for column in range(columns):
                values = get_column(column)
                for tile in range(column, len(tiling), columns):
                    yield tile, values[:, tiling.window(tile)[1]]

        sink.axis("monomial", settings.stage_payoffs(job).monomial_names)
        for side in ("focal", "opponent"):
            sink.axis(side, np.arange(job.strategies.size))
        held = {name: float(value) for name, value in settings.held.items()}
        sink.array(
            "pair_payoff",
            ["monomial", "focal", "opponent"],
            tiling,
            np.float64,
            progress.track(chunks(), len(tiling), "Assembling pair payoffs"),
            fill_value=np.nan,
            compress=False,
            attributes={"epsilon": error_rates_as_floats([settings.epsilon])[0]} | held,
        )


def _task_name(column: int) -> str:
    return f"payoffs-{column}"
