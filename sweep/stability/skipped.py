"""What a job with stability = "none" has in place of a search: only a record of that choice."""

from dataclasses import dataclass

from sweep.analysis.computation import Computation, PointQuery
from sweep.analysis.protocol import Analysis
from sweep.config.job import Job
from sweep.inputs.section import Section
from sweep.stability.settings import NO_SEARCH, chosen_strategies, notion_key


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
        chosen_strategies(self.job, query.playing)

    def computation(self) -> Computation:
        from sweep.stability.computation import RecordOfNoSearch  # imports JAX

        return RecordOfNoSearch(self.job)
