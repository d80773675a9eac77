"""What a job with stability = "none" has in place of a search: only a record of that choice."""

from dataclasses import dataclass

from sweep.analysis.comparison import DatasetComparison
from sweep.analysis.computation import Computation, PointQuery
from sweep.analysis.protocol import Analysis
from sweep.analysis.verification import Findings, Verification
from sweep.config.job import Job
from sweep.engine.checkpoint import Run
from sweep.engine.writer import Sink
from sweep.inputs.section import Section
from sweep.reporting.contents import JsonObject
from sweep.stability.settings import NO_SEARCH, notion_key


@dataclass(frozen=True)
class NoSearch:
    """The settings of a job that searches for no stable strategies."""


class SkippedStability(Analysis[NoSearch]):
    """Takes the place of the analysis `Stability` when the config says stability = "none"."""

    name = "label"
    keys = ()
    settings_type = NoSearch

    @staticmethod
    def read(config: Section, job: Job) -> NoSearch | None:
        if notion_key(config) != NO_SEARCH:
            return None
        if config.section("regions").values:
            raise config.error(
                "regions", 'with stability = "none" there are none. Remove the table.'
            )
        return NoSearch()

    def config(self) -> dict[str, object]:
        return {"regions": {}, "stability": NO_SEARCH}

    def check_query(self, query: PointQuery) -> None:
        if query.strategy is not None:
            self.job.find_strategy(query.strategy, "--strategy")

    def computation(self) -> Computation:
        return _RecordOfNoSearch()


class _RecordOfNoSearch(Computation):
    def compute(self, run: Run) -> None:
        """There are no tasks."""

    def write(self, run: Run, sink: Sink) -> None:
        sink.attributes({"stability": NO_SEARCH})

    def verify(self, verification: Verification) -> Findings:
        comparison = DatasetComparison(verification.contents)
        self.write(verification.run, comparison)
        return Findings(faults=comparison.findings.faults, report={"layers": []})

    def explain(self, query: PointQuery, report: JsonObject) -> JsonObject:
        return {"stability": NO_SEARCH}
